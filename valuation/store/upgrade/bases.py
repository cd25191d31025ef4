"""Gives a run's saved basis the meaning that it had, since the run's figures rest on that."""

from dataclasses import replace

import polars as pl

from valuation.basis.gpv_entry import Surrender
from valuation.basis.resolved import Basis


def upgraded(basis: Basis, format_version: int) -> Basis:
    if format_version <= 4:
        basis = _with_less_measured(_with_punctuation_in_names(basis))
    return _with_refunds_for_life(basis) if format_version <= 2 else basis


def _with_punctuation_in_names(basis: Basis) -> Basis:
    def text_keys(text: pl.Series) -> pl.Series:
        spaced = text.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ")
        return spaced.str.strip_chars()

    keyed = {name: replace(table, text_keys=text_keys) for name, table in basis.keyed.items()}
    return replace(basis, keyed=keyed, product_key=lambda name: " ".join(name.casefold().split()))


def _with_refunds_for_life(basis: Basis) -> Basis:
    """An annuity's refund on death did not end when the annuity began."""
    products = [
        one.model_copy(update={"refund": one.refund.model_copy(update={"for_life": True})})
        if one.refund and one.annuity
        else one
        for one in basis.settings.product
    ]
    return replace(basis, settings=basis.settings.model_copy(update={"product": products}))


def _with_less_measured(basis: Basis) -> Basis:
    """A lapse paid only what `surrender` stated, and IFRS 17 measured no treaty."""
    nothing = Surrender(of="sum_assured", share=[0.0])
    entries = [
        one.model_copy(update={"surrender": nothing})
        if one.surrender is None and one.has("lapse")
        else one
        for one in basis.gpv
    ]
    treaties = [one.model_copy(update={"measured": False}) for one in basis.treaties]
    settings = basis.settings.model_copy(update={"gpv": entries, "treaty": treaties})
    return replace(basis, settings=settings)

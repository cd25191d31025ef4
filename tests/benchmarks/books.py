"""The books that are timed. All derive from `valuation generate`'s."""

import shutil
import tomllib
from datetime import date
from itertools import product

import numpy as np
import polars as pl

from valuation.synthetic.book import as_extracted_on, synthetic_book
from valuation.synthetic.other_products import with_other_products

from support import ROOT, write_basis

_PRODUCTS = ["Whole Life", "Savings", "Education", "Protection", "Retirement"]


def write_csv(path, pieces, encoding="utf-8", **options):
    with path.open("w", encoding=encoding, newline="") as file:
        for number, piece in enumerate(pieces):
            file.write(piece.write_csv(include_header=number == 0, **options))
    return path


def plain(path, count, **options):
    return write_csv(path, synthetic_book(count), **options)


def year_before(path, count):
    return write_csv(path, (as_extracted_on(b, date(2024, 12, 31)) for b in synthetic_book(count)))


def shuffled(path, count):
    """In another order throughout, as if sorted on something else."""
    book = pl.concat(synthetic_book(count)).sample(fraction=1, shuffle=True, seed=0)
    return write_csv(path, book.iter_slices(500_000))


def mixed(path, count):
    """The demo's products. A third are on `exact`, and loan rates and refunds vary by policy."""
    return write_csv(path, map(with_other_products, synthetic_book(count)))


def demo_basis(path, *sections):
    """The demo's basis with only some of its sections."""
    data = ROOT / "data"
    basis = tomllib.loads((data / "demo.toml").read_text() + (data / "basis.toml").read_text())
    shutil.copy(data / "assumptions.xlsx", path.parent)
    return write_basis(path, {name: basis[name] for name in ("basis", *sections)})


def local(path, count, encoding):
    """Semicolons, day-first dates, Rp 250.000.000,00, and Indonesian words."""

    def written(column):
        whole, cents = (
            pl.col(column).cast(pl.Decimal(18, 2)).cast(pl.String).str.split(".").list[n]
            for n in (0, 1)
        )
        grouped = whole.str.reverse().str.replace_all(r"(\d{3})", "${1}.").str.reverse()
        sign = pl.col("currency").replace_strict({"IDR": "Rp ", "USD": "US$ "})
        return (sign + grouped.str.strip_prefix(".") + "," + cents).alias(column)

    plans = {"whole_life": "Seumur Hidup", "term": "Berjangka", "endowment": "Dwiguna"}
    frequencies = {1: "Tahunan", 2: "Semesteran", 4: "Triwulanan", 12: "Bulanan"}
    pieces = (
        book.with_columns(
            *map(written, ["sum_assured", "gross_premium", "cash_value"]),
            pl.col("sex", "sex_2").replace({"M": "L", "F": "P"}),
            pl.col("plan").replace(plans),
            pl.col("premium_frequency").replace_strict(frequencies),
        )
        for book in synthetic_book(count)
    )
    options = {"separator": ";", "date_format": "%d/%m/%Y", "decimal_comma": True}
    return write_csv(path, pieces, encoding, line_terminator="\r\n", **options)


def hard(path, count):
    """A fifth on two lives, and a tenth rated."""

    def harden(book):
        random, size = np.random.default_rng(int(book["policy_id"][0][3:])), book.height
        two = pl.lit(pl.Series(random.random(size) < 0.2))
        age = (pl.col("issue_date") - pl.col("birth_date")).dt.total_days() / 365.25
        spouse = (age + pl.Series(random.normal(0, 3.5, size))).clip(18, 70).cast(pl.Int32)
        kinds = pl.Series(["joint_life", "last_survivor"])[random.integers(0, 2, size)]
        ratings = pl.Series([1.25, 1.5, 1.75, 2.0, 3.0] + [None] * 45)[random.integers(0, 50, size)]
        return book.with_columns(
            pl.col("product").replace(
                {"Couple": "Protection", "Legacy": "Whole Life", "Dollar Saver": "Savings"}
            ),
            lives=pl.when(two).then(kinds).otherwise(pl.lit("single")),
            sex_2=pl.when(two).then(pl.col("sex").replace({"M": "F", "F": "M"})),
            issue_age_2=pl.when(two).then(spouse),
            mortality_multiple=ratings,
        )

    return write_csv(path, map(harden, synthetic_book(count)))


def hard_basis(path):
    """Fifty entries, by product and years of issue, all on the select 2017 CSO."""
    methods = ["net", "zillmer", "illinois", "new_jersey", "fpt", "crvm"]
    entries = [
        {
            "name": f"{name} {year}",
            "match": {"product": name, "issued_to": date(year, 12, 31)},
            "table": {"male": "soa:3287", "female": "soa:3288"},
            "interest": 0.03 + number * 0.0005,
            "method": methods[number % 6],
            "zillmer": {"rate": 0.03},
            "deficiency": True,
        }
        for number, (name, year) in enumerate(
            product(_PRODUCTS, [2012, 2014, 2016, 2018, *range(2020, 2026)])
        )
    ]
    return write_basis(path, {"basis": entries})


def for_peers(count):
    """Single lives in force, with just the columns that the peers' scripts understand."""
    issued, term = pl.col("issue_date"), pl.col("term")
    book = pl.concat(synthetic_book(count * 5 // 4))
    return (
        book.filter(term.is_null() | (issued.dt.year() + term > 2025))
        .head(count)
        .select(
            *["policy_id", "plan", "issue_date", "sex", "sum_assured", "term", "premium_term"],
            "premium_frequency",
            issue_age=((issued - pl.col("birth_date")).dt.total_days() // 365.25).cast(pl.Int64),
        )
        .rechunk()
    )

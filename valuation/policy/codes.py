"""The words that files use for plans, sexes, statuses and the like."""

from collections.abc import Mapping

from valuation.common.names import name_key
from valuation.errors import ValuationError, suggestion

_SEXES = {
    "M": "male, man, l, laki-laki, laki, lelaki, lk, pria",
    "F": "female, woman, w, perempuan, pr, wanita",
}
# A status that is `active`, and also says that every premium has been paid.
FULLY_PAID = "fully_paid"
# A status of unit-linked policies, whose cover goes on for as long as the fund can pay for it.
PREMIUM_HOLIDAY = "premium_holiday"
# Each of these is kept as the status that it comes to.
SAME_STATUS = {FULLY_PAID: "active", PREMIUM_HOLIDAY: "paid_up"}
# A code that could mean two things, such as S for single or semi-annual, is left out. These are
# the ones that people expect to be known, each with what it may mean.
TWO_MEANINGS = {
    "batal": "lapse; or cancelled, if its premiums were refunded",
    "bebaspremi": "paid_up, waiver, or active if every premium has been paid",
}
_WORDS = {
    "plan": {
        "whole_life": "wl, whole of life, whole life insurance, seumur hidup, "
        "asuransi seumur hidup, jiwa seumur hidup, asuransi jiwa seumur hidup",
        "term": "term life, term insurance, term assurance, level term, berjangka, "
        "asuransi berjangka, jiwa berjangka, asuransi jiwa berjangka, jangka warsa, ekawaktu",
        "endowment": "endow, endowment insurance, endowment assurance, dwiguna, endowmen, "
        "asuransi dwiguna, asuransi jiwa dwiguna",
        "pure_endowment": "pe, dwiguna murni, endowmen murni, endowment murni, "
        "asuransi dwiguna murni",
    },
    "sex": _SEXES,
    "sex_2": _SEXES,
    "lives": {
        "single": "single life, tunggal, perorangan, individu",
        "joint_life": "joint, first death, first to die, joint first death, gabungan, "
        "hidup gabungan",
        "last_survivor": "last death, second death, second to die, survivorship, "
        "joint last survivor, hidup terakhir",
    },
    "status": {
        "active": "a, if, in force, premium paying, aktif, berlaku",
        "paid_up": "pu, rpu, reduced paid up",
        "death": "dead, died, deceased, death claim, meninggal, meninggal dunia, klaim meninggal",
        "surrender": "surrendered, tebus, ditebus, penebusan",
        "lapse": "lapsed, lewat waktu",
        "maturity": "matured, habis kontrak",
        "expiry": "expired, berakhir, kedaluwarsa, kadaluarsa, kadaluwarsa",
        "extended_term": "eti, extended term insurance, asuransi berjangka diperpanjang",
        "claim_pending": "pending claim, claim reported, klaim dalam proses, proses klaim",
        "waiver": "waived, premium waiver, waiver of premium, wop, pembebasan premi",
        "claimed": "ci claim, critical illness claim, klaim penyakit kritis",
        "cancelled": "canceled, free look, not taken up, ntu",
        FULLY_PAID: "lunas, lunas premi, premi lunas",
        PREMIUM_HOLIDAY: "holiday, on premium holiday, cuti premi, cuti bayar premi",
    },
    "premium_frequency": {
        "1": "01, a, y, annual, annually, yearly, tahunan, per tahun",
        "2": "02, h, semi-annual, semi-annually, half-yearly, semester, semesteran, "
        "setengah tahunan",
        "4": "04, q, quarterly, triwulan, triwulanan, kuartal, kuartalan, kwartalan",
        "12": "m, monthly, bulanan, per bulan",
        "single": "single premium, lump sum, sekaligus, tunggal, premi tunggal",
    },
}
CODED = tuple(_WORDS)
FOR_LIFE = {"life", "lifetime", "forlife", "wholelife", "wl", "seumurhidup"}
TO_AGE = (
    r"(?i)^(?:to|until|up to|s\.?/?d\.?|sampai|hingga)[\s_-]*(?:age|usia|umur)?[\s_-]*([0-9]+)"
    r"\s*(?:years|tahun)?$"
)
# The last is a column of a ledger.
_FREE_TEXT = ("product", "currency", "kind")


def meanings(column: str) -> list[str]:
    return list(_WORDS[column])


def code_key(code: str) -> str:
    """A name's key, except that the number 12.0 is 12."""
    whole, mark, decimals = code.strip().replace(",", ".").partition(".")
    if whole.lstrip("-").isdigit() and (decimals.isdigit() or not mark):
        return whole if not decimals.strip("0") else f"{whole}.{decimals}"
    return name_key(code)


def dictionary(column: str, given: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """What each code means, by its key. The user's own codes win."""
    usual = {
        code_key(word): meaning
        for meaning, words in _WORDS[column].items()
        for word in [meaning, *words.split(", ")]
    }
    own: dict[str, str] = {}
    for code, word in given.get(column, given.get(column.removesuffix("_2"), {})).items():
        place = f"[input.values.{column}], code '{code}'"
        if code_key(word) not in usual:
            hint = suggestion(word, meanings(column))
            raise ValuationError(f"{place}: '{word}' is not known. {hint}")
        if own.setdefault(code_key(code), usual[code_key(word)]) != usual[code_key(word)]:
            raise ValuationError(f"{place}: another code differs from it only in case or spacing.")
    return usual | own


def check_settings(given: Mapping[str, Mapping[str, str]]) -> None:
    for column in given:
        if column in CODED:
            dictionary(column, given)
        elif column not in _FREE_TEXT:
            hint = suggestion(column, [*CODED, *_FREE_TEXT])
            raise ValuationError(f"[input.values] has an unknown key '{column}'. {hint}")

"""Every field of a policy, declared once with what it affects. All lists of columns follow."""

import re
from enum import Flag, auto
from typing import Literal, NamedTuple

from valuation.common.names import name_key

# How an extract writes it. A period is years, an age to run to, or a word for life.
# An amount that only some policies have is read for those alone.
Kind = Literal[
    "text", "label", "code", "date", "amount", "rate", "years", "months", "period", "for_some"
]


class Affects(Flag):
    # Which cover it is, and which total it is in.
    IDENTITY = auto()
    TOTAL = auto()
    # Which entries of the basis value it, if any does.
    ASSUMPTIONS = auto()
    # Its values per unit. Policies share work only if they agree in all of these.
    LIVES = auto()
    PAYMENTS = auto()
    PREMIUMS = auto()
    # Where it stands at a date, and what its values per unit are multiplied by.
    TIMING = auto()
    SIZE = auto()
    # What is worked out after the basic reserve.
    ADDITIONS = auto()
    # Only the movement.
    HISTORY = auto()


# For a field that is only shown, or that counts through one that is worked out from it.
NOTHING = Affects(0)


class Field(NamedTuple):
    name: str
    kind: Kind | None
    affects: Affects
    # A heading that could mean two things, such as "premium", is left out.
    headings: str = ""
    # Whether it follows from the basis or from other fields, so that a change is no alteration.
    follows: bool = False


# The columns of `policies`, in order. The run gives those that have no kind.
_SHOWN = [
    Field(
        "policy_id",
        "text",
        Affects.IDENTITY,
        "policy, policy no, policy number, policy num, pol no, pol num, pol id, point id, "
        "contract no, contract number, contract id, no polis, nomor polis, nomer polis, no pol, "
        "id polis, polis, no kontrak, nomor kontrak",
    ),
    Field(
        "plan",
        "code",
        Affects.PAYMENTS,
        "plan type, plan code, policy type, insurance type, type of insurance, jenis asuransi, "
        "jenis polis, jenis pertanggungan, jenis produk, tipe asuransi, tipe polis",
    ),
    Field(
        "issue_date",
        "date",
        Affects.TIMING,
        "date of issue, issued, issue dt, entry date, start date, commencement date, inception "
        "date, effective date, policy date, policy start date, policy issue date, tanggal mulai, "
        "tanggal mulai polis, tanggal mulai asuransi, tanggal mulai pertanggungan, tanggal "
        "terbit, tanggal terbit polis, tanggal polis, tanggal efektif, tanggal berlaku, mulai "
        "asuransi",
    ),
    Field(
        "birth_date",
        "date",
        Affects.HISTORY,
        "date of birth, dob, birthday, born, tanggal lahir, tanggal lahir tertanggung",
    ),
    Field(
        "issue_age",
        "years",
        Affects.LIVES,
        "age at entry, entry age, age at issue, usia masuk, umur masuk, usia awal, usia saat masuk",
    ),
    Field("sex", "code", Affects.LIVES, "gender, jenis kelamin, kelamin, jk, l/p"),
    Field(
        "sum_assured",
        "amount",
        Affects.SIZE,
        "sum insured, face amount, face value, sa, basic sum assured, insured amount, coverage "
        "amount, uang pertanggungan, up, jumlah pertanggungan, nilai pertanggungan, jumlah uang "
        "pertanggungan",
    ),
    Field(
        "term",
        "period",
        NOTHING,
        "policy term, pol term, term years, benefit term, benefit period, coverage term, coverage"
        " period, policy period, masa asuransi, masa pertanggungan, jangka waktu, jangka waktu "
        "asuransi, masa kontrak",
    ),
    Field(
        "maturity_date",
        "date",
        NOTHING,
        "expiry date, expiration date, end date, policy end date, date of maturity, tanggal "
        "akhir, tanggal akhir polis, tanggal berakhir, tanggal berakhir polis, tanggal akhir "
        "asuransi, akhir asuransi, tanggal habis kontrak",
    ),
    Field(
        "premium_term",
        "period",
        Affects.PREMIUMS,
        "prem term, premium period, premium paying term, premium payment term, premium paying "
        "period, premium payment period, payment term, payment period, pay term, ppt, masa "
        "pembayaran premi, masa pembayaran, masa bayar, masa bayar premi, masa premi, mpp",
    ),
    Field(
        "premium_frequency",
        "code",
        Affects.PREMIUMS,
        "premium mode, prem freq, premium freq, prem mode, payment mode, payment frequency, "
        "frequency, mode, frekuensi, frekuensi bayar, frekuensi pembayaran, frekuensi pembayaran "
        "premi, frekuensi premi, cara bayar, cara bayar premi, cara pembayaran",
    ),
    Field(
        "gross_premium",
        "amount",
        Affects.SIZE,
        "annual premium, annual prem, annualised premium, annualized premium, gross annual "
        "premium, annual gross premium, yearly premium, premi tahunan, premi bruto, premi kotor, "
        "premi per tahun, premi bruto tahunan, premi disetahunkan",
    ),
    Field("lives", "code", Affects.LIVES, "life type, life basis, jenis tertanggung"),
    Field("sex_2", "code", Affects.LIVES, "gender 2, second sex, jenis kelamin 2, jk 2"),
    Field(
        "birth_date_2",
        "date",
        Affects.HISTORY,
        "date of birth 2, dob 2, second birth date, tanggal lahir 2",
    ),
    Field(
        "issue_age_2",
        "years",
        Affects.LIVES,
        "age at entry 2, entry age 2, second issue age, usia masuk 2, umur masuk 2",
    ),
    Field("status", "code", NOTHING, "policy status, status code, contract status, status polis"),
    Field(
        "exit_date",
        "date",
        Affects.HISTORY,
        "termination date, date of exit, tanggal keluar, tanggal terminasi, tanggal berhenti",
    ),
    Field(
        "product",
        "label",
        Affects.TOTAL,
        "product code, product name, produk, kode produk, nama produk",
    ),
    Field("currency", "label", Affects.TOTAL, "currency code, ccy, curr, mata uang, valuta"),
    Field(
        "mortality_multiple",
        "rate",
        Affects.LIVES,
        "mortality multiplier, mortality factor, faktor mortalita, faktor mortalitas",
    ),
    Field(
        "cash_value",
        "amount",
        Affects.ADDITIONS,
        "surrender value, cash surrender value, nilai tunai, nilai tebus",
    ),
    Field(
        "ceded_share",
        "rate",
        Affects.ADDITIONS,
        "reinsurance share, reinsured share, porsi reasuransi, bagian reasuransi",
    ),
    Field("basis", None, Affects.ASSUMPTIONS),
    Field("exclusion", None, Affects.ASSUMPTIONS),
    Field("file", None, NOTHING),
    Field("line", None, NOTHING),
    # These have no other headings, so that no column of the user's own stops being one.
    Field("coverage", "text", Affects.IDENTITY),
    Field("term_months", "months", Affects.PAYMENTS),
    Field("paid_up_date", "date", Affects.HISTORY),
]
# Other ways to give one of those, and further amounts. `policies` keeps these as they were written.
_INDIRECT = [
    Field(
        "instalment_premium",
        "amount",
        NOTHING,
        "installment premium, modal premium, premium instalment, premium installment, premi "
        "angsuran, angsuran premi, premi cicilan, premi berkala",
    ),
    Field(
        "extra_mortality", "rate", NOTHING, "extra mortalita, ekstra mortalita, ekstra mortalitas"
    ),
    Field("status_date", "date", NOTHING, "date of status, status effective date, tanggal status"),
    Field("premium_term_months", "months", NOTHING),
    Field("premium_end_date", "date", NOTHING),
    Field("bonus", "for_some", NOTHING),
    Field("fund_value", "for_some", NOTHING),
    Field("ceded_amount", "for_some", NOTHING),
    Field("claim_amount", "for_some", NOTHING),
    Field("regular_top_up", "for_some", NOTHING),
]
# What a run works out of a row, and keeps beside `policies`.
_WORKED_OUT = [
    Field("state", None, Affects.PAYMENTS),
    Field("definition", None, Affects.PAYMENTS, follows=True),
    Field("loan_rate", None, Affects.PAYMENTS),
    Field("deferral", None, Affects.PAYMENTS),
    Field("premiums_paid", None, Affects.SIZE, follows=True),
    Field("is_single", None, Affects.PREMIUMS, follows=True),
    # Null unless premiums stop within a policy year.
    Field("premium_term_months", None, Affects.PREMIUMS),
    Field("ends_at_age", None, Affects.TIMING, follows=True),
    Field("gpv", None, Affects.ASSUMPTIONS),
    # A bit for each kind.
    Field("doubts", None, Affects.ADDITIONS),
    # Today's premium over the first year's.
    Field("scale_now", None, Affects.SIZE, follows=True),
    Field("bonus", None, Affects.SIZE, follows=True),
    Field("fund_value", None, Affects.ADDITIONS),
    Field("regular_top_up", None, Affects.ADDITIONS),
    Field("treaty", None, Affects.ADDITIONS),
    Field("claim_amount", None, NOTHING),
]
_READ = [field for field in _SHOWN + _INDIRECT if field.kind]


def affecting(what: Affects) -> list[str]:
    return [field.name for field in _SHOWN + _WORKED_OUT if field.affects & what]


def of_kind(*kinds: Kind) -> list[str]:
    return [field.name for field in _READ if field.kind in kinds]


POLICIES = [field.name for field in _SHOWN]
COLUMNS = [field.name for field in _SHOWN if field.kind]
READ_COLUMNS = [field.name for field in _READ]
WORKED_OUT = [field.name for field in _WORKED_OUT]

KEY, TOTAL, LIVES = map(affecting, [Affects.IDENTITY, Affects.TOTAL, Affects.LIVES])
PER_UNIT = affecting(Affects.LIVES | Affects.PAYMENTS | Affects.PREMIUMS)
# All that a policy's basic reserve depends on, apart from its basis.
TERMS = [*PER_UNIT, *affecting(Affects.TIMING | Affects.SIZE)]
ALTERABLE = [f.name for f in _SHOWN + _WORKED_OUT if f.name in TERMS and not f.follows]
# What a valuation reads, and what a movement reads of each date.
INPUTS, RECORD = affecting(~Affects.HISTORY), affecting(~Affects.ADDITIONS)
# What a projection of a fund, and one of a treaty, read beside a record.
FUND_FIELDS, CEDING = ["fund_value", "regular_top_up"], ["treaty", "ceded_share"]

# These are empty until something happens to a policy.
EVENT_DATES = ("exit_date", "status_date", "paid_up_date")
# Before the name of any other column that a table is keyed by, so that it clashes with none.
KEY_PREFIX = "key_"

_BY_HEADING = {
    name_key(name): field.name
    for field in _READ
    for name in filter(None, [field.name, *field.headings.split(", ")])
}
HEADING_KEYS = list(_BY_HEADING)
_UNIT = re.compile(
    r"[(\[]\s*(rp\.?|idr|usd|\$|years?|tahun|thn|y|[dmy/.-]{2,}|l/p|m/f)\s*[)\]]", re.I
)


def column_of(heading: str) -> str | None:
    """The field that has that name or heading."""
    key = name_key(_UNIT.sub("", heading))
    return _BY_HEADING.get(re.sub("^tgl", "tanggal", key))

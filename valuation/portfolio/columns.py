"""The portfolio's columns, the names that they go by, and where a file has them."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import partial

from valuation.errors import ValuationError, suggestion
from valuation.files.source import HeaderSearch, header_key

# A name that could mean two things, such as "premium" (a year's or an instalment), is left out.
_OTHER_NAMES = {
    "policy_id": "policy, policy no, policy number, policy num, pol no, pol num, pol id, point id, "
    "contract no, contract number, contract id, no polis, nomor polis, nomer polis, no pol, "
    "id polis, polis, no kontrak, nomor kontrak",
    "plan": "plan type, plan code, policy type, insurance type, type of insurance, jenis asuransi, "
    "jenis polis, jenis pertanggungan, jenis produk, tipe asuransi, tipe polis",
    "issue_date": "date of issue, issued, issue dt, entry date, start date, commencement date, "
    "inception date, effective date, policy date, policy start date, policy issue date, "
    "tanggal mulai, tanggal mulai polis, tanggal mulai asuransi, tanggal mulai pertanggungan, "
    "tanggal terbit, tanggal terbit polis, tanggal polis, tanggal efektif, tanggal berlaku, "
    "mulai asuransi",
    "birth_date": "date of birth, dob, birthday, born, tanggal lahir, tanggal lahir tertanggung",
    "issue_age": "age at entry, entry age, age at issue, usia masuk, umur masuk, usia awal, "
    "usia saat masuk",
    "sex": "gender, jenis kelamin, kelamin, jk, l/p",
    "sum_assured": "sum insured, face amount, face value, sa, basic sum assured, insured amount, "
    "coverage amount, uang pertanggungan, up, jumlah pertanggungan, nilai pertanggungan, "
    "jumlah uang pertanggungan",
    "term": "policy term, pol term, term years, benefit term, benefit period, coverage term, "
    "coverage period, policy period, masa asuransi, masa pertanggungan, jangka waktu, "
    "jangka waktu asuransi, masa kontrak",
    "maturity_date": "expiry date, expiration date, end date, policy end date, date of maturity, "
    "tanggal akhir, tanggal akhir polis, tanggal berakhir, tanggal berakhir polis, "
    "tanggal akhir asuransi, akhir asuransi, tanggal jatuh tempo, tanggal habis kontrak",
    "premium_term": "prem term, premium period, premium paying term, premium payment term, "
    "premium paying period, premium payment period, payment term, payment period, pay term, ppt, "
    "masa pembayaran premi, masa pembayaran, masa bayar, masa bayar premi, masa premi, mpp",
    "premium_frequency": "premium mode, prem freq, premium freq, prem mode, payment mode, "
    "payment frequency, frequency, mode, frekuensi, frekuensi bayar, frekuensi pembayaran, "
    "frekuensi pembayaran premi, frekuensi premi, cara bayar, cara bayar premi, cara pembayaran",
    "gross_premium": "annual premium, annual prem, annualised premium, annualized premium, "
    "gross annual premium, annual gross premium, yearly premium, premi tahunan, premi bruto, "
    "premi kotor, premi per tahun, premi bruto tahunan, premi disetahunkan",
    "lives": "life type, life basis, jenis tertanggung",
    "sex_2": "gender 2, second sex, jenis kelamin 2, jk 2",
    "birth_date_2": "date of birth 2, dob 2, second birth date, tanggal lahir 2",
    "issue_age_2": "age at entry 2, entry age 2, second issue age, usia masuk 2, umur masuk 2",
    "status": "policy status, status code, contract status, status polis",
    "exit_date": "termination date, date of exit, tanggal keluar, tanggal terminasi, "
    "tanggal berhenti",
    "product": "product code, product name, produk, kode produk, nama produk",
    "currency": "currency code, ccy, curr, mata uang, valuta",
    "mortality_multiple": "mortality multiplier, mortality factor, faktor mortalita, "
    "faktor mortalitas",
    "cash_value": "surrender value, cash surrender value, nilai tunai, nilai tebus",
    "ceded_share": "reinsurance share, reinsured share, porsi reasuransi, bagian reasuransi",
}
COLUMNS = tuple(_OTHER_NAMES)
_BY_KEY = {
    header_key(name): column
    for column, names in _OTHER_NAMES.items()
    for name in [column, *names.split(", ")]
}
_REQUIRED = [
    ["policy_id"],
    ["plan"],
    ["issue_date"],
    ["sex"],
    ["sum_assured"],
    ["issue_age", "birth_date"],
]
# The store's own columns in `policies`.
_RESERVED = {*COLUMNS, "run_id", "valuation_date", "file", "line", "basis", "exclusion"}
_UNIT = re.compile(r"[(\[]\s*(rp\.?|idr|usd|\$|years?|tahun|thn|[dmy/.-]+|l/p|m/f)\s*[)\]]", re.I)
_DOUBTFUL = {"premium": "gross_premium", "premi": "gross_premium", "tenor": "term"}


@dataclass(frozen=True)
class Layout:
    """The position in the file of each known column, and of each other one by its SQL name."""

    label: str
    header: list[str]
    known: dict[str, int]
    others: dict[str, int]

    @property
    def notes(self) -> list[str]:
        renamed = [
            f"'{self.header[position]}' as {column}"
            for column, position in (self.known | self.others).items()
            if self.header[position] not in (column, "")
        ]
        return [f"{self.label}: read {', '.join(renamed)}."] if renamed else []

    @property
    def warnings(self) -> list[str]:
        """For columns that look like one which the file lacks, and so takes the default of."""
        absent = {key: column for key, column in _BY_KEY.items() if column not in self.known}
        doubts = []
        for name in (self.header[position] for position in self.others.values()):
            key = header_key(name)
            close = get_close_matches(key, absent, n=1, cutoff=0.88)
            column = absent[close[0]] if close else _DOUBTFUL.get(key)
            if column and column not in self.known:
                doubts.append(
                    f"{self.label}: '{name}' is kept but not valued. If it is {column}, write "
                    f'{column} = "{name}" under [input.columns].'
                )
        return doubts


def header_search(named: Mapping[str, str]) -> HeaderSearch:
    given = {header_key(header): column for column, header in _by_column(named).items()}
    return HeaderSearch(
        partial(_recognise, given),
        2,
        "policy_id, plan, issue_date, sex, sum_assured, and issue_age or birth_date; "
        "name other headings under [input.columns] in the basis file",
    )


def find_layout(header: list[str], label: str, named: Mapping[str, str]) -> Layout:
    keys = [header_key(name) for name in header]
    known = {}
    for column, name in _by_column(named).items():
        if found := [at for at, key in enumerate(keys) if key == header_key(name)]:
            exact = [at for at in found if header[at] == name]
            known[column] = _only(exact or found, header, label, column)
        elif column not in map(_column_of, header):
            raise ValuationError(
                f"{label} has no column '{name}', which [input.columns] names for {column}. "
                + suggestion(name, filter(None, header))
            )
    taken = set(known.values())
    for column in (column for column in COLUMNS if column not in known):
        found = [at for at, n in enumerate(header) if _column_of(n) == column and at not in taken]
        exact = [at for at in found if keys[at] == header_key(column)]
        if found:
            known[column] = _only(exact or found, header, label, column)
    if "plan" not in known and "product" in known:
        known["plan"] = known["product"]
    if missing := [" or ".join(names) for names in _REQUIRED if not known.keys() & names]:
        raise ValuationError(
            f"{label} has no column for: {'; '.join(missing)}. Its columns are: "
            f"{', '.join(filter(None, header))}. Name one under [input.columns] in the basis "
            f'file, as in {missing[0].split()[0]} = "Heading".'
        )
    others: dict[str, int] = {}
    for position, heading in enumerate(header):
        if position not in known.values():
            name = sql_name(heading) or f"column_{position + 1}"
            name += "_input" if name in _RESERVED else ""
            while name in others:
                name += f"_{position + 1}"
            others[name] = position
    return Layout(label, header, known, others)


def sql_name(heading: str) -> str:
    """Kode Cabang becomes kode_cabang, which needs no quotes in SQL."""
    return re.sub(r"[\W_]+", "_", unicodedata.normalize("NFKC", heading).lower()).strip("_")[:100]


def _column_of(name: str) -> str | None:
    key = header_key(_UNIT.sub("", name))
    return _BY_KEY.get(re.sub("^tgl", "tanggal", key))


def _recognise(given: Mapping[str, str], name: str) -> str | None:
    return given.get(header_key(name)) or _column_of(name)


def _by_column(named: Mapping[str, str]) -> dict[str, str]:
    """[input.columns] may be written either way round."""
    by_column: dict[str, str] = {}
    for key, value in named.items():
        if key not in COLUMNS and value not in COLUMNS:
            raise ValuationError(
                f"[input.columns] has an unknown key '{key}'. {suggestion(key, COLUMNS)}"
            )
        by_column |= {key: value} if key in COLUMNS else {value: key}
    return by_column


def _only(positions: list[int], header: list[str], label: str, column: str) -> int:
    if len(positions) > 1:
        names = " and ".join(f"'{header[position]}'" for position in positions)
        raise ValuationError(
            f"{label} has more than one column for {column}: {names}. "
            "Remove one, or choose under [input.columns] in the basis file."
        )
    return positions[0]

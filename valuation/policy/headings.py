"""What a heading that is not a known name seems to mean, word by word.

A heading fits a column only if every word of it does, so "Marital status" is no status.
"""

import re
import unicodedata
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from functools import cache

from valuation.common.names import name_key
from valuation.policy.fields import HEADING_KEYS, column_of

_WORDS = {
    "filler": "code cd kode kd type tipe jenis jns of the in at on per current last flag desc "
    "policy polis pol pls plc contract kontrak insurance asuransi ass asr basic base dasar "
    "insured tertanggung ttg life idr rp usd pct percent persen peserta participant member",
    "name": "name names nama nm surname",
    "harmless": "address addr alamat phone telephone tel telp telepon mobile hp ponsel email mail "
    "surel branch cabang cab region wilayah agent agency agen keagenan channel kanal saluran "
    "remark remarks note notes comment comments catatan keterangan ket",
    "number": "no nomor nomer num number nbr id ref certificate cert sertifikat",
    "date": "date dt tgl tanggal tg",
    "status": "status sts stat stts st inforce kondisi keadaan",
    "premium": "premium premi prem prm prmi kontribusi",
    "pay": "pay paying payment payable paybl pmt pymt bayar byr pembayaran pemb billing bill",
    "term": "term trm masa ms period periode prd jangka jgk jkw waktu wkt lama tenor tenure "
    "duration durasi",
    "years": "years yrs yr y tahun thn th",
    "months": "months month mths mth mnth mnths mos mo m bulan bln",
    "loan": "loan credit kredit pinjaman",
    "premium_term": "ppt ppp mpp",
    "frequency": "frequency freq frq frek frekuensi frekwensi mode modus cara cr interval",
    "currency": "currency ccy curr cur crcy valuta valas mata mu",
    "exit": "exit termination terminated terminasi keluar klr berhenti lapse lapsed batal death "
    "died meninggal cancel cancelled cancellation cease ceased",
    "surrender": "surrender surr tebus penebusan",
    "second": "2 ii second 2nd spouse joint partner pasangan istri suami kedua",
    "sex": "sex gender jk kelamin kel",
    "age": "age usia umur",
    "birth": "birth dob born lahir lhr",
    "start": "issue issued iss entry start commencement comm inception effective eff mulai mli "
    "masuk msk awal terbit efektif",
    "end": "maturity mat expiry expiration exp end ends akhir akh berakhir habis selesai "
    "cessation cess stop until",
    "mortality": "mortality mort mortalita mortalitas",
    "rating": "rating rated substandard substd multiple multiplier mult factor faktor",
    "extra": "extra ekstra xtra loading load",
    "em": "em emr",
    "cash": "cash tunai",
    "cash_value": "cv csv nt sv",
    "value": "value val nilai nil amount amt jumlah jml uang sum face rate",
    "assured": "assured pertanggungan pert up sa si cover coverage benefit manfaat",
    "annual": "annual annualised annualized yearly tahunan setahun disetahunkan",
    "gross": "gross bruto",
    "instalment": "instalment installment inst modal angsuran cicilan berkala",
    "plan": "plan",
    "product": "product prod produk",
    "bonus": "bonus bonuses reversionary",
    "accrued": "accrued declared vested attaching accumulated total terkumpul akumulasi",
    "fund": "fund funds dana unit units account investment investasi",
    "fund_value": "nav nab",
    "top_up": "topup topups top tu",
    "regular": "regular rutin reg",
    "balance": "balance saldo",
    "ceded": "ceded reinsured reassured sesi reasuransi reas",
    "count": "count cnt weight banyak policies",
    "claim": "claim claims klaim",
}
# No field of ours: each row is one policy.
POLICY_COUNT = "policy_count"
_CONCEPTS = {word: concept for concept, words in _WORDS.items() for word in words.split()}
# By column, the ways to say it: the concepts needed, and after a bar those that may come too.
_PATTERNS = {
    "status_date": "status date | start",
    "status": "status | premium",
    "premium_end_date": "premium end | date pay term; pay end | date term; premium exit date | pay",
    "premium_term_months": "premium term months | pay; pay term months; premium_term months | term",
    "term_months": "term months | assured loan",
    "exit_date": "exit date | surrender start; surrender date",
    "premium_frequency": "frequency | premium pay",
    "premium_term": "premium term | pay years; pay term | years; premium years | pay; pay years; "
    "premium_term | term years",
    "currency": "currency | value",
    "birth_date_2": "second birth | date",
    "issue_age_2": "second age | start",
    "sex_2": "second sex",
    "extra_mortality": "extra mortality | value rating; em | value rating extra",
    "mortality_multiple": "rating | mortality value",
    "cash_value": "cash value | surrender; surrender value; cash_value | value",
    "bonus": "bonus | value accrued",
    "fund_value": "fund value | accrued; fund balance | value; fund_value | value fund accrued",
    "regular_top_up": "top_up | assured regular instalment annual premium value",
    "ceded_amount": "ceded assured | value; ceded value",
    "claim_amount": "claim value",
    POLICY_COUNT: "count | number",
    "policy_id": "number",
    "birth_date": "birth | date",
    "issue_age": "age | start term years",
    "sex": "sex",
    "issue_date": "start | date assured",
    "maturity_date": "end | date assured",
    "term": "term | assured years loan; years | assured",
    "sum_assured": "assured | value",
    "instalment_premium": "instalment | premium value pay gross; premium pay | value",
    "gross_premium": "premium | annual gross value term years",
    "plan": "plan",
    "product": "product",
}
# The concepts that mark a field. Beside a harmless word, they matter only if the field is absent.
_MARKS = {
    "term": "term years months end",
    "premium_term": "term years months premium_term pay",
    "premium_frequency": "frequency pay",
    "gross_premium": "premium instalment",
    "status": "status",
    "exit_date": "exit surrender",
    "currency": "currency",
    "issue_age_2": "second",
    "mortality_multiple": "mortality rating extra em",
    "cash_value": "cash cash_value surrender",
    "bonus": "bonus",
    "fund_value": "fund fund_value balance",
    "regular_top_up": "top_up",
    "ceded_share": "ceded",
    "claim_amount": "claim",
    "product": "product plan",
}
_ROW_NUMBER = re.compile(
    "#|no|nr|nomor|nomer|(no|nomor)?urut|(row|line|baris)(no|num|number|id)?|seq(no)?|index|idx"
    "|unnamed0|indexlevel0"
)
_COUNTS = ("jumlahpolis", "jmlpolis", "npol", "nopols", "initpolsif", "numpols")
# The maturity date in some systems, and the next premium's in others.
_FALLS_DUE = re.compile("(tanggal|tgl)?(jatuhtempo|jthtempo|jt)(polis)?")


@cache
def meaning(heading: str) -> str | None:
    """The column that the heading's words describe."""
    concepts = _concepts(heading) - {"name"}
    fitting = (c for c, needed, allowed in _patterns() if needed <= concepts <= needed | allowed)
    return next(fitting, None)


def likely_columns(heading: str) -> list[str]:
    """What to offer for a heading that is not known, with the likeliest first."""
    key, concepts = name_key(heading), _concepts(heading)
    if key in _COUNTS:
        return [POLICY_COUNT]
    if _FALLS_DUE.fullmatch(key):
        return ["maturity_date"]
    misspelt = map(column_of, get_close_matches(key, HEADING_KEYS, n=1, cutoff=0.88))
    hinted = (c for c, needed, _ in _patterns() if needed <= concepts and c != "policy_id")
    found = meaning(heading) or next(misspelt, None) or next(hinted, None)
    if found == "gross_premium" and "annual" not in concepts:
        return ["gross_premium", "instalment_premium"]
    return [found] if found else []


def is_harmless(heading: str, absent: Iterable[str]) -> bool:
    """Whether it has a harmless word, and no word of any of the fields that are absent."""
    concepts = _concepts(heading)
    marks = {"count", *(mark for field in absent for mark in _MARKS.get(field, "").split())}
    # A second name is a second life's, but a second address is not.
    marks -= set() if "name" in concepts else {"second"}
    is_plain = bool(concepts & {"name", "harmless"}) and not concepts & marks
    return is_plain or bool(_ROW_NUMBER.fullmatch(name_key(heading)))


def says_months(heading: str) -> bool:
    return _concepts(heading) & {"months", "years"} == {"months"}


def words_of(heading: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading))
    return re.findall(r"2nd|[^\W\d_]+|\d+", spaced.casefold()[:100])


def _patterns() -> Iterator[tuple[str, set[str], set[str]]]:
    for column, patterns in _PATTERNS.items():
        for needed, _, allowed in (one.partition("|") for one in patterns.split(";")):
            yield column, set(needed.split()), set(allowed.split())


def _concepts(heading: str) -> set[str]:
    words = words_of(heading)
    return {concept for word in words for concept in _unglued(word) or ["unknown"]} - {"filler"}


def _unglued(word: str) -> list[str]:
    """The concepts in one word, which may be misspelt, or several run together as in STSPOLIS."""
    if found := _split(word):
        return found
    close = get_close_matches(word, _CONCEPTS, n=1, cutoff=0.86) if len(word) > 5 else []
    # A word is harmless only if it is spelt so.
    return [_CONCEPTS[name] for name in close if _CONCEPTS[name] not in ("name", "harmless")]


@cache
def _split(word: str) -> list[str]:
    if word in _CONCEPTS:
        return [_CONCEPTS[word]]
    for length in range(len(word) - 2, 1, -1):
        # Two short words would find a meaning in any four letters.
        if len(word) > 4 and word[:length] in _CONCEPTS and (rest := _split(word[length:])):
            return [_CONCEPTS[word[:length]], *rest]
    return []

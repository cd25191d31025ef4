"""What a heading that is not a known name seems to mean, word by word.

A heading fits a column only if every word of it does, so "Marital status" is no status.
"""

import re
import unicodedata
from difflib import get_close_matches
from functools import cache

_WORDS = {
    "filler": "code cd kode kd type tipe jenis jns of the in at on per current last flag desc "
    "policy polis pol pls plc contract kontrak insurance asuransi ass asr basic base dasar "
    "insured tertanggung ttg life idr rp usd pct percent persen name nama",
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
    "assured": "assured pertanggungan pert up sa si cover coverage benefit",
    "annual": "annual annualised annualized yearly tahunan setahun disetahunkan",
    "gross": "gross bruto",
    "instalment": "instalment installment inst modal angsuran cicilan berkala",
    "plan": "plan",
    "product": "product prod produk",
    "bonus": "bonus bonuses reversionary",
    "accrued": "accrued declared vested attaching accumulated total terkumpul akumulasi",
    "fund": "fund funds dana unit units account investment investasi",
    "fund_value": "nav nab",
    "balance": "balance saldo",
    "ceded": "ceded reinsured reassured sesi reasuransi reas",
    "count": "count cnt weight banyak policies",
}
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
    "ceded_amount": "ceded assured | value; ceded value",
    "policy_count": "count | number",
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
# A column about one of these is not the policy's own, whatever its values look like.
_OTHER_SUBJECTS = re.compile(
    "agen|broker|branch|cabang|benefici|waris|owner|holder|pemegang|payer|payor|child|anak|loan|"
    "pinjam|kredit|defer|reserv|cadang|bonus|commis|komisi|reins|reas|rider|bank|fund|paid|prem.*tot|"
    "tot.*prem|previous|prior|old|note|remark|catatan|keterangan|"
    "smok|rokok|marital|kawin|nikah|occup|pekerjaan|channel|kanal|saluran|region|wilayah",
    re.IGNORECASE,
)


@cache
def meaning(heading: str) -> str | None:
    """The column that the heading's words describe."""
    concepts = _concepts(heading)
    for column, patterns in _PATTERNS.items():
        for pattern in patterns.split(";"):
            needed, _, allowed = (set(part.split()) for part in pattern.partition("|"))
            if needed <= concepts <= needed | allowed:
                return column
    return None


def hints_at(heading: str, column: str) -> bool:
    """Whether it has the words that the column needs, among others."""
    concepts = _concepts(heading)
    needs = (set(pattern.partition("|")[0].split()) for pattern in _PATTERNS[column].split(";"))
    return any(needed <= concepts for needed in needs)


def says_months(heading: str) -> bool:
    return "months" in _concepts(heading)


def has_other_subject(heading: str) -> bool:
    return bool(_OTHER_SUBJECTS.search(heading))


def _concepts(heading: str) -> set[str]:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading))
    words = re.findall(r"2nd|[^\W\d_]+|\d+", spaced.casefold()[:100])
    return {concept for word in words for concept in _unglued(word) or ["unknown"]} - {"filler"}


def _unglued(word: str) -> list[str]:
    """The concepts in one word, which may be misspelt, or several run together as in STSPOLIS."""
    if found := _split(word):
        return found
    close = get_close_matches(word, _CONCEPTS, n=1, cutoff=0.86) if len(word) > 5 else []
    return [_CONCEPTS[name] for name in close]


@cache
def _split(word: str) -> list[str]:
    if word in _CONCEPTS:
        return [_CONCEPTS[word]]
    for length in range(len(word) - 2, 1, -1):
        # Two short words would find a meaning in any four letters.
        if len(word) > 4 and word[:length] in _CONCEPTS and (rest := _split(word[length:])):
            return [_CONCEPTS[word[:length]], *rest]
    return []

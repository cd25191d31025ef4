"""One book in many forms gives one result."""

import csv
import io
from datetime import date
from pathlib import Path
from random import Random

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from random_books import random_policy

EXPORTS = Path(__file__).parent / "exports"


@pytest.mark.parametrize("name", ["indonesian-excel.csv", "unicode-text.txt", "us-export.csv"])
def test_exports_give_identical_results(office, name):
    both = "SELECT r.*, branch FROM reserves r JOIN policies USING (policy_id) ORDER BY policy_id"
    office.run(EXPORTS / "clean.csv", EXPORTS / "basis.toml")
    clean = office.sql(both)
    office.run(EXPORTS / name, EXPORTS / "basis.toml")
    assert clean["branch"].to_list() == ["Bogor", "Düren", "Côte d\u2019Or", "Medan"]
    assert_frame_equal(office.sql(both), clean)


MONTHS = ["Januari", "Februari", "Maret", "April", "Mei", "Juni", "Juli", "Agustus", "September"]
MONTHS += ["Oktober", "November", "Desember"]
DATES = [
    *(f"{{:{form}}}".format for form in ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d"]),
    *(
        f"{{:{form}}}".format
        for form in ["%d%m%Y", "%d-%b-%Y", "%B %d, %Y", "%m/%d/%Y %I:%M:%S %p"]
    ),
    lambda day: f"{day.day} {MONTHS[day.month - 1]} {day.year}",
    lambda day: str((day - date(1899, 12, 30)).days),
]
SWAPPED = str.maketrans(",.", ".,")
AMOUNTS = [
    "{:.2f}".format,
    "${:,.2f}".format,
    "{:,.2f} USD".format,
    lambda x: f"{x:.2f}".translate(SWAPPED),
    lambda x: "Rp. " + f"{x:,.2f}".translate(SWAPPED),
    lambda x: f"{x:,.2f}".translate(SWAPPED).replace(".", "\u00a0"),
]
INDONESIAN = {
    **{"policy_id": "Nomor_Polis", "plan": "Jenis Asuransi", "issue_date": "Tgl. Mulai"},
    **{"sex": "Jenis kelamin", "sum_assured": "Uang Pertanggungan (Rp)", "term": "Masa Asuransi"},
    **{"whole_life": "Seumur Hidup", "endowment": "DWIGUNA", "pure_endowment": "dwiguna murni"},
    **{"M": "Laki-laki", "F": "perempuan", "active": "Aktif", "paid_up": "Paid-Up"},
}


def written(policies, random):
    as_date, as_amount = random.choice(DATES), random.choice(AMOUNTS)
    words, pad = random.choice([{}, INDONESIAN]), random.choice(["{}", " {} "]).format
    case = random.choice([str, str.upper, lambda name: name.title().replace("_", "")])
    coded = words and words | {"term": "Berjangka"}
    columns = random.sample(list(policies[0]), len(policies[0]))

    def cell(column, value):
        if value is None:
            return ""
        if column in ("sum_assured", "gross_premium", "cash_value"):
            return pad(as_amount(value))
        return pad(as_date(value) if isinstance(value, date) else coded.get(value, value))

    out = io.StringIO()
    writer = csv.writer(
        out,
        delimiter=random.choice(",;\t|"),
        lineterminator=random.choice(["\n", "\r\n", "\r"]),
        quoting=random.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    writer.writerows(random.choice([[], [["Policies at year-end"], []]]))
    writer.writerow(case(words.get(column, column)) for column in columns)
    for policy in policies:
        writer.writerow(cell(column, policy[column]) for column in columns)
        writer.writerows([[]] * (random.random() < 0.02))
    return out.getvalue().encode(
        random.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_book_in_a_random_form_reads_back(office, seed):
    random = Random(seed)
    policies = [random_policy(random, n, ["Düren, Côte", 'the "best"; 1']) for n in range(40)]

    read = office.read(written(policies, random), partition_rows=random.choice([15, 1000]))

    expected = pl.DataFrame(policies).with_columns(
        pl.col("premium_term").fill_null(pl.col("term")),
        pl.col("mortality_multiple").fill_null(1),
        pl.col("ceded_share").fill_null(0),
    )
    assert_frame_equal(
        read.select(expected.columns).cast(expected.schema), expected, check_exact=True
    )

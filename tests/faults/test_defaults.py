"""Ordinary inputs that once gave a wrong total on default settings. Their data is made up."""

import json
import re
import shutil
from decimal import Decimal
from pathlib import Path

import openpyxl
import pytest

from valuation.store.runs import published

from support import query

HERE = Path(__file__).parent


class Desk:
    """A copy of one folder of inputs, and the command line in it."""

    def __init__(self, cli, folder):
        self.cli = cli
        shutil.copytree(HERE / folder, ".", dirs_exist_ok=True)
        self.book = next(
            filter(Path.exists, map(Path, ["book.csv", "portfolio.csv", "2025.csv"])), ""
        )

    def run(self, files=None, basis="basis.toml", day="2025-12-31", store="store", *more):
        words = str(files or self.book).split()
        return self.cli(
            "run", *words, "--basis", basis, "--date", day, "--store", store, "--direct", *more
        )

    def stops(self, *words, **options):
        before = published(Path("store"))
        done = self.run(**options)
        assert done.status == 1
        assert [word for word in words if word not in done.err] == [], done.err
        assert published(Path("store")) == before
        return done.err

    def total(self, store="store", **options):
        """Of a run that has nothing to warn of."""
        done = self.run(store=store, **options)
        assert (done.status, "Warning" in done.err) == (0, False), done.err
        return self.sql(
            "SELECT sum(gross) FROM provisions WHERE valuation_date = '2025-12-31'", store
        )[0][0]

    def sql(self, text, store="store"):
        return query(Path(store), text).rows()

    def edit(self, old, new, file="basis.toml"):
        text = Path(file).read_text("utf-8")
        assert old in text
        Path(file).write_text(text.replace(old, new), "utf-8")

    def accept(self, error, reason="Looked into"):
        lines = error[error.index("[[accept]]") :].replace('reason = ""', f'reason = "{reason}"')
        Path("basis.toml").write_text(Path("basis.toml").read_text() + "\n" + lines)


@pytest.fixture
def desk(cli, monkeypatch):
    monkeypatch.setattr("os.fsync", lambda _: None)
    return lambda name, kind="defaults": Desk(cli, f"{kind}/{name}")


def corrected(at):
    """The total of the corrected input."""
    files = "right.csv" if Path("right.csv").exists() else None
    basis = "right.toml" if Path("right.toml").exists() else "basis.toml"
    return at.total("right", files=files, basis=basis)


STOPS = {
    "policy-count": ['"policy_count" = "text"', "40 | 77 | 114", "is not applied"],
    "status-codes": ['"KD1" = "text"', "LP | IF", "[input.columns]"],
    "premium-unused": ['gross_premium = "Premium"', "instalment_premium", "deficiency = true"],
    "deficiency-expenses": ['"Tarif" = "text"'],
    "bonus-unused": ["rows were rejected", "bonus is above 0"],
    "fund-unused": ["rows were rejected", "fund_value is above 0"],
    "totals-row": ['check = "incomplete_file"', "date = 2025-12-31", "4,900,000,000.00"],
    "table-key": ['check = "unused_name"', "'Danna'", "'Dana'", "6 covers"],
    "code-page": ['check = "unused_name"', "Sérénité"],
    "three-decimals": ["'250.000' on line 3", "decimal_mark"],
    "rating-low": ["all below 1", "extra_mortality"],
    "premium-term-zero": ['check = "single_with_instalments"'],
    "term-in-months": ['check = "term_past_life"'],
    "instalment-as-annual": ['check = "premium_like_instalment"'],
    "matured-unpaid": ['check = "active_past_term"'],
    "cash-value-repeated": ['check = "cash_value_repeated"'],
    "rider-expenses": ['check = "rider_expenses"', "40 policies"],
    "curve-percent-twice": ["divided by 100 twice", "per = 1"],
    "xtbml-sex": ["for the other sex", "male = ..."],
    "select-ages": ["attained_age or issue_age"],
    "slipped-rate": ['check = "odd_rate"'],
}


@pytest.mark.parametrize("name", STOPS)
def test_wrong_input_stops_and_the_corrected_one_is_silent(desk, name):
    at = desk(name)
    assert len(at.stops(*STOPS[name]).splitlines()) < 30
    assert corrected(at) > 0


@pytest.mark.parametrize(
    ("name", "files"),
    [("match-case", None), ("forward-curve", None), ("sex-p", "pria.csv wanita.csv")],
)
def test_input_with_one_meaning_gives_the_right_figure(desk, name, files):
    at = desk(name)
    assert at.total(files=files) == corrected(at)


@pytest.mark.parametrize("book", ["harmless-columns.csv", "rows-affected.csv", "subtotals.csv"])
def test_no_false_alarm(desk, book):
    at = desk("", "false-alarms")
    assert at.total(files=book) > 0
    assert at.sql("SELECT count(*) FROM reserves") == [(20,)]


def test_count_of_rows_is_held_to(desk):
    at = desk("", "false-alarms")
    at.edit("(20 rows", "(21 rows", "rows-affected.csv")
    at.stops("21 rows, but 20 were read", "incomplete_file", files="rows-affected.csv")


def test_rows_in_a_sheet_with_no_header(desk):
    desk("second-sheet").stops("has no header", "`sheet`", files="book.xlsx")


def test_sex_p_alone_needs_its_setting(desk):
    desk("sex-p").stops("[input.values.sex]", files="pria.csv")


def test_sex_p_in_a_table_means_what_it_does_in_the_extract(desk):
    at = desk("sex-p")
    gpv = '[[gpv]]\nname = "g"\ntable = "tmi-2019"\ninterest = 0.06\n'
    at.edit("[[basis]]", gpv + 'commission = { file = "c.csv", keys = ["sex"] }\n[[basis]]')
    Path("c.csv").write_text("sex,rate\nP,0.1\n*,0\n")
    at.total(files="pria.csv wanita.csv")
    paid = "SELECT DISTINCT sex FROM gpv JOIN policies USING (policy_id) WHERE pv_commission > 0"
    assert at.sql(paid) == [("M",)]
    at.stops("c.csv", "[input.values.sex]", files="right.csv")


@pytest.mark.parametrize(
    ("name", "words", "old", "new", "total"),
    [
        ("lapse-from-year-0", "key duration", "policy_year=", "duration=", "-14926507.81"),
        ("band-starts", "has no value", "per=1000", 'per=1000,bands="starts"', None),
        ("incidence-ends-early", "table_ends", "18-44", "18+", None),
    ],
)
def test_table_that_could_be_read_two_ways(desk, name, words, old, new, total):
    at = desk(name)
    at.edit("[[basis]]", '[input.extra]\nsmoker = "text"\n[[basis]]')
    at.stops(words)
    at.edit(old, new, "t.csv" if name == "incidence-ends-early" else "basis.toml")
    at.total()
    assert total is None or at.sql("SELECT reserve FROM gpv") == [(Decimal(total),)]


def test_bands_by_their_starts_or_in_two_columns_are_the_bands(desk):
    at = desk("band-starts")
    at.edit("per=1000}", 'per=1000,bands="starts"}\n[input.extra]\nsmoker = "text"')
    by_starts = at.total()
    at.edit('keys={age="from_age"},value="rate",per=1000,bands="starts"', 'keys=["age"],per=1000')
    assert at.total() == by_starts
    Path("t.csv").write_text("age,rate\n40-44,2.1\n45-49,3.2\n50-54,4.6\n55-59,6.8\n")
    assert at.total() == by_starts


@pytest.mark.parametrize(("empty", "commission"), [("zero", "600000"), ("repeat", "7159890.76")])
def test_empty_cell_after_the_last_value(desk, empty, commission):
    at = desk("commission-blank-tail")
    at.stops('empty = "zero"', "cell E2")
    at.edit("per=100", f'per=100,empty="{empty}"')
    at.total()
    assert at.sql("SELECT pv_commission FROM gpv") == [(Decimal(commission),)]


def test_unit_in_a_heading_is_honoured_once(desk):
    at = desk("table-percent-in-heading")
    at.total()
    at.edit('"policy_year"]', '"policy_year"],per=100')
    at.total("twice")
    at.edit('{file="t.csv",keys=["policy_year"],per=100}', "[0.45, 0.5]")
    at.total("right")
    assert (
        len({at.sql("SELECT reserve FROM gpv", one)[0] for one in ("store", "twice", "right")}) == 1
    )


def test_fractions_of_a_month(desk):
    desk("curve-tenor-month-in-years").stops("says months")


@pytest.mark.parametrize("day", ["1900-01-01 00:00:00.000", "1753-01-01", "0001-01-01T00:00:00"])
def test_first_day_of_a_calendar_is_no_date(desk, day):
    at = desk("no-date-sentinels")
    at.edit("1900-01-01 00:00:00.000", day, "portfolio.csv")
    at.total()
    assert at.sql("SELECT count(*), count(exit_date) FROM policies") == [(2, 0)]


def test_months_pension_given_as_the_years(desk):
    at = desk("monthly-pension")
    assert "premium_high" in at.run().err
    header, row = Path("2025.csv").read_text().splitlines()
    Path("2025.csv").write_text("\n".join([header, *(f"{n}{row}" for n in range(5)), ""]))
    at.stops('check = "premium_high"', "up_to = 1\n")


def test_fully_paid_policy_keeps_its_future_bonuses(desk):
    at = desk("fully-paid")
    at.stops('"BEBAS PREMI" = ""', "[input.values.status]")
    at.edit("[reports]", '[input.values.status]\n"BEBAS PREMI" = "paid_up"\n[reports]')
    at.stops("paid_up_date is needed")
    rows = Path("2025.csv").read_text().splitlines()
    for stopped, expected in ("2022-03-01", "344769815"), ("2018-03-01", "239983308"):
        cells = ["paid_up_date", "", stopped, ""]
        Path("2025.csv").write_text("".join(f"{r},{c}\n" for r, c in zip(rows, cells, strict=True)))
        at.total()
        reserves = at.sql("SELECT round(reserve) FROM gpv ORDER BY policy_id")
        assert reserves == [(344769815,), (int(expected),), (344769815,)]


def test_pending_claims(desk):
    at = desk("pending-claims")
    at.stops('check = "claim_estimated"', "'D'", "claim_amount")
    rows = Path("2025.csv").read_text().splitlines()
    cells = ["claim_amount", "", "", "7500000", "", "", ""]
    Path("2025.csv").write_text("".join(f"{r},{c}\n" for r, c in zip(rows, cells, strict=True)))
    at.total()
    assert at.sql("SELECT policy_id, gross FROM claims_pending ORDER BY policy_id, coverage") == [
        ("D", 100_000_000),
        ("D", 7_500_000),
        ("E", 1_000_000_000),
        ("M", 50_000_000),
        ("S", 1_000_000_000),
    ]


@pytest.mark.parametrize(
    ("name", "first", "second", "checks"),
    [
        ("half-vanished", "book.csv", "half.csv", ["vanished"]),
        ("same-file", "2024-12-31.csv", "2025-12-31.csv", ["same_extract"]),
        ("stale-side-files", "book.csv", "now.csv", ["same_amounts", "same_curve"]),
    ],
)
def test_broken_or_old_export_stops_until_it_is_accepted(desk, cli, name, first, second, checks):
    at = desk(name)
    assert at.run(first, day="2024-12-31").status == 0
    error = at.stops(files=second)
    assert re.findall('check = "(.*)"', error) == checks
    checked = cli(
        "check", second, "--basis", "basis.toml", "--date", "2025-12-31", "--store", "store"
    )
    assert (checked.status, checked.err) == (1, error)
    trial = at.run(second, "basis.toml", "2025-12-31", "store", "--what-if", "trial")
    assert trial.status == 0 and f"Not accepted ({checks[0]})" in trial.err

    at.accept(error)
    assert at.run(second).status == 0
    assert at.sql('SELECT "check", reason FROM accepted') == [
        (one, "Looked into") for one in checks
    ]
    signed = cli("sign", "--by", "Actuary", "--store", "store")
    run = published(Path("store"))[-1]
    for text in signed.out, (run.folder / "reports" / "valuation.html").read_text("utf-8"):
        assert f"Accepted ({checks[0]})" in text and "Looked into" in text


@pytest.mark.parametrize(
    ("name", "words"),
    [("no-risk-adjustment", "must state risk_adjustment"), ("incurred-kind", "Cadangan IBNR")],
)
def test_part_of_ifrs17_is_not_lost(desk, name, words):
    at = desk(name)
    at.stops(words, day="2024-12-31")
    done = at.run(basis="right.toml", day="2024-12-31")
    assert (done.status, "Warning" in done.err) == (0, False)


def test_ledger_that_shows_credits_as_negative(desk):
    at, figures = desk("ledger-credit-sign"), "SELECT sum(csm), sum(revenue) FROM ifrs17"
    at.run(day="2024-12-31")
    at.stops('credits = "negative"', files="now.csv")
    at.run("now.csv", "right.toml")
    right = at.sql(figures)
    at.edit('actuals = "ledger.csv"', 'actuals = { file = "ledger.csv", credits = "negative" }')
    assert at.run("now.csv").status == 0
    assert at.sql(figures) == right

    rows = ["from,premiums,expenses,Remarks,Catatan", "2024-12-31,(91499997),3000000,a,b"]
    Path("ledger.csv").write_text("\n".join([*rows, "Total,(91499997),3000000,,", ""]))
    at.edit("life,", "LIFE,", "transition.csv")
    assert at.run("now.csv").status == 0
    assert at.sql(figures) == right
    at.edit("Total,(91499997)", "Total,(5)", "ledger.csv")
    at.stops("row of totals", files="now.csv")


def test_stale_run_cannot_be_signed_even_two_links_on(desk, cli):
    at = desk("stale-opening")
    rows = Path("now.csv").read_text()
    Path("later.csv").write_text(rows + "N9,Dana,endowment,2026-02-01,30,F,20,12,900000,25000000\n")
    for book, day in (
        ("book.csv", "2024-12-31"),
        ("now.csv", "2025-12-31"),
        ("later.csv", "2026-03-31"),
    ):
        assert at.run(book, day=day).status == 0
    at.run(day="2024-12-31")
    for day in "2025-12-31", "2026-03-31":
        done = cli("sign", "--date", day, "--by", "Actuary", "--store", "store")
        assert (done.status, "stale" in done.err) == (1, True)
    stale = at.sql("SELECT opening_is_stale FROM runs WHERE is_current ORDER BY valuation_date")
    assert stale == [(False,), (True,), (True,)]
    assert "stale" in cli("sql", "FROM ifrs17", "--date", "2026-03-31", "--store", "store").err
    assert cli("sign", "--date", "2024-12-31", "--by", "Actuary", "--store", "store").status == 0


def test_manifest_with_other_totals_cannot_be_signed(desk, cli):
    at = desk("fill")
    at.run()
    (path,) = Path("store/runs").glob("*/manifest.json")
    saved = json.loads(path.read_text())
    path.write_text(json.dumps(saved | {"totals": [saved["totals"][0] | {"reserve": "1.00"}]}))
    done = cli("sign", "--by", "Actuary", "--store", "store")
    assert (done.status, "not those of its files" in done.err) == (1, True)
    path.write_text(json.dumps(saved | {"files": None}))
    assert "no readable manifest ('files' is null)" in cli("runs", "--store", "store").err


def test_only_a_sound_signed_run_fills_a_form(desk, cli):
    at = desk("fill")
    at.run(day="2024-12-31")
    total = at.total(files="now.csv")
    at.run("now.csv", "trial.toml", "2025-12-31", "store", "--what-if", "trial")

    def fill(name, *more):
        return cli("fill", "form.xlsx", "--map", name, "--store", "store", "-o", "out.xlsx", *more)

    assert "not signed" in fill("labels.toml").err and not Path("out.xlsx").exists()
    cli("sign", "--by", "Actuary", "--store", "store")
    trial = published(Path("store"))[-1].id
    assert fill("labels.toml", "--run", trial).status == 1
    assert fill("labels.toml", "--run", trial, "--draft").status == 0
    for name, cells in (
        ("labels.toml", {"B1": float(total), "B2": None}),
        ("nodate.toml", {"B5": float(total)}),
    ):
        assert fill(name).status == 0
        sheet = openpyxl.load_workbook("out.xlsx")["Form"]
        assert {place: sheet[place].value for place in cells} == cells

    def sql(text, *more):
        return cli("sql", text, "--store", "store", "--format", "csv", *more)

    adding = "SELECT sum(gross) FROM provisions -- valuation_date"
    assert (sql(adding).status, "--date 2025-12-31" in sql(adding).err) == (1, True)
    assert sql(adding, "--date", "2025-12-31").out.split()[-1] == str(total)
    assert sql("SELECT * EXCLUDE (valuation_date) FROM provisions").status == 1
    for apart in "FROM provisions", "SELECT count(*) FROM runs", "DESCRIBE provisions":
        assert sql(apart).status == 0


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("init-draft", ['# "policy_count" = "number"', '# "KD1" = "text"']),
        ("init-age", ['# issue_age = "Age"', '# "Age" = "number"']),
    ],
)
def test_draft_leaves_each_guess_to_a_person(desk, cli, name, offered):
    at = desk(name)
    cli("init", "d", "--from", "book.csv")
    assert all(line in Path("d/basis.toml").read_text() for line in offered)
    at.stops("not understood", basis="d/basis.toml")
    for line in (line for line in offered if line.startswith('# "')):
        at.edit(line, line[2:], "d/basis.toml")
    assert at.total(basis="d/basis.toml") > 0


def test_list_of_participants_reaches_a_good_run_in_two_rounds(desk, cli):
    at, basis = desk("participant-list"), "d/basis.toml"
    cli("init", "d", "--from", "peserta.csv")
    draft = Path(basis).read_text()
    assert 'policy_id = "NO"' not in draft
    chosen = ['policy_id = "NO PESERTA"', 'sum_assured = "NILAI MANFAAT ASURANSI"']
    chosen += [f'"{name}" = ' for name in re.findall(r'# "(DANA.*?|.*?KONTRIBUSI|USIA)" = ', draft)]
    for line in chosen:
        at.edit(f"# {line}", line, basis)
    at.edit('# plan = "?"', 'plan = "term"', basis)
    at.stops("extra_mortality must be", 'timing = "exact"', files="peserta.csv", basis=basis)
    at.edit('extra_mortality = "EXTRA MORTALITA"', "", basis)
    at.edit("[input.extra]", '[input.extra]\n"EXTRA MORTALITA" = "number"', basis)
    at.edit('method = "net"', 'method = "net"\ntiming = "exact"', basis)
    assert at.total(files="peserta.csv", basis=basis) > 0
    assert at.sql("SELECT min(policy_id), sum(sum_assured) FROM reserves") == [("2301.0001", 430e6)]


def test_given_amounts_keep_every_cent(desk):
    at = desk("given-cents", "stress")
    assert at.run("a.csv", day="2024-12-31").status == 0
    written = [line.split(",")[2] for line in Path("o.csv").read_text().splitlines()[1:]]
    held = at.sql("SELECT gross FROM provisions WHERE source = 'given' ORDER BY kind")
    assert held == [(Decimal(one),) for one in written]


def test_ifrs17_beyond_arithmetic_is_a_clear_error(desk):
    desk("ifrs17-overflow", "stress").stops("too large", files="a.csv", day="2024-12-31")

"""The books that are timed. All derive from `valuation generate`'s."""

import shutil
import tomllib
from datetime import date
from itertools import product

import numpy as np
import polars as pl

from valuation.synthetic.book import EXTRACT_DATE, as_extracted_on, synthetic_book
from valuation.synthetic.other_products import with_other_products
from valuation.synthetic.whole_shelf import whole_shelf_on

from support import ROOT, accepting, basis_of, write_basis, write_rows

_PRODUCTS = ["Whole Life", "Savings", "Education", "Protection", "Retirement"]
_CHANNELS = ["agency", "bank", "broker", "direct"]
_LISTS = {
    "name": "current",
    "table": "tmi-2019",
    "mortality_multiple": 0.8,
    "lapse": [0.12, 0.08, 0.04],
    "commission": [0.25, 0.05, 0],
    "expenses": {"per_policy": 150_000, "premium": 0.03, "per_claim": 500_000, "inflation": 0.03},
    "margins": {"mortality": 0.10, "lapse": -0.20, "expenses": 0.10, "interest": -0.005},
}


def accepted(path, basis):
    """The books are made up, and not all of their premiums are plausible."""
    return write_basis(path, accepting(basis))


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


def whole_shelf(path, count):
    """The demo's book: bonuses, premium scales, waivers, events and funds too."""
    mixed_book = map(with_other_products, synthetic_book(count))
    return write_csv(path, (whole_shelf_on(book, EXTRACT_DATE) for book in mixed_book))


def demo_basis(path, *sections):
    """The demo's basis with only some of its sections. With no treaty, it is the mixed book's."""
    data = ROOT / "data"
    basis = tomllib.loads((data / "demo.toml").read_text() + (data / "basis.toml").read_text())
    shutil.copy(data / "assumptions.xlsx", path.parent)
    kept = {name: basis[name] for name in ("basis", "product", *sections)}
    if "treaty" not in sections:
        kept["exclude"] = [{"match": {"product": "Investa Link"}, "reason": "unit-linked"}]
        kept["basis"] = [one for one in kept["basis"] if one["name"] not in ("funds", "illness")]
        later = {"bonus", "premium_scale", "event", "fund", "from_fund"}
        kept["product"] = [one for one in kept["product"] if not one.keys() & later]
    return accepted(path, kept)


def listed_basis(path, with_gpv):
    """The mixed book's products with no table, which the last release can read too."""
    basis = tomllib.loads(demo_basis(path).read_text())
    for one in basis["product"]:
        one.pop("cash_value", None)
    path.with_name("curve.csv").write_text("term,rate\n1,0.058\n5,0.063\n10,0.066\n30,0.069\n")
    entry = _LISTS | {
        "curve": "curve.csv",
        "surrender": {"of": "net_reserve", "share": [0, 0.5, 0.9]},
    }
    protection = ["Protection", "Couple", "Credit Life", "Refund Term", "Pension"]
    entries = [
        entry | {"name": "dollar", "match": {"currency": "USD"}, "expenses": {"per_policy": 15}},
        entry | {"name": "protection", "match": {"product": protection}, "surrender": 0},
        entry,
    ]
    return accepted(path, basis | ({"gpv": entries} if with_gpv else {}))


def varied(path, count, products):
    return write_csv(path, varied_policies(count, products).iter_slices(500_000))


def varied_policies(count, products):
    """Each policy has its own issue date, age, term and premium."""
    random = np.random.default_rng(0)
    term, assured = random.integers(5, 31, count), random.integers(10, 2000, count) * 10**6
    book = pl.DataFrame(
        {
            "policy_id": np.arange(count),
            "product": random.integers(products, size=count),
            "channel": pl.Series(_CHANNELS)[random.integers(len(_CHANNELS), size=count)],
            "issue_date": np.datetime64("2025-12-31")
            - (random.random(count) * term * 360).astype(int),
            "issue_age": random.integers(18, 61, count),
            "sex": pl.Series(["M", "F"])[random.integers(2, size=count)],
            "sum_assured": assured,
            "term": term,
            "premium_frequency": np.array([1, 2, 4, 12])[random.integers(4, size=count)],
            "gross_premium": (assured / term * random.uniform(0.8, 1.2, count)).round(),
        }
    )
    return book.with_columns(pl.format("P{}", "product").alias("product"))


def shelf_basis(folder, products, has_tables):
    """No two products pay the same, or have the same rates."""
    folder.mkdir(exist_ok=True)
    random, names = np.random.default_rng(0), [f"P{n}" for n in range(products)]
    shelf = [{"name": name, "death": 1, "maturity": 1 - n / 5000} for n, name in enumerate(names)]
    entry = _LISTS | {"interest": 0.06, "surrender": {"of": "sum_assured", "share": [0, 0.1, 0.3]}}

    def table(name, rows, keys, **how):
        write_rows(folder / f"{name}.csv", rows)
        return {"file": f"{name}.csv", "keys": keys, "across": "policy_year", **how}

    def by_channel(name, most):
        rows = [
            {"product": one, "channel": channel}
            | {year: round(most * random.uniform(0.5, 1) / year, 5) for year in range(1, 11)}
            for one, channel in product(names, _CHANNELS)
        ]
        return table(name, rows, ["product", "channel"])

    if has_tables:
        rows = [
            {"issue_age": age, "term": n}
            | {y: round((900 - age) * (y / n) ** 1.3, 1) for y in range(1, n)}
            for age, n in product(range(18, 61), range(30, 4, -1))
        ]
        values = table("cash-values", rows, ["issue_age", "term"], per=1000)
        shelf = [one | {"cash_value": values} for one in shelf]
        entry |= {
            "lapse": by_channel("lapses", 0.2),
            "commission": by_channel("commission", 0.3),
            "expenses": entry["expenses"] | {"per_policy": by_channel("expenses", 3e5)},
            "surrender": {"of": "cash_value"},
        }
    return accepted(folder / "basis.toml", basis_of(product=shelf, gpv=[entry]))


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
    return accepted(path, {"basis": entries})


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


def unit_linked(count):
    """Varied policies. Half have a rider, and those rows come last."""
    random, book = np.random.default_rng(2), varied_policies(count, 5)
    years = (pl.lit(date(2025, 12, 31)) - pl.col("issue_date")).dt.total_days() / 365
    fund = pl.col("gross_premium") * (years + 0.5) * pl.Series(random.uniform(0.3, 1.1, count))
    hosts = book.with_columns(pl.format("U{}", "product").alias("product"), fund_value=fund.round())
    riders = hosts[::2].with_columns(
        pl.col("sum_assured") // 4,
        coverage=pl.lit("hospital"),
        product=pl.lit("hospital"),
        gross_premium=None,
        fund_value=None,
    )
    return pl.concat([hosts, riders], how="diagonal_relaxed")


def funds(path, count):
    return write_csv(path, unit_linked(count).iter_slices(500_000))


def funds_basis(folder):
    folder.mkdir(exist_ok=True)
    rows = [
        {
            "sex": sex,
            "age": age,
            "life": round(k * 1.07**age / 5, 4),
            "hospital": round(2 + age / 10, 4),
        }
        for (sex, k), age in product([("M", 1), ("F", 0.8)], range(18, 113))
    ]
    charges = {
        "file": write_rows(folder / "charges.csv", rows).name,
        "keys": ["sex", "age"],
        "per": 1000,
    }
    fund = {
        "allocation": [0.6, 0.8, 0.95],
        "cost_of_insurance": charges | {"value": "life"},
        "policy_fee": 25_000,
        "surrender_charge": [0.5, 0.2, 0],
        "loyalty": [0] * 9 + [0.02, 0],
        "no_lapse_years": 2,
    }
    shelf = [
        {
            "name": f"UP{n}",
            "fund": fund | {"death": ["sum", "greater"][n % 2], "charge": 0.01 + n / 500},
        }
        for n in range(5)
    ]
    names = [*(one["name"] for one in shelf), "hospital"]
    own = {"interest": 0.06, "premium_holiday": 0.05, "withdrawal": 0.02, "floor": "zeroised"}
    basis = {
        "product": [*shelf, {"name": "hospital", "from_fund": charges | {"value": "hospital"}}],
        "basis": [{"name": "funds", "match": {"product": names}, "method": "fund"}],
        "gpv": [
            {"name": "hospital", "match": {"product": "hospital"}, "loss_ratio": [0.7, 0.9]},
            _LISTS | own | {"name": "funds", "match": {"product": names}},
        ],
    }
    return accepted(folder / "basis.toml", basis)

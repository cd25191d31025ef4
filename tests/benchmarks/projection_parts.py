"""The parts of `make bench` that time projections, the accounts and studies."""

import shutil
import tomllib
from datetime import date

import books
import histories
from support import COMMAND, query, write_basis


def gpv(bench):
    count = bench.count * 2 // 5
    bases = {
        "net premium": books.demo_basis(bench.folder / "net.toml"),
        "and gross": books.demo_basis(bench.folder / "gpv.toml", "gpv"),
    }
    for kind in ("plain", "mixed"):
        book = bench.book(f"{kind}-{count}", getattr(books, kind), count)
        runs = {f"{kind}, {n}": bench.run(book, f"{kind}, {n}", one) for n, one in bases.items()}
        bench.compare(f"With a gross premium valuation, {count:,} policies", runs)


def shelf(bench):
    count, contenders = bench.count // 5, {}
    for name, products, has_tables in (
        ("lists, 5 products", 5, False),
        ("lists, 500 products", 500, False),
        ("tables, 5 products", 5, True),
        ("tables, 500 products", 500, True),
    ):
        book = bench.book(f"varied-{count}-{products}", books.varied, count, products)
        basis = books.shelf_basis(bench.folder / name.replace(" ", ""), products, has_tables)
        contenders[name] = bench.run(book, name, basis)
    bench.compare(f"A company's tables and shelf, {count:,} varied policies", contenders)


def whole_shelf(bench):
    count, contenders = bench.count // 5, {}
    for kind, sections in ("mixed", ["gpv"]), ("whole_shelf", ["gpv", "treaty"]):
        book = bench.book(f"{kind}-{count}", getattr(books, kind), count)
        basis = books.demo_basis(bench.folder / f"{kind}.toml", *sections)
        contenders[kind] = bench.run(book, kind, basis)
    bench.compare(f"The whole shelf with its treaties, {count:,} policies", contenders)


def with_funds(bench, count):
    name, basis = f"{count:,} unit-linked", books.funds_basis(bench.folder / "funds")
    return {name: bench.run(bench.book(f"funds-{count}", books.funds, count), name, basis)}


def funds(bench):
    count = bench.count // 5
    book = bench.book(f"varied-{count}-5", books.varied, count, 5)
    basis = books.shelf_basis(bench.folder / "conventional", 5, has_tables=True)
    conventional = {"conventional": bench.run(book, "conventional", basis)}
    bench.compare("Unit-linked policies", conventional | with_funds(bench, count))


def funds_scale(bench):
    runs = with_funds(bench, bench.count // 5) | with_funds(bench, bench.count * 2)
    bench.compare("Unit-linked policies, ten times over", runs)


def year_after_transition(bench, name, write, count, basis, **environment):
    before, now = (
        bench.book(f"{write.__name__}-{count}-{year}", write, count, date(year, 12, 31))
        for year in (2024, 2025)
    )
    store = bench.year_before(f"transition of {name}", before, basis, **environment)
    return {name: bench.run(now, name, basis, opening=store, **environment)}


def with_groups(bench, count, with_ifrs17, ledger=None):
    write = histories.with_funds_on if ledger else histories.varied_on
    name = f"{count:,}, {'with IFRS 17' if with_ifrs17 else 'gross premium'}"
    basis = histories.groups_basis(bench.folder / f"groups-{with_ifrs17}", with_ifrs17, ledger)
    return year_after_transition(bench, name, write, count, basis)


def ifrs17(bench):
    runs = [with_groups(bench, bench.count // 5, with_ifrs17) for with_ifrs17 in (False, True)]
    bench.compare("IFRS 17, and the movement", runs[0] | runs[1])
    print(f"  {query(bench.store, 'SELECT count(*) FROM ifrs17 WHERE revenue <> 0').item()} groups")


def ifrs17_scale(bench):
    runs = [with_groups(bench, count, True) for count in (bench.count // 5, bench.count * 2)]
    bench.compare("IFRS 17, ten times over", runs[0] | runs[1])


def accounts(bench):
    count = bench.count // 5
    ledger = bench.book(f"ledger-{count}", histories.ledger, count)
    runs = [with_groups(bench, count, with_ifrs17, ledger) for with_ifrs17 in (False, True)]
    bench.compare("IFRS 17 with funds, two treaties and a ledger by policy", runs[0] | runs[1])


def study_scale(bench):
    count, basis = bench.count * 2, books.shelf_basis(bench.folder / "studied", 10, True)
    settings = tomllib.loads(basis.read_text())
    del settings["gpv"]
    net = write_basis(basis.with_name("net.toml"), settings)
    shutil.rmtree(bench.store, ignore_errors=True)
    for year in range(2021, 2026):
        day = date(year, 12, 31)
        book = histories.varied_on(bench.folder / "studied.csv", count, day, years=4)
        dated = ["--basis", net, "--date", day, "--store", bench.store]
        bench.timed([*COMMAND, "run", book, *dated, "--direct"])
    words = [*COMMAND, "study", "--basis", basis, "--store", bench.store, "--output", "study"]
    title = f"A study of {count:,} policies over five dates"
    bench.compare(title, {"study": lambda: bench.timed(words, "study")})

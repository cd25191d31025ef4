"""The manual's examples work, and its links lead somewhere. Its SQL is run in store/test_sql.py."""

import re
import shlex
import tomllib

import pytest

from valuation.basis.keys import Section

from support import ROOT, basis_of, policy, quietly_valued

PAGES = [
    ROOT / "README.md",
    ROOT / "CHANGELOG.md",
    *sorted(ROOT.glob("docs/*.md")),
    ROOT / "tables" / "README.md",
]


def blocks(language, pages=PAGES):
    texts = (page.read_text("utf-8") for page in pages)
    return [b for text in texts for b in re.findall(rf"```{language}\n(.*?)```", text, re.DOTALL)]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


@pytest.mark.parametrize("example", blocks("toml"))
def test_settings_are_accepted(example):
    book = [policy(product="Savings", branch="Medan", plan="term", gross_premium=4e5)]
    assert quietly_valued(book, with_a_last_entry(example)).height == 1


def with_a_last_entry(text):
    settings = tomllib.loads(text)
    return settings | {"basis": [*settings.get("basis", []), *basis_of()["basis"]]}


def test_recipes_value_their_extract(office, cli):
    page = [ROOT / "docs" / "products.md"]
    run = office.run(*blocks("csv", page), with_a_last_entry("\n".join(blocks("toml", page))))
    assert run.manifest.warnings == []
    assert office.sql("FROM reserves WHERE reserve > 0").height == 12
    assert office.sql("SELECT reason FROM excluded").item() == "group"
    (quote,) = re.findall(r"^    valuation (quote .*)", page[0].read_text("utf-8"), re.MULTILINE)
    assert "30,000,000.00" in cli(*quote.split()).out


def test_unit_linked_recipe_holds_a_non_unit_reserve(office, cli):
    page = [ROOT / "docs" / "unit-linked.md"]
    basis = tomllib.loads(*blocks("toml", page)) | {"reports": {"liability": "gpv"}, "accept": []}
    office.run(*blocks("csv", page), basis)
    assert office.sql("SELECT kind FROM provisions WHERE gross > 0")["kind"].to_list() == [
        "fund",
        "non_unit",
    ]
    (quote,) = re.findall(r"^    valuation (quote .*)", page[0].read_text("utf-8"), re.MULTILINE)
    assert "death_benefit" in cli(*quote.split()).out


def test_both_forms_of_the_smallest_extract_give_the_same_reserves(office):
    clean, local = map(office.value, blocks("csv", [ROOT / "docs" / "input.md"]))
    assert clean["policy_id"].to_list() == ["00123", "00124"]
    assert local.equals(clean)


@pytest.mark.parametrize("name", ["methods.md", "gross-premium.md"])
def test_worked_policy_shows_what_is_printed(name, capsys):
    page = [ROOT / "docs" / name]
    exec(*blocks("python", page), {})
    assert [capsys.readouterr().out] == blocks("text", page)


def test_python_examples_run(capsys):
    names = {}
    for example in blocks("python"):
        exec(example, names)
        assert capsys.readouterr().out
    assert names["reserves"].height == 2


def test_commands_run(cli):
    lines = [line for example in blocks("sh") for line in example.splitlines()]
    commands = [shlex.split(line, comments=True) for line in lines if line.startswith("valuation ")]
    assert commands
    for _, *arguments in commands:
        direct = ["--direct"] if arguments[0] in ("run", "demo") else []
        done = cli(*arguments, *direct)
        assert done.status == 0, (arguments, done.err)


def test_every_key_of_a_basis_is_in_the_manual():
    def sections(model):
        return [model, *(one for kind in model.__subclasses__() for one in sections(kind))]

    manual = "\n".join(page.read_text("utf-8") for page in PAGES)
    code = " ".join(re.findall(r"(?s)```.*?```|`[^`]+`|\n    [^\n]+", manual))
    keys = {key for model in sections(Section) for key in model.model_fields}
    assert len(keys) > 100
    assert keys - set(re.findall(r"\w+", code)) == set()

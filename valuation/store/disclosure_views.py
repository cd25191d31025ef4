"""A view for each IFRS 17 disclosure, with a row for each group and line."""

from valuation.ifrs17.disclosures.register import DISCLOSURES, OF_DIRECT, Disclosure

_LABELS = ["portfolio", "cohort", "class", "currency", "position", "line"]


def _query(disclosure: Disclosure) -> str:
    figures = [
        f"coalesce(sum(amount) FILTER (part = '{name}'), 0) AS {name}"
        for name in disclosure.columns
    ]
    columns = [*_LABELS, *figures, *(["sum(amount) AS total"] if len(figures) > 1 else [])]
    if disclosure not in OF_DIRECT:
        columns.insert(0, "treaty")
    elif disclosure.name == "profit":
        columns.append("treaty")
    return (
        f"SELECT run_id, valuation_date, {', '.join(columns)} FROM stored.ifrs17_lines "
        f"WHERE disclosure = '{disclosure.name}' GROUP BY ALL"
    )


DISCLOSURE_VIEWS = {f"ifrs17_{name}": _query(one) for name, one in DISCLOSURES.items()}

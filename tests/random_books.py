"""Seeded random policies and bases that reach the corners: leap days, old ages, zero interest."""

from datetime import date, timedelta

from reference import METHODS


def random_entry(random, name):
    entry = {
        "name": name,
        "match": {"product": name},
        "table": random.choice(["tmi-2011", "tmi-2019", "cso-1958", "cso-1980", "cso-1980-basic"]),
        "interest": random.choice([0, -0.01, 0.02, 0.045, 0.06, 0.11]),
        "method": random.choice(METHODS),
        "claims": random.choice(["end_of_year", "mid_year", "immediate", "continuous", 1.03]),
        "premiums": random.choice(["annual", "annual", "continuous"]),
        "timing": random.choice(["interpolated", "mean", "terminal"]),
        "mortality_multiple": random.choice([1, 1, 0.7, 1.4]),
        "floor_at_zero": random.random() < 0.6,
        "deficiency": random.random() < 0.6,
        "zillmer": {
            "rate": 0.03,
            "of": random.choice(["sum_assured", "single_premium", "premium_sum"]),
        },
        "new_jersey": random.choice(
            [{}, {"years": 20}, {"years": 20, "capped": True}, {"years": 1}]
        ),
        "expenses": {"initial": 0.002, "commission": 0.3, "collection": 0.03, "maintenance": 0.001},
    }
    entry["zillmer"] |= random.choice([{}, {"years": 1}, {"years": 5}])
    return entry | random.choice([{}, {}, {"last_age": 90}])


def random_policy(random, number, products):
    plan = random.choice(["whole_life", "term", "endowment", "pure_endowment"])
    term = None if plan == "whole_life" else random.choice([1, 2, 10, 20, 21, 35, 60])
    awkward = [
        date(2020, 2, 29),
        date(2025, 12, 31),
        date(2025, 1, 1),
        date(2015, 12, 31),
        date(2019, 8, 31),
    ]
    ordinary = date(2025, 12, 31) - timedelta(random.randrange(365 * min((term or 50) + 1, 50)))
    assured = random.randrange(1, 2000) * 1_000_000
    policy = {
        "policy_id": f"{number:06}",
        "product": random.choice(products),
        "plan": plan,
        "issue_date": random.choice(awkward) if random.random() < 0.2 else ordinary,
        "issue_age": random.randrange(0, 80),
        "sex": random.choice("MF"),
        "sum_assured": assured,
        "term": term,
        "premium_term": random.choice([None, None, 1, random.randint(1, term or 40)]),
        "premium_frequency": random.choice([1, 2, 4, 12]),
        "gross_premium": random.choice([None, round(assured * random.uniform(0.001, 0.06), 2)]),
        "status": random.choice(["active"] * 9 + ["paid_up"]),
        "mortality_multiple": random.choice([None, None, None, 1.5, 3.0]),
        "cash_value": random.choice([None, round(assured * random.uniform(0, 0.5))]),
        "ceded_share": random.choice([None, 0.3]),
        "lives": random.choice(["single", "single", "joint_life", "last_survivor"]),
    }
    second = {"sex_2": random.choice("MF"), "issue_age_2": random.randrange(0, 80)}
    return policy | (second if policy["lives"] != "single" else dict.fromkeys(second))


def random_book(random, count, entries=12):
    basis = {"basis": [random_entry(random, f"basis-{n}") for n in range(entries)]}
    products = [entry["name"] for entry in basis["basis"]]
    return [random_policy(random, number, products) for number in range(count)], basis

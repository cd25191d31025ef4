from datetime import UTC, date, datetime

import pytest

from valuation import ValuationError
from valuation.files.named import filled
from valuation.flows.periods import Period, last_period_end, matching_files


@pytest.mark.parametrize(
    ("scheduled", "zone", "period", "expected"),
    [
        ("2025-12-31T17:30", "Asia/Jakarta", "year", "2025-12-31"),
        ("2025-12-31T16:59", "Asia/Jakarta", "year", "2024-12-31"),
        ("2026-01-01T02:00", "America/New_York", "year", "2024-12-31"),
        ("2026-08-20T00:00", "UTC", "year", "2025-12-31"),
        ("2026-08-20T00:00", "UTC", "quarter", "2026-06-30"),
        ("2024-02-29T19:00", "Asia/Jakarta", "month", "2024-02-29"),
    ],
)
def test_date_is_the_last_period_end_in_the_users_zone(scheduled, zone, period, expected):
    moment = datetime.fromisoformat(scheduled).replace(tzinfo=UTC)
    assert str(last_period_end(moment, zone, Period(period))) == expected


def test_default_schedules():
    assert [period.default_cron for period in Period][:2] == ["0 2 1 1 *", "0 2 1 1,4,7,10 *"]


def test_patterns(tmp_path):
    day = date(2025, 12, 31)
    for name in ("b-20251231.csv", "a-20251231.csv", "a-20241231.csv"):
        (tmp_path / name).touch()
    assert filled("{year}/{month}/{date}.csv", day) == "2025/12/2025-12-31.csv"
    assert [path.name[0] for path in matching_files("*-{date:%Y%m%d}.csv", day, tmp_path)] == [
        "a",
        "b",
    ]
    with pytest.raises(ValuationError, match="is not known"):
        filled("{dat}.csv", day)


def test_lock_files_are_no_extracts(tmp_path):
    for name in "a.xlsx", "~$a.xlsx", "._a.xlsx":
        (tmp_path / name).touch()
    assert matching_files("*.xlsx", date(2025, 12, 31), tmp_path) == [tmp_path / "a.xlsx"]

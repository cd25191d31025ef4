"""Which date a scheduled run values, and which files it reads for it."""

import glob
from datetime import date, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from zoneinfo import ZoneInfo

from valuation.files.litter import is_litter
from valuation.files.named import filled


class Period(StrEnum):
    year = "year"
    quarter = "quarter"
    month = "month"

    @property
    def months(self) -> int:
        return {"year": 12, "quarter": 3, "month": 1}[self]

    @property
    def default_cron(self) -> str:
        """Two in the morning after each period's last day."""
        return f"0 2 1 {','.join(map(str, range(1, 13, self.months)))} *"


def last_period_end(scheduled: datetime, timezone: str, period: Period) -> date:
    """The latest period end that had closed, in the user's zone, by the scheduled time."""
    local = scheduled.astimezone(ZoneInfo(timezone))
    first_month = (local.month - 1) // period.months * period.months + 1
    return date(local.year, first_month, 1) - timedelta(days=1)


def matching_files(pattern: str, day: date, folder: Path) -> list[Path]:
    name = filled(pattern, day)
    if (folder / name).exists():
        return [folder / name]
    found = glob.glob(name, root_dir=folder)  # noqa: PTH207
    return sorted(folder / one for one in found if not is_litter(one))

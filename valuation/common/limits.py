"""Bounds on input, set above anything real so that damaged files are refused quickly."""

from datetime import date

from valuation.errors import ValuationError

LINE_BYTES = 100_000
COLUMNS = 500
TITLE_ROWS = 100
WORKBOOK_UNPACKED_BYTES = 1536 * 2**20
GZIP_RATIO = 200
SHEET_CELLS = 50_000_000
# For a sheet in which under a tenth of them hold anything.
SPARSE_SHEET_CELLS = 4_000_000
SETTINGS_FILE_BYTES = 20 * 2**20

# A double holds every cent up to 9e13.
AMOUNT = 10**13
STUDY_CELLS = 3_000_000
# Of one policy, that its fund pays for.
FUND_RIDERS = 30
TERM = 200
ISSUE_AGE = 150
LAST_AGE = 1000
MORTALITY_MULTIPLE = 50
# Lower, so that a bare 25 meant as 25% is refused.
EXTRA_MORTALITY = 20
LOAN_RATE = 1
# Per unit of sum assured.
BENEFIT = 50
# Claims a year for each life, which for hospital cash are days.
INCIDENCE = 366
LOSS_RATIO = 10
PREMIUM_SCALE = AMOUNT
# Of any section, and of any other list in a basis that has no limit of its own.
BASIS_ENTRIES = 1000
LISTED_VALUES = 100_000
SENSITIVITIES = 50
GROUPINGS = 20
SETTINGS_DEPTH = 10
# A mortality table, or a table by age, that reaches this age is taken to be whole.
OLD_AGE = 99
FIRST_YEAR = 1850
LAST_YEAR = 2200


def check_dates(as_at: date, through: int | None = None) -> None:
    if not FIRST_YEAR <= as_at.year <= LAST_YEAR:
        raise ValuationError(f"The date {as_at} is not between {FIRST_YEAR} and {LAST_YEAR}.")
    if through is not None and not as_at < date(min(max(through, 1), 9999), 12, 31):
        raise ValuationError(f"There is no year-end after {as_at} to project to by {through}.")
    if through is not None and through > as_at.year + TERM:
        raise ValuationError(f"A projection can run for at most {TERM} years, not to {through}.")

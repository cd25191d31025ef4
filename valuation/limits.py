"""Bounds on input, set above anything real so that damaged files are refused quickly."""

LINE_BYTES = 100_000
COLUMNS = 500
TITLE_ROWS = 100
WORKBOOK_UNPACKED_BYTES = 1536 * 2**20
SHEET_CELLS = 50_000_000
SETTINGS_FILE_BYTES = 20 * 2**20

# A double holds every cent up to 9e13.
AMOUNT = 10**13
TERM = 200
ISSUE_AGE = 150
LAST_AGE = 1000
MORTALITY_MULTIPLE = 50
BASIS_ENTRIES = 1000
FIRST_YEAR = 1850
LAST_YEAR = 2200

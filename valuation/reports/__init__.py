"""The workbook, the page and the CSV files of a run."""

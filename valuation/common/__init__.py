"""What every stage uses: limits, words, money, and helpers for frames and DuckDB."""

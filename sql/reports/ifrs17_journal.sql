-- One row per entry and account, with the user's code for it if it has one.
SELECT
    currency, portfolio, treaty, entry, account_name AS account,
    nullif(account, account_name) AS code, debit, credit
FROM ifrs17_journal
ORDER BY currency, portfolio, treaty NULLS FIRST, position, credit > 0, account_name

-- One row per group and month from the date: the closing projection, undiscounted.
FROM stored.ifrs17_cash_flows

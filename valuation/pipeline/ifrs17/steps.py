"""The order of the steps, which follow the valuation and its movement."""

from dataclasses import replace

import polars as pl

from valuation.ifrs17.findings import Findings
from valuation.ifrs17.ledger.amounts import given_by_policy
from valuation.pipeline.ifrs17.accounting import close_accounts
from valuation.pipeline.ifrs17.chain import Chain, Work
from valuation.pipeline.ifrs17.grouping import group_partition
from valuation.pipeline.ifrs17.ledger import Ledger, deal_entries, post_pile
from valuation.pipeline.ifrs17.measuring import measure_partition
from valuation.pipeline.ifrs17.new_business import total_new_policies, value_new_covers
from valuation.pipeline.job import Job
from valuation.pipeline.runner import Runner
from valuation.pipeline.valuing import Partition


def measure_groups(
    job: Job, chain: Chain, partitions: list[Partition], ledger: Ledger, runner: Runner
) -> Findings:
    rolls, by_policy = chain.period.opening is not None, list(given_by_policy(ledger.rows))
    count = max(len(partitions), len(ledger.blocks) // 2) if by_policy else 0
    work = [
        Work(p.number, chain, p.opening if rolls else None, p.sources, count) for p in partitions
    ]
    met = pl.concat(runner.map("Grouping covers", group_partition, job, work)).unique()

    if (new := met.drop_nulls("cohort")).height:
        first = new.group_by("portfolio", "cohort").agg(pl.min("first_issue")).iter_rows()
        period = chain.period.with_cohorts({(name, year): day for name, year, day in first})
        chain = replace(chain, period=period)
        work = [one._replace(chain=chain) for one in work]
        runner.map("Valuing new covers", value_new_covers, job, work)
        if partitions[0].has_riders:
            runner.call("Testing new policies", total_new_policies, job)
    runner.map("Measuring groups", measure_partition, job, work)

    strays = []
    if by_policy:
        runner.map("Sorting the ledger", deal_entries, job, [(one, count) for one in ledger.blocks])
        original = [name for name, one in chain.treaties.items() if one.terms == "original"]
        each = [(pile, by_policy, chain.period, original) for pile in range(count)]
        strays = runner.map("Posting the ledger", post_pile, job, each)
    return runner.call("Closing the accounts", close_accounts, job, work[0], met, strays)

"""The order of the steps, which follow the valuation and its movement."""

import polars as pl

from valuation.pipeline.ifrs17.accounting import close_accounts
from valuation.pipeline.ifrs17.chain import Chain
from valuation.pipeline.ifrs17.grouping import Work, group_partition, total_new_policies
from valuation.pipeline.ifrs17.measuring import measure_partition
from valuation.pipeline.job import Job
from valuation.pipeline.runner import Runner
from valuation.pipeline.valuing import Partition


def measure_groups(
    job: Job, chain: Chain, partitions: list[Partition], runner: Runner
) -> list[str]:
    """Returns the notes for the user."""
    rolls = chain.period.opening is not None
    work = [Work(p.number, chain, p.opening if rolls else None, p.sources) for p in partitions]
    met = pl.concat(runner.map("Grouping covers", group_partition, job, work)).unique()
    if partitions[0].has_riders and rolls:
        runner.call("Testing new policies", total_new_policies, job)
    runner.map("Measuring groups", measure_partition, job, work)
    return runner.call("Closing the accounts", close_accounts, job, chain, met)

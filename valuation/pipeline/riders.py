"""Brings each rider that a fund pays for to its host's partition. Memory stays bounded.

Hosts and riders are dealt into piles by their policy's id, so that a pile can be linked by itself.
"""

import polars as pl

from valuation.pipeline import piles
from valuation.pipeline.job import Job
from valuation.pipeline.runner import Runner
from valuation.portfolio import hosts
from valuation.store.run import written_parts


def link_riders(job: Job, runner: Runner) -> pl.DataFrame:
    """Returns the strays, whose partitions must be read again."""
    parts = job.records.partitions
    runner.map("Listing riders", deal_covers, job, parts)
    return pl.concat(runner.map("Finding riders' hosts", link_pile, job, parts))


def deal_covers(job: Job, part: int) -> None:
    basis = job.basis
    names = ["policy_id", "line", "currency", "exclusion", "exit_date", "basis"]
    policies = job.records.policies(part, list({*names, *hosts.rider_columns(basis)}))
    covers = hosts.hosts_and_riders(policies, basis, part)
    piles.deal_by_policy(job, piles.path(job, "to_link", part), covers)


def link_pile(job: Job, pile: int) -> pl.DataFrame:
    riders, strays = hosts.link(piles.gathered(written_parts(job.scratch / "to_link"), pile))
    piles.deal(
        job, piles.path(job, "linked", pile), riders, riders["part"], len(job.records.partitions)
    )
    return strays


def store_riders(job: Job, part: int) -> None:
    """A row for each of the partition's policies, once those are final."""
    policies = job.records.policies(part, ["policy_id", "basis", "definition"])
    riders = piles.gathered(written_parts(job.scratch / "linked"), part)
    job.store("riders", hosts.riders_of(policies, riders, job.basis).to_frame(), part)

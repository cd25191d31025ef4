"""The parts of `make bench` that time other programs beside this one."""

import studies
from peers import contenders as reserving_peers


def peers(bench):
    count = bench.count // 5
    bench.compare(
        f"Six reserves for {count:,} policies in memory", reserving_peers(bench.folder, count)
    )


def lifelib(bench):
    import basic_term

    for kind in "lifelib's own", "varied":
        contenders = basic_term.contenders(bench.folder, bench.count // 5, kind == "varied")
        bench.compare(f"Four present values, {bench.count // 5:,} points, {kind}", contenders)


def lifelib_funds(bench):
    import cash_value

    count = bench.count // 50
    bench.compare(f"Charges on {count:,} funds", cash_value.contenders(bench.folder, count))


def actxps(bench):
    count = bench.count // 5
    bench.compare(f"A study of {count:,} policies", studies.contenders(bench.folder, count))

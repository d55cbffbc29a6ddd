"""What safety costs on the Grenoble trace, and how fast redundant plans are found."""

import sys
import time
from collections.abc import Iterator, Sequence
from itertools import product

from measure import SHARED, verdict

from twolsra import Network, Plan, solve
from twolsra.analysis._replay import Slice
from twolsra.files import read_network, read_survey
from twolsra.reports import replay, weak_points

RADIO = {"min_power": -25, "max_power": 0, "sensitivity": -90, "min_pdr": 0.7}
SECOND_DAY = "2018-01-12T16:32:22"
MAX_RANGE = {"sparse": 20, "tight": 16.5, "medium": 20, "dense": 20, "clustered": 25}


def table(header: Sequence[str], rows: Iterator[Sequence[object]]) -> None:
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
    print()


def size(plan: Plan) -> str:
    return f"{plan.size:,}" if plan.optimal else f"{plan.size:,} (bound {plan.lower_bound:,})"


def splits(slices: Sequence[Slice]) -> str:
    return f"{sum(part.split_by_plan for part in slices)} of {len(slices)}"


def grenoble_rows() -> Iterator[Sequence[object]]:
    survey = read_survey(SHARED / "real/grenoble_6tisch.k7.gz")
    first, second = survey.select(until=SECOND_DAY), survey.select(since=SECOND_DAY)
    today, tomorrow = first.network(**RADIO), second.network(**RADIO)

    def outcome(plan: Plan) -> list[object]:
        played, pieces = replay(second, plan, **RADIO), tomorrow.pieces(plan.at_max).max() + 1
        critical = len(weak_points(today, plan).plan.critical_motes)
        return [critical, pieces, splits(played.windows), splits(played.channels)]

    settings = [*product(["ignore"], [0, 1, 3, 6]), *product(["lost"], [0, 3])]
    for (missing, margin), redundant in product(settings, [False, True]):
        net = first.network(margin=margin, missing=missing, **RADIO)
        plan = solve(net, survive_mote_loss=redundant, per_island=True)
        motes = size(plan) + f", in {plan.islands} islands" * (plan.islands > 1)
        yield [missing, f"{margin} dB", "yes" if redundant else "no", motes, *outcome(plan)]
    yield ["", "full power", "", today.n, *outcome(Plan(today.ids, ~today.mask([])))]


def synthetic(kind: str, n: int) -> Network:
    ranges = {"r_min": 10, "r_max": MAX_RANGE[kind]} if kind in MAX_RANGE else {}
    return read_network(SHARED / f"instances/{kind}-{n}.csv", **ranges)


def timed(net: Network, method: str, mixed: bool) -> tuple[Plan, float]:
    start = time.perf_counter()
    plan = solve(net, method, mixed_links=mixed, survive_mote_loss=True)
    return plan, time.perf_counter() - start


def redundancy_rows(seconds_at_1000: list[float]) -> Iterator[Sequence[object]]:
    timed(synthetic("dense", 1000), "search", False)  # so that nothing is compiled on the clock
    for n in (1000, 10_000):
        for kind, mixed in [
            *((kind, False) for kind in [*MAX_RANGE, "shadowed"]),
            ("shadowed", True),
        ]:
            net = synthetic(kind, n)
            (quick, _), (best, seconds) = (timed(net, m, mixed) for m in ("search", "auto"))
            seconds_at_1000 += [seconds] * (n == 1000)
            name = f"`{kind}-{n}`{', mixed links' * mixed}"
            first = solve(net, mixed_links=mixed, survive_mote_loss=True, time_limit=0)
            yield [name, f"{first.size:,}", size(quick), size(best), f"{seconds:.1f}"]


def main() -> bool:
    outcomes = ["critical motes", "pieces on day 2", "windows split", "channels split"]
    table(["`--missing`", "margin", "redundant", "motes at max", *outcomes], grenoble_rows())
    seconds: list[float] = []
    methods = ["`--time-limit 0`", "`search`", "`auto`"]
    table(["network", *methods, "seconds, `auto`"], redundancy_rows(seconds))
    return verdict("redundancy at 1,000 motes in 30 s", f"{max(seconds):.1f} s", max(seconds) < 30)


if __name__ == "__main__":
    sys.exit(not main())

"""The radio protocol's long sweeps, on the mock radio.

python benchmarks/protocol.py [ideal] [loss] [large] [lora] [overflow] [crowd] [storms]
    [survey_time]
"""

import time
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import product
from random import Random
from statistics import median
from typing import Any

from measure import SHARED, run_chosen, verdict

from twolsra import Network, Plan, solve
from twolsra.files import read_network
from twolsra.fleet import GatewayError, survey_seconds
from twolsra.generators import shadowed, uniform
from twolsra.simulation import Simulation, SimulationResult, simulate

INTEL = "real/intel_mote_locs.txt"
RANGES = {
    "instances/vineyard-61.csv": (130, 1000),
    INTEL: (4.2, 6),
    "instances/sparse-200.csv": (10, 20),
    "instances/tight-200.csv": (10, 16.5),
    "instances/medium-200.csv": (10, 20),
    "instances/dense-200.csv": (10, 20),
    "instances/clustered-200.csv": (10, 25),
    "instances/tight-1000.csv": (10, 16.5),
}


def network(name: str, **levels: float) -> Network:
    if name not in RANGES:
        return read_network(SHARED / name)
    return read_network(SHARED / name, r_min=RANGES[name][0], r_max=RANGES[name][1], **levels)


def cost(outcome: SimulationResult) -> str:
    phases = outcome.phases.items()
    return ", ".join(f"{name} {p.frames:,} frames {p.seconds:,.0f} s" for name, p in phases)


def ideal() -> bool:
    met = True
    for name in [*list(RANGES)[1:-1], "instances/shadowed-200.csv"]:
        net = network(name)
        outcome, best = simulate(Simulation(net, ideal=True)), solve(net)
        heard = {(link.level, link.src - 1, link.dst - 1) for link in outcome.survey.links}
        true = {("min", *arc) for arc in net.arcs("min").tolist()}
        true |= {("max", *arc) for arc in net.arcs("max").tolist()}
        whole = all(link.heard == outcome.survey.beacons for link in outcome.survey.links)
        applied = outcome.committed and outcome.connected and len(outcome.max_power) == best.size
        figure = f"{len(heard & true)} of {len(true)} directions, {len(outcome.max_power)} at max"
        met &= verdict(
            f"ideal {name}", figure, heard == true and whole and applied and best.optimal
        )
    return met


def loss() -> bool:
    net = network(INTEL)
    runs = [simulate(Simulation(net, loss=0.2, seed=seed), min_pdr=0.5) for seed in range(100)]
    sizes = [len(run.max_power) for run in runs if run.committed]
    connected, best = sum(run.connected for run in runs), solve(net).size
    seconds = median(sum(phase.seconds for phase in run.phases.values()) for run in runs)
    figure = (
        f"{connected} connected, {len(sizes)} committed, {min(sizes)} to {max(sizes)} at max "
        f"(optimum {best}), median {seconds:.0f} simulated s"
    )
    met = connected == 100 and len(sizes) >= 95 and max(sizes) <= 1.15 * best
    return verdict("Intel lab, loss 0.2, 100 seeds", figure, met)


def large() -> bool:
    start = time.perf_counter()
    sim = Simulation(network("instances/tight-1000.csv"), loss=0.1)
    outcome = simulate(sim, min_pdr=0.5)
    wall = time.perf_counter() - start
    hops = max(
        mote.hops for mote in sim.client().status(range(1, sim.network.n + 1)).motes.values()
    )
    figure = f"{wall:.0f} s wall, {len(outcome.max_power)} at max, {hops} hops; {cost(outcome)}"
    met = outcome.committed and outcome.connected and wall <= 300
    return verdict("tight-1000, loss 0.1", figure, met)


class BusiestHour:
    """The most of any hour that one mote spends sending, from now on."""

    def __init__(self, sim: Simulation) -> None:
        self._airtime = sim.medium.model.airtime_ms / 1000
        self._starts: dict[object, list[float]] = defaultdict(list)
        sim.medium.taps.append(lambda sent: self._starts[sent.sender].append(sent.seconds))

    def share(self) -> float:
        frames = max(
            bisect_left(times, start + 3600 + self._airtime) - at
            for times in self._starts.values()
            for at, start in enumerate(times)
        )
        return frames * self._airtime / 3600


def lora() -> bool:
    sim = Simulation(network(INTEL), radio="lora")
    busiest, outcome = BusiestHour(sim), simulate(sim)
    figure = f"busiest hour {busiest.share():.2%}; {cost(outcome)}"
    return verdict("Intel lab, LoRa SF7", figure, outcome.committed and busiest.share() <= 0.01)


def overflow() -> bool:
    outcome = simulate(Simulation(network("instances/clustered-200.csv"), table_size=16))
    full = len(outcome.survey.overflowed)
    figure = f"{full} overflowed, committed {outcome.committed}, {len(outcome.max_power)} at max"
    return verdict("clustered-200, 16 entries", figure, bool(full) and outcome.connected)


# Motes with an `on_receive` search for neighbours from the start.
CROWDS: dict[str, dict[str, Any]] = {
    "awake": {"on_receive": lambda *frame: None},
    "asleep": {"sleep": True, "interval": 600, "loss": 0.1},
}


def options() -> Namespace:
    parser = ArgumentParser(description=__doc__, formatter_class=RawDescriptionHelpFormatter)
    parser.add_argument("sweeps", nargs="*", help="all, if none is named")
    add = parser.add_argument_group("the crowd").add_argument
    add("--seeds", type=int, default=1, help="how many")
    add("--first-seed", type=int, default=0)
    add("--motes", type=int, nargs="+", default=[80, 130])
    add("--conditions", nargs="+", choices=CROWDS, default=list(CROWDS))
    add("--radio", choices=["espnow", "nrf24", "lora"], default="espnow")
    return parser.parse_args()


def commits_in_a_room(motes: int, condition: str, radio: str, seed: int) -> bool:
    start = time.process_time()
    room = Network.from_positions([(at % 8, at // 8) for at in range(motes)], 1, 50)
    outcome = simulate(Simulation(room, seed=seed, radio=radio, **CROWDS[condition]))
    result = outcome.failure or f"{len(outcome.max_power)} at max"
    cpu = time.process_time() - start
    print(f"       seed {seed}: {result}; {cpu:.0f} s of CPU; {cost(outcome)}", flush=True)
    # With no loss and no batteries to spare, the best plan has every mote at min.
    is_best = condition == "asleep" or not outcome.max_power
    return outcome.committed and outcome.connected and is_best


def crowd() -> bool:
    chosen, met = options(), True
    seeds = range(chosen.first_seed, chosen.first_seed + chosen.seeds)
    for motes, condition in product(chosen.motes, chosen.conditions):
        failed = [s for s in seeds if not commits_in_a_room(motes, condition, chosen.radio, s)]
        figure = f"{len(seeds) - len(failed)} of {len(seeds)}, failed seeds: {failed or 'none'}"
        met &= verdict(f"{motes} motes in one room, {condition}", figure, not failed)
    return met


class Deployer:
    """Deploys plans, and notes in `mixed` each moment at which the invariant is broken."""

    def __init__(self, sim: Simulation) -> None:
        self._sim = sim
        # The plans of which one must be whole: the last to be committed, and any since.
        self._allowed = [set(sim.network.ids)]
        self.mixed: list[float] = []
        sim.watchers.append(self._check)

    def _check(self) -> None:
        at_min = set(self._sim.running()) - set(self._sim.max_power())
        if all(at_min & plan for plan in self._allowed):
            self.mixed.append(self._sim.now)

    def deploy(self, plan: Plan) -> bool:
        self._allowed.append(set(plan.max_power))
        at_max, at_min = (
            map(self._sim.address_of, ids) for ids in (plan.max_power, plan.min_power)
        )
        with suppress(GatewayError):
            if self._sim.client().deploy(max_power=at_max, min_power=at_min).committed:
                del self._allowed[:-1]
                return True
        return False


def storm(seed: int) -> bool:
    """Three deployments under random reboots and power cuts, then two deaths. Is all well?"""
    random = Random(seed)
    net = random.choice([uniform, shadowed])(30, degree=9, seed=seed)
    sim = Simulation(net, seed=seed, loss=random.choice([0, 0.1, 0.2]))
    deployer = Deployer(sim)
    for _ in range(3):
        for mote in random.sample(net.ids, 6):
            sim.after(random.uniform(0, 12), partial(sim.reboot, mote))
        for mote in random.sample(net.ids, 3):
            sim.storage(mote).cut_power(write=random.randint(1, 10), kept=random.randrange(19))
        plan = solve(net, "greedy", order=random.sample(net.ids, net.n))
        deployer.deploy(plan)
    sim.run(20)
    committed = deployer.deploy(plan)
    for mote in random.sample(net.ids[1:], 2):
        sim.kill(mote)
    sim.run(12 * sim.heartbeat_seconds)
    return committed and not deployer.mixed and sim.pieces() == sim.pieces(full_power=True)


def storms() -> bool:
    failed = [seed for seed in range(200) if not storm(seed)]
    return verdict("200 storms of faults", f"failed seeds: {failed or 'none'}", not failed)


def survey_time() -> bool:
    """The estimate, given the true mean number of neighbours, against surveys of sleeping sites."""
    met = []
    for name, radio in product((INTEL, "instances/vineyard-61.csv"), ("espnow", "lora")):
        net = network(name)
        sim = Simulation(net, radio=radio, sleep=True, interval="10min")
        sim.run(3600)
        client, start, neighbours = sim.client(), sim.now, round(len(net.arcs("max")) / net.n)
        expected = survey_seconds(client.identify(), net.n, neighbours, 32, has_leaves=False)
        client.survey(range(1, net.n + 1))
        took = sim.now - start
        figure = f"estimated {expected / 60:.0f} min, took {took / 60:.0f} min"
        what = f"{name}, {radio}, {neighbours} neighbours"
        met.append(verdict(what, figure, 2 / 3 < expected / took < 3 / 2))
    return all(met)


SWEEPS: list[Callable[[], bool]] = [ideal, loss, large, lora, overflow, crowd, storms, survey_time]

if __name__ == "__main__":
    options()  # so that a bad option is refused before any sweep
    run_chosen(SWEEPS)

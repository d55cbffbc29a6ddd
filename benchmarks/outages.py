"""No reading is lost: long outages, and storms of power cuts. Asleep, a tenth of frames lost.

python benchmarks/outages.py [host_away] [gateway_off] [storms] [restarts]
"""

import csv
import logging
import os
import signal
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from functools import partial
from itertools import product
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from random import Random
from statistics import median
from typing import Any

from lifetime import DAY, HOUR, deployed, sleeping
from measure import run_chosen, verdict
from protocol import INTEL, network

from twolsra import Network
from twolsra.fleet import collect, create_site
from twolsra.fleet.collecting import _collect
from twolsra.generators import shadowed, uniform
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import Host, run_readings, settle
from twolsra.simulation._rehearsal import enrol_simulation
from twolsra.simulation._sensors import made_at

INTERVAL = 600


def has_route(sim: Simulation, mote: Any) -> bool:
    """Its chain of parents ends at the gateway."""
    for _ in sim.network.ids:
        if mote == sim.gateway:
            return True
        readings: Any = sim.mote(mote)._readings
        route = readings and readings.as_parent.route
        if not route or not route.parent:
            break
        mote = sim.id_of(route.parent.address)
    return False


class Timekeeper(Host):
    """Also notes when each reading was made, and when it came."""

    def __init__(self, sim: Simulation) -> None:
        super().__init__(sim)
        self.came: dict[bytes, float] = {}

    def run(self, seconds: float) -> None:
        known = len(self.payloads)
        super().run(seconds)
        self.came |= dict.fromkeys(list(self.payloads)[known:], self._sim.now)


def outage(name: str, gateway_is_off: bool, days: float = 7) -> bool:
    sim = deployed(sleeping(network(INTEL)))
    motes = [mote for mote in sim.network.ids if mote != sim.gateway]
    host, sensors = Timekeeper(sim), sim.send_readings()
    host.run(HOUR)
    if gateway_is_off:
        sim.kill(sim.gateway)
    sim.run(days * DAY)
    if gateway_is_off:
        sim.reboot(sim.gateway)
        sim.run(1)
    returned, owed, routed = sim.now, sensors.sent, dict[int, float]()
    while sim.now < returned + 3 * DAY and len(host.payloads) < sensors.sent - len(motes):
        for place, mote in enumerate(motes):
            if place not in routed and has_route(sim, mote):
                routed[place] = sim.now
        host.run(20 if len(routed) < len(motes) or sim.now < returned + 3 * HOUR else 60)
    drained = sim.now
    sensors.stop()
    for _ in range(120):
        host.run(60)
    waits = [
        came - made_at(payload)
        for payload, came in host.came.items()
        if made_at(payload) >= routed.get(int.from_bytes(payload[:2]), returned)
    ]
    late = sum(wait > 2 * INTERVAL for wait in waits)
    text = (
        f"{len(host.payloads):,} of {sensors.sent:,} arrived, "
        f"{host.payloads.total() - len(host.payloads)} twice; all routes back after "
        f"{(max(routed.values()) - returned) / 60:.0f} min; the slowest of {len(waits):,} new "
        f"readings took {max(waits) / INTERVAL:.1f} intervals, and {late} over two; "
        f"the backlog of {owed:,} took {(drained - returned) / HOUR:.0f} h"
    )
    return verdict(name, text, host.payloads.total() == len(host.came) == sensors.sent and not late)


def host_away() -> bool:
    return outage("Intel lab, host away for 7 days", gateway_is_off=False)


def gateway_off() -> bool:
    return outage("Intel lab, gateway off for 7 days", gateway_is_off=True)


class RemoteCable:
    """The gateway's cable, for a `collect` that runs in a process of its own."""

    def __init__(self, pipe: Connection) -> None:
        self._pipe, self._now = pipe, 0.0

    def write(self, data: bytes) -> None:
        self._pipe.send(data)

    def read(self, timeout: float) -> bytes:
        self._pipe.send(timeout)
        data, self._now = self._pipe.recv()
        return bytes(data)

    def now(self) -> float:
        return self._now


def collect_until_killed(
    sim: Simulation, folder: Path, is_over: Callable[[], bool], random: Random
) -> None:
    """The kill comes while the process is at work on the last answer that it was given."""
    ours, theirs = Pipe()
    if not (pid := os.fork()):
        try:
            _collect._POLL_SECONDS, _collect._RETRY_SECONDS = 5, 0
            logging.disable()
            collect(folder / "site.toml", RemoteCable(theirs), output=folder / "readings.csv")
        finally:
            os._exit(0)
    theirs.close()
    cable, began = sim.transport(), sim.now
    try:
        while True:
            if isinstance(request := ours.recv(), bytes):
                cable.write(request)
                continue
            ours.send((data := cable.read(request), sim.now - began))
            if is_over() and (b"data=" in data or not data):
                break
        time.sleep(random.uniform(0, 0.003))
    except (EOFError, OSError):  # it found no gateway at its start
        sim.run(1)
    os.kill(pid, signal.SIGKILL)
    os.waitpid(pid, 0)


STORM_SECONDS = 600


def storm(seed: int, folder: Path) -> tuple[int, int, int]:
    """The readings accepted, and how many of those were lost, and came twice."""
    random = Random(seed)
    net = random.choice([uniform, shadowed])(6, degree=3, seed=seed)
    site = create_site(folder / "site.toml", radio="nrf24", interval=60, sleep=True)
    sim = sleeping(net, 60, radio="nrf24", seed=seed, key=site.key)
    enrol_simulation(site.path, sim)
    offered, accepted = 0, set[str]()

    def offer(mote: Any) -> None:
        nonlocal offered
        offered += 1
        payload = offered.to_bytes(4)
        if mote in sim.running() and sim.mote(mote).send_to_gateway(payload):
            accepted.add(payload.hex())

    def cut(mote: Any) -> None:
        sim.storage(mote).cut_power(write=random.randint(1, 4), kept=random.randrange(200))

    def black_out() -> None:
        for mote in net.ids:
            sim.reboot(mote)

    at = partial(random.uniform, 0, STORM_SECONDS)
    for mote in net.ids:
        for _ in range(10):
            sim.after(at(), partial(offer, mote))
        for _ in range(2):
            sim.after(at(), partial(cut, mote))
        sim.after(at(), partial(sim.reboot, mote))
    burst, bursting = at(), random.choice(net.ids)
    for _ in range(70):  # two pages of the log
        sim.after(burst + random.uniform(0, 20), partial(offer, bursting))
    sim.after(burst + random.uniform(0, 20), partial(cut, bursting))
    sim.after(at(), black_out)
    while sim.now < STORM_SECONDS + 30:
        end = sim.now + random.uniform(10, 200)
        collect_until_killed(sim, folder, lambda end=end: sim.now > end, random)  # type: ignore[misc]
        sim.run(random.choice([0, 0, 60]))

    def is_done() -> bool:
        logs = (sim.mote(mote)._readings for mote in sim.running())
        is_empty = all(each is not None and not len(each._log) for each in logs)
        return (is_empty and len(sim.running()) == net.n) or sim.now > 3 * HOUR

    while not is_done():
        collect_until_killed(sim, folder, is_done, random)
    with open(folder / "readings.csv") as file:
        rows = Counter(row["payload"] for row in csv.DictReader(file))
    return len(accepted), len(accepted - rows.keys()), rows.total() - len(rows)


def storms(seeds: range = range(1000)) -> bool:
    counts = {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as folder:
            counts[seed] = storm(seed, Path(folder))
    accepted, lost, twice = map(sum, zip(*counts.values(), strict=True))
    failed = [seed for seed, (_, *faults) in counts.items() if any(faults)]
    text = f"{accepted:,} accepted, {lost} lost, {twice} twice; failed seeds: {failed or 'none'}"
    return verdict(f"{len(seeds):,} storms of power cuts and kills", text, not failed)


def radio_time_behind(relay: int, seconds: int, seed: int) -> float:
    """The most of any mote behind a relay that restarts so often, in a chain of six."""
    chain = Network.from_positions([(2 * at, 0) for at in range(6)], 1, 2)
    sim = sleeping(chain, INTERVAL, seed=seed)
    sim.run(2 * INTERVAL)
    settle(sim)
    for at in range(seconds, 4 * HOUR, seconds):
        sim.after(at, partial(sim.reboot, chain.ids[relay]))
    run = run_readings(sim, 4 * HOUR)
    return max(run.radio_on[mote] for mote in chain.ids[relay + 1 :])


def restarts() -> bool:
    cases = product((1, 2, 3), (120, 180, 300, 420, 600), range(16))
    shares = [radio_time_behind(*case) for case in cases]
    over = sum(share >= 0.05 for share in shares)
    text = f"median {median(shares):.1%}, most {max(shares):.1%}; {over} of {len(shares)} reach 5%"
    return verdict("Radio time behind a relay that keeps restarting", text, not over)


SWEEPS: list[Callable[[], bool]] = [host_away, gateway_off, storms, restarts]

if __name__ == "__main__":
    run_chosen(SWEEPS)

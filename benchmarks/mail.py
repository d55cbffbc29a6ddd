"""The way down to the motes, on the Intel lab: asleep, with a tenth of frames lost.

python benchmarks/mail.py [messages] [alarms] [update] [storms] [FIRST_SEED LAST_SEED]
"""

import math
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from random import Random
from statistics import median, quantiles
from typing import Any

from lifetime import DAY, HOUR
from measure import run_chosen, verdict
from protocol import INTEL, network

from twolsra import solve
from twolsra.fleet import Delivery, GatewayError, Progress, decrypt, read_site
from twolsra.fleet.collecting._journal import Journal, journal_path
from twolsra.fleet.mail import _receipts
from twolsra.simulation._readings_run import Host, run_readings, settle

sys.path.append(str(Path(__file__).parents[1] / "tests/helpers"))
from remote import Remote  # type: ignore[import-not-found]

_receipts._POLL_SECONDS = 10  # the cable would else take most of the run's time
LAB = network(INTEL)
INTERVAL = 600


@contextmanager
def lab(**options: Any) -> Iterator[Remote]:
    """Under the plan with the fewest motes at max, which has the longest routes."""
    with tempfile.TemporaryDirectory() as folder:
        site = Remote(folder, LAB, **{"interval": INTERVAL, "loss": 0.1} | options)
        site.sensors.accepted = []
        for mote in solve(LAB).min_power:
            site.sim.set_by_cable(mote, "min")
        site.sim.run(20 * site.sim.mote(site.sim.gateway)._readings.schedule.period / 1000)
        yield site


def messages() -> bool:
    waits, random = [], Random(0)
    with lab() as site:
        sim = site.sim
        arrivals: list[float] = []
        sim.on_message = lambda *_: arrivals.append(sim.now)
        for _ in range(100):
            arrivals.clear()
            began = sim.now
            sent = site.fleet().send(random.choice(LAB.ids[1:]), b"open the tap")
            waits.append(arrivals[0] - began if sent.done and len(arrivals) == 1 else math.inf)
    in_time = sum(wait <= 2 * INTERVAL for wait in waits)
    text = f"{in_time} of 100; median {median(waits):.0f} s, slowest {max(waits):.0f} s"
    return verdict("A message arrives once, within two intervals", text, in_time >= 95)


def delays(site: Remote, urgent: bool) -> list[float]:
    """Of five readings from each mote, a minute apart."""
    sim, host, made = site.sim, Host(site.sim), {}
    came: dict[bytes, float] = {}
    host.on_arrival = lambda arrival: came.setdefault(arrival.payload, sim.now)
    for mote in [*LAB.ids[1:]] * 5:
        made[name := f"!{sim.now:.0f}".encode()] = sim.now
        sim.mote(mote).send_to_gateway(name, urgent=urgent)
        host.run(60)
    host.run(3 * INTERVAL)
    return [came.get(name, math.inf) - at for name, at in made.items()]


def alarms() -> bool:
    idle, urgent, waiting = [], [], []
    # How the meetings near the gateway happen to fall moves one site's delays by a tenth.
    for seed in range(8):
        with lab(seed=seed) as site:
            Host(site.sim).run(HOUR)
            idle += delays(site, urgent=False)
            for board in site.sim._boards[1:]:  # a week's readings, as if the host had been away
                for _ in range(7 * DAY // INTERVAL):
                    board.mote._readings._log.add(12, bytes(12), 0)
            site.sim.run(2 * HOUR)
            urgent += delays(site, urgent=True)
            waiting.append(sum(len(board.mote._readings._log) for board in site.sim._boards))

    def spread(each: list[float]) -> str:
        return f"median {median(each):.0f} s, 95% in {quantiles(each, n=20)[-1]:.0f} s"

    text = f"{spread(urgent)}; a reading on an idle site, {spread(idle)}; {min(waiting):,} wait"
    is_as_quick = sum(urgent) <= 1.1 * sum(idle)
    return verdict("An alarm behind a week's backlog", text, is_as_quick)


def update_on(radio: str, interval: int, seed: int) -> bool:
    steps: dict[str, Progress] = {}
    times: dict[str, float] = {}
    with lab(radio=radio, interval=interval, seed=seed) as site:
        sim = site.sim
        settle(sim)
        usual = run_readings(sim, 18 * interval)

        def note(step: Progress) -> None:
            steps[step.phase], times[step.phase] = step, sim.now

        before, began = sim.ledger(), sim.now
        updated = site.fleet(note).update(site.program("x = 1\n" * 683), motes=LAB.ids)
        ended = sim.now
        spent = {mote: (each - before[mote]) for mote, each in sim.ledger().items()}
    del spent[sim.gateway]
    days = [each.on / (DAY * usual.radio_on[mote]) for mote, each in spent.items()]
    ma, usual_ma = (run.energy(radio).motes for run in (replace(usual, ledger=spent), usual))
    charge = max(ma[mote] / usual_ma[mote] for mote in ma) * (ended - began) / DAY
    sending = max((each.sending_min + each.sending_max) / each.total for each in spent.values())
    text = (
        f"{len(updated.done)} of 54 keep it; on all after {(times['copy'] - began) / 60:.0f}"
        f" min, and confirmed after {(ended - began) / 60:.0f}, where the command said "
        f"{steps['estimate'].seconds / 60:.0f}; {sum(days) / len(days):.2f} days' radio time on "
        f"average, and {max(days):.2f} at most; with the board, at most {charge:.2f} days' charge;"
        f" the busiest sends for {sending:.2%} of the time"
    )
    is_met = updated.complete and (radio != "espnow" or (ended - began < HOUR and max(days) < 2))
    return verdict(f"4 KB on {radio}", text, is_met and (radio != "lora" or sending <= 0.01))


def update() -> bool:
    cases = [("espnow", INTERVAL, seed) for seed in range(8)]
    cases += [("nrf24", INTERVAL, 0), ("lora", 2 * HOUR, 0)]
    return sum(not update_on(*case) for case in cases) == 0


class HostKilled(BaseException):
    pass


def stir(site: Remote, random: Random, is_over: list[bool]) -> None:
    """Soon: 8 cuts in a write, 4 others, 2 motes off for a while, and the host killed."""
    sim = site.sim

    def kill_host() -> None:
        if not is_over:
            raise HostKilled

    for mote in random.sample(sim.running(), 8):
        sim.storage(mote).cut_power(write=random.randint(1, 25), kept=random.randrange(700))
    for mote in [*random.sample(sim.running(), 3), sim.gateway]:
        sim.after(random.uniform(0, 900), partial(sim.reboot, mote))
    for mote in random.sample(sim.running()[1:], 2):
        sim.after(off := random.uniform(0, 300), partial(sim.kill, mote))
        sim.after(off + random.uniform(60, 900), partial(sim.reboot, mote))
    sim.after(random.uniform(0, 900), kill_host)


def command(site: Remote, seed: int) -> tuple[Callable[[], Delivery], Callable[[Any], bool]]:
    """What is to be done in this storm, and how to see on a mote that it has been."""
    sim = site.sim
    if seed % 3 == 0:
        interval = INTERVAL + 1 + seed % 30
        site.edit(
            interval=f'"{interval}s"',
            **({"min_power": (5, 7)[seed // 12 % 2]} if seed % 12 == 0 else {}),
        )
        return lambda: site.fleet().sync(), lambda mote: sim.mote(mote)._interval_s == interval
    if seed % 3 == 1:
        program = site.program(text := f"seed = {seed}\n" * 60)
        run = lambda: site.fleet().update(program, motes=registered(site))  # noqa: E731
        return run, lambda mote: sim._board(mote).program == text.encode()
    ours = registered(site)
    rests = {mote: LAB.subnetwork(LAB.mask(ours) & ~LAB.mask([mote])) for mote in ours[1:]}
    spare = [mote for mote, rest in rests.items() if rest.pieces(True).max() == 0]
    leaving = Random(seed).choice(spare)

    def has_key(mote: Any) -> bool:
        ours, gateway = (sim.mote(each)._link.key.check_value() for each in (mote, sim.gateway))
        return bool(ours == gateway != before)

    before = sim.mote(sim.gateway)._link.key.check_value()
    return lambda: site.fleet().retire(leaving), has_key


def registered(site: Remote) -> list[Any]:
    return [site.sim.id_of(mote.address) for mote in read_site(site.path).motes]


def storm(site: Remote, seed: int) -> bool:
    """The command is repeated until it has reached everyone. After a day, the rest are stranded."""
    (run, has_taken), is_over = command(site, seed), list[bool]()
    stir(site, Random(seed), is_over)
    began, runs, outcome = site.sim.now, 0, Delivery((), unreached=("?",))
    while not outcome.complete and site.sim.now < began + DAY:
        runs += 1
        with suppress(HostKilled, GatewayError):
            outcome = run()
    is_over.append(True)
    site.sim.run(max(began + 1210 - site.sim.now, 1) if len(site.sim.running()) < LAB.n else 1)
    is_well = outcome.complete and all(map(has_taken, registered(site)))
    print(f"       seed {seed}: {runs} runs, {(site.sim.now - began) / 60:.0f} min", flush=True)
    if not is_well:
        print("      ", outcome, [mote for mote in registered(site) if not has_taken(mote)])
    return is_well


def lost(site: Remote) -> int:
    """How many accepted readings of registered motes have not come, a day after the last."""
    secret, host = read_site(site.path).secret, Host(site.sim)
    with closing(Journal(journal_path(site.path), lambda payload: {})) as journal:
        kept = journal.owed("sealed", 10**9).values()
    came = {each.payload for each in (decrypt(secret, row.payload) for row in kept) if each}
    host.on_arrival = lambda arrival: came.add(arrival.payload)
    site.sensors.stop()
    ours = set(registered(site))
    owed = {payload for mote, payload in site.sensors.accepted if mote in ours}
    for _ in range(DAY // INTERVAL):
        host.run(INTERVAL * bool(owed - came))
    return len(owed - came)


_IN_A_ROW = 10  # storms, on one site


def storms() -> bool:
    first, last = [int(word) for word in sys.argv if word.isdigit()] or (0, 499)
    failed, missing, accepted = [], 0, 0
    for start in range(first, last + 1, _IN_A_ROW):
        with lab(seed=start) as site:
            seeds = range(start, min(start + _IN_A_ROW, last + 1))
            failed += [seed for seed in seeds if not storm(site, seed)]
            missing, accepted = missing + lost(site), accepted + len(site.sensors.accepted)
            print(f"       up to {seeds[-1]}: {missing} of {accepted} lost, {failed}", flush=True)
    text = f"{missing} of {accepted:,} readings lost; failed seeds: {failed or 'none'}"
    return verdict(f"{last + 1 - first} storms", text, not (failed or missing))


if __name__ == "__main__":
    run_chosen([messages, alarms, update, storms])

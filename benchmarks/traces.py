"""What plans deliver and draw while the links follow the Grenoble trace, a channel at a time.

usage: python benchmarks/traces.py [CHANNEL...] [--hours 44] [--seeds 1]

The motes have an nRF24, sleep, and send a reading every 10 minutes to mote 0. Min power is taken
to be 20 dB weaker than the trace's, and is not heard below -90 dBm. Each plan is made from the
channel that it then runs on. A channel takes a few minutes for each seed, and is judged by the
sums over its seeds.
"""

import argparse
import sys
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from measure import SHARED, verdict

from twolsra import NoPlanError, plan_survey, read_survey
from twolsra.battery import PRESETS
from twolsra.files import Survey
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import run_readings, settle
from twolsra_mote.core.state import COMMITTED, State
from twolsra_mote.link.frames import MAX, MIN

LINKS: dict[str, Any] = {"min_power": -20, "max_power": 0, "sensitivity": -90}
GATEWAY, INTERVAL = "0", 600
CURRENTS = replace(PRESETS["nrf24l01+"], transmit=(7.0, 11.3))  # at -18 and 0 dBm, its nearest
FULL, DEFAULT, FEWEST = "full power", "default", "fewest motes"


def plans(survey: Survey) -> dict[str, Collection[str]]:
    """The motes at max. Every channel leaves some mote cut off at times, so islands are allowed."""
    options = LINKS | {"per_island": True}
    site: dict[str, Any] = {"sleep": True, "interval": INTERVAL, "radio": "nrf24", "sink": GATEWAY}
    site |= {"currents": CURRENTS}
    default = plan_survey(survey, **options, **site)
    fewest = plan_survey(survey, **options, objective="count", hold_each="none")
    return {FULL: survey.ids, DEFAULT: default.max_power, FEWEST: fewest.max_power}


def play(
    survey: Survey, at_max: Collection[str], hours: float, seed: int
) -> tuple[int, int, float]:
    """The readings delivered and sent, and the radios' mean current in mA."""
    net = survey.network(**LINKS)
    sim = Simulation(net, radio="nrf24", gateway=GATEWAY, interval=INTERVAL, sleep=True, seed=seed)
    for mote in net.ids:  # as if deployed, which would not reach the motes that are cut off
        State(sim.storage(mote)).save_plan(1, COMMITTED, MAX if mote in at_max else MIN)
        sim.reboot(mote)
    sim.run(6 * INTERVAL)
    settle(sim)
    sim.play(survey)
    run = run_readings(sim, 3600 * hours)
    return run.delivered, run.sent, run.energy(CURRENTS).radio_ma


def judge(channel: int, survey: Survey, hours: float, seeds: int) -> bool:
    try:
        chosen = plans(survey)
    except NoPlanError as error:
        print(f"channel {channel} has no plan: {error}", flush=True)
        return True
    delivered, current = {}, {}
    if channel != 20:  # the only one on which that plan is judged
        del chosen[FEWEST]
    for name, at_max in chosen.items():
        runs = [play(survey, at_max, hours, seed) for seed in range(seeds)]
        delivered[name], sent, current[name] = map(sum, zip(*runs, strict=True))
        each = ", ".join(f"{ma:.4f}" for *_, ma in runs)
        figures = f"{each} mA; {delivered[name]:,} of {sent:,} delivered"
        print(f"       channel {channel}, {name}, {len(at_max)} at max: {figures}", flush=True)
    share, what = delivered[DEFAULT] / delivered[FULL], f"channel {channel}, beside full power"
    met = verdict(f"{what}, the default plan delivers", f"{share:.2%}", share >= 0.999)
    for name, most in [(DEFAULT, 1.02)] + [(FEWEST, 1.25)] * (channel == 20):
        ratio = current[name] / current[FULL]
        met &= verdict(f"{what}, the {name} plan draws", f"{ratio:.3f}", ratio <= most)
    return met


if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("channels", nargs="*", type=int, default=range(11, 27))
    parser.add_argument("--hours", type=float, default=44)
    parser.add_argument("--seeds", type=int, default=1)
    args = parser.parse_args()
    trace = read_survey(SHARED / "real/grenoble_6tisch.k7.gz")
    results = [judge(at, trace.select(channel=at), args.hours, args.seeds) for at in args.channels]
    sys.exit(not all(results))

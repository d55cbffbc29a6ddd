"""The tables of docs/choosing.md. They are estimates, from the battery model and the timers."""

from bisect import bisect_left
from dataclasses import replace

from measure import table

from twolsra import Network, solve
from twolsra.analysis import battery_life
from twolsra.battery import CurrentModel, Usage, strain
from twolsra.fleet import survey_seconds
from twolsra.generators import uniform
from twolsra.simulation import Simulation

KITS = [
    ("espnow", "esp32-devkitc"),
    ("espnow", "firebeetle-esp32"),
    ("espnow", "xiao-esp32c6"),
    ("nrf24", "pico"),
    ("lora", "firebeetle-esp32"),
    ("lora", "heltec-v3"),
]
RADIOS = ("espnow", "nrf24", "lora")
INTERVALS = ("1min", "10min", "1h")
SIZES = (*range(2, 20), *range(20, 100, 5), *range(100, 1001, 50))
MESH, PAIR = uniform(20, seed=1), Network.from_positions([(0, 0), (1, 0)], 0.5, 2)


def lives(radio: str, board: str) -> list[str]:
    """Days to the first death at full power: awake, as a relay, and as a leaf."""
    awake = Usage(sink=0, interval="1h", radio=radio, board=board)
    asleep = [replace(awake, interval=interval, sleep=True) for interval in INTERVALS[1:]]
    leaf = solve(PAIR, mains=[0], leaves=[1])
    found = [battery_life(MESH, MESH.ids, usage) for usage in (awake, *asleep)]
    found += [battery_life(PAIR, leaf, usage) for usage in asleep]
    return [f"{each.plan.days:,.0f}" for each in found]


def most_motes(radio: str, interval: str) -> str:
    """In a random mesh at full power, before any mote is overloaded."""

    def is_overloaded(n: int) -> bool:
        net = uniform(n, degree=16, seed=1)
        model = CurrentModel(net, Usage(sink=0, interval=interval, radio=radio, sleep=True))
        return bool(strain(model, net.mask(net.ids)).max() > 1)

    at = bisect_left(SIZES, True, key=is_overloaded)
    return f"{SIZES[at - 1]:,}" + " or more" * (at == len(SIZES))


def survey_minutes(radio: str) -> list[str]:
    gateway = Simulation(PAIR, radio=radio, interval="10min", sleep=True).client().identify()
    sites = [(10, 8), (60, 8), (60, 59), (200, 8)]
    return [f"{survey_seconds(gateway, *site, 32, has_leaves=False) / 60:.0f}" for site in sites]


if __name__ == "__main__":
    roles = [f"{role}, {interval}" for role in ("relay", "leaf") for interval in INTERVALS[1:]]
    table(["days", "board", "awake", *roles], ([*kit, *lives(*kit)] for kit in KITS))
    table(["motes", *INTERVALS], ([r, *(most_motes(r, i) for i in INTERVALS)] for r in RADIOS))
    sites = ["10 motes", "60 in a mesh", "60 that all hear each other", "200 in a mesh"]
    table(["minutes", *sites], ([radio, *survey_minutes(radio)] for radio in RADIOS))

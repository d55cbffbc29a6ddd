"""The firmware's real drivers, opened on the fake radios in tests/helpers/fakes."""

import importlib
import sys
from contextlib import contextmanager

from support import ROOT

from twolsra_mote.drivers import RADIOS

FAKES = ROOT / "tests/helpers/fakes"
PROGRAM_FILE = "twolsra_program/main.py"
KEY = b"the key of a test site"
PINS = dict(spi=2, sck=18, mosi=23, miso=19, cs=5, ce=4, reset=27, busy=26, dio1=33)  # noqa: C408
SETTINGS = {
    "channel": 6,
    "frequency_khz": 868_100,
    "spreading_factor": 7,
    "bandwidth_khz": 125,
    "duty_cycle_percent": 100,
    "tcxo_millivolts": 0,
}


class WrappingClock:
    """Ticks as on a 32-bit board, about to wrap. Each reading takes `reading_ms`."""

    PERIOD = 2**30

    def __init__(self, reading_ms=0):
        self.now, self._reading_ms = 0, reading_ms

    def ticks_ms(self):
        self.now += self._reading_ms
        return (self.now - 5_000) % self.PERIOD

    def ticks_diff(self, later, earlier):
        return (later - earlier + self.PERIOD // 2) % self.PERIOD - self.PERIOD // 2


@contextmanager
def fake_air():
    """Make the fakes importable for a while, and yield their `air` module."""
    sys.path.insert(0, str(FAKES))
    try:
        yield importlib.import_module("air")
    finally:
        sys.path.remove(str(FAKES))
        drivers = {driver for driver, _ in RADIOS.values()} | {"spi"}
        fakes = {path.stem for path in FAKES.glob("*.py")}
        for name in fakes | {f"twolsra_mote.drivers.{driver}" for driver in drivers}:
            sys.modules.pop(name, None)
        for module in ("board", "system.faults", "system.recovery", "system.watchdog"):
            package, _, name = f"twolsra_mote.{module}".rpartition(".")
            sys.modules.pop(f"{package}.{name}", None)
            getattr(sys.modules.get(package), "__dict__", {}).pop(name, None)


def radio_settings(kind):
    """A radio of `kind`, at its lowest and highest powers."""
    steps = RADIOS[kind][1]
    return {"kind": kind, "min_power": steps[0], "max_power": steps[-1]} | SETTINGS


def mote_settings(kind):
    """The settings file of mote 1, an ordinary mote."""
    mote = {"format_version": 1, "id": "a", "address": 1, "gateway": False, "table_size": 64}
    return mote | {"key": KEY.hex(), "radio": radio_settings(kind), "pins": PINS}


def open_driver(kind, clock=None, settings=SETTINGS, pins=PINS, **changes):
    """The driver for `kind`, at its lowest and highest powers, and the fake chip under it."""
    settings = radio_settings(kind) | settings | changes
    module = importlib.import_module(f"twolsra_mote.drivers.{RADIOS[kind][0]}")
    radio = module.open_radio(settings, pins, clock or WrappingClock(reading_ms=1))
    return radio, sys.modules["air"].radios[-1]

"""One run of an ESP32, from `main.py` to a restart. The air and its clock are the test's.

The arguments are why it started, and the RTC's time; its memory is in `RTC`. It prints `frame HEX`
for what it sends, and `wait MS` as time passes, which is answered with the frames heard.
Its last line is `ended CAUSE MS MEMORY`, for the next run.
"""

import os
import sys as real_sys

import air

CAUSE, STARTED_MS = int(real_sys.argv[1]), int(real_sys.argv[2])


class Ended(BaseException):
    pass


def end(cause, ms=0):
    print("modules", *(name for name in real_sys.modules if "twolsra_mote." in name))
    print("ended", cause, ms, Chip.kept.hex() or "-")
    raise Ended


class Chip:
    """The modules `machine`, `time`, `select` and `esp32` in one."""

    POLLIN, WDT_RESET, DEEPSLEEP_RESET = 1, 3, 4
    now, kept = 300, bytes.fromhex(os.getenv("RTC") or "")

    def _itself(self, **options):
        return self

    def _nothing(self, *arguments):
        pass

    RTC, register = _itself, _nothing
    timeout = fed = 0

    def WDT(self, timeout):
        Chip.timeout, Chip.fed = timeout, Chip.now
        return self

    def feed(self):
        Chip.fed = Chip.now

    def reset(self):
        end(1)

    def reset_cause(self):
        return CAUSE

    def memory(self, data=None):
        Chip.kept = Chip.kept if data is None else data
        return Chip.kept

    def ticks_ms(self):
        return Chip.now

    def ticks_diff(self, later, earlier):
        return later - earlier

    def time_ns(self):
        return (STARTED_MS + Chip.now) * 1_000_000

    def poll(self, ms=None):
        return self if ms is None else self.sleep_ms(ms)

    def sleep_ms(self, ms):
        if ms:
            Chip.now += ms
            if Chip.timeout and Chip.now > Chip.fed + Chip.timeout:
                end(Chip.WDT_RESET)
            print("wait", ms)
            for frame in real_sys.stdin.readline().split():
                air.radios[0].deliver(bytes.fromhex(frame), -60)

    lightsleep = sleep_ms

    def deepsleep(self, ms):
        end(Chip.DEEPSLEEP_RESET, ms)


class Sys:
    platform = "esp32"

    def __getattr__(self, name):
        return getattr(real_sys, name)


def transmitted(radio, frame, level):
    print("frame", frame.hex())
    Chip().sleep_ms(2)


air.transmitted = transmitted
real_sys.modules.update(machine=Chip(), time=Chip(), select=Chip(), esp32=Chip(), sys=Sys())
try:  # noqa: SIM105  (boards have no contextlib)
    execfile("main.py")  # noqa: F821
except Ended:
    pass

"""Joins the mote to a real board: its settings, radio, clock, files and USB port."""

import gc
import os
import sys
import time

import machine

from . import Console, Mote, _collect_every
from .core.const import const
from .core.slots import load_record
from .core.timers import SHORTEST_DEEP_SLEEP_MS
from .drivers import RADIOS
from .mote import LEAF, RELAY, forget, has_room
from .system import faults
from .system import watchdog as _dog
from .system.faults import usb
from .system.storage import FAULT_FILE, PROGRAM_FOLDERS, FileStorage, exists, keys_in, load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .system.slow_step import SlowStep

_NAP_MS = const(5)  # the nRF24 holds only three frames
_TICK_MS = const(10)  # an ESP32 idles in whole ticks, so a nap may end this much late
_ATTENTIVE_MS = const(20_000)  # no lightsleep, which is deaf to the cable, after boot or a line
_DEFAULT_INTERVAL_S = const(60)
_ROOM_FOR_A_STEP_MS = const(1000)
_MOST_BYTES_A_POLL = const(256)
_CONSOLE_HEAP = const(5000)
_WORKING_HEAP = const(4096)


class _HardwareRandom:
    def getrandbits(self, bits: int) -> int:
        return int.from_bytes(os.urandom(4), "little") >> (32 - bits)


class _WatchedMote(Mote):
    """A program with a loop of its own may poll the mote and never the board."""

    _is_only_one = True
    is_starting = is_to_be_unwatched = False
    fault: Exception | None = None  # of the firmware, though it may pass through the program

    def poll(self) -> int:
        _dog.feed()
        try:
            if self.is_starting:
                self.is_starting = False
                self.check_heap()
            if self.is_to_be_unwatched and "program" not in self._on_trial:
                self.is_to_be_unwatched = False
                _dog.stop()
            return super().poll()
        except Exception as error:
            self.fault = error
            raise

    def check_heap(self) -> None:
        if gc.mem_free() < _WORKING_HEAP:
            gc.collect()
            if gc.mem_free() < _WORKING_HEAP:
                self.fail("main.py: too little heap is left to work in, under 4 KB")


def _restart(fault: str) -> None:
    if fault:
        from .system import recovery

        recovery.blame_program(fault)
    machine.reset()


class Board:
    """A running mote. `mote` is for the user's program, and `id` is its id in plans."""

    def __init__(self, mote: _WatchedMote, mote_id: str) -> None:
        self.mote, self.id = mote, mote_id
        self._deep_sleep: Any = None
        self._console: Any = None
        self._slow_step: SlowStep | None = None
        self._attentive_until = 0
        if mote.role == LEAF and sys.platform == "esp32":  # on an RP2 it saves nothing
            from .system import deep_sleep

            self._deep_sleep = deep_sleep
        if not (self._deep_sleep and self._deep_sleep.resume(mote)):
            self._attentive_until = _ATTENTIVE_MS
        self._on_receive: Callable[[int, bytes], None] | None = None
        self._why_alone = ""
        self._interval_ms = 1000 * (mote._interval_s or _DEFAULT_INTERVAL_S)
        self._start_up_ms: int = time.ticks_ms()  # type: ignore[assignment]

    def poll(self) -> int:
        """Serve the USB port and the radio. Returns how many ms may pass before the next call."""
        return min(self._serve(), _NAP_MS)

    def run(
        self,
        step: "Callable[[], object] | None" = None,
        *,
        every_ms: int | None = None,
        watchdog: bool = True,
    ) -> None:
        """Poll for ever, and let the processor sleep whenever the radio does.

        `step()` is called at once and then `every_ms`, by default at the site's interval. The host
        is told of its errors. The `watchdog` restarts the board after a hang of two minutes.
        """
        period = self._interval_ms if every_ms is None else every_ms
        if period < 0:
            raise ValueError("every_ms must not be negative")

        def work() -> None:
            _recover(lambda: self)
            self._loop(step, period or 1, watchdog, None)

        if not _in_main:
            faults.guarded(work)
        try:
            work()
        except Exception as error:
            self.mote.fault = error  # `main` restarts the board, with the program's heap set free
            raise
        except KeyboardInterrupt:
            if faults.is_stop_meant():
                raise
            machine.reset()

    def _attach(
        self,
        on_receive: "Callable[[int, bytes], None] | None",
        on_message: "Callable[[bytes], object] | None",
    ) -> None:
        self.mote._on_message = on_message and (lambda message: self._call(on_message, message))
        self.mote.is_to_be_unwatched = True  # as a loop of the program's own is; `run` is not
        self.mote.is_starting, self._on_receive = True, on_receive
        if on_receive:
            neighbours = self.mote._load_neighbours()
            neighbours._on_receive = self._receive
            neighbours.start()

    def _receive(self, address: int, payload: bytes) -> None:
        if self._on_receive and not self._why_alone:
            self._call(self._on_receive, address, payload)

    def _call(self, function: "Callable[..., object]", *arguments: object) -> str | None:
        """Run the user's code, which may be slow and may fail. Returns its fault."""
        was_patient, fault = _dog.be_patient(True), None
        try:
            function(*arguments)
        except (Exception, SystemExit) as error:
            if error is self.mote.fault:
                raise
            fault = faults.describe(error)
            self.mote.fail(fault)
        _dog.be_patient(was_patient)
        return fault

    def _loop(
        self, step: "Callable[[], object] | None", period: int, watchdog: bool, ms: int | None
    ) -> None:
        timers = self.mote._timers  # its clock never wraps
        self._serve()
        _dog.stop()
        if watchdog or "program" in self.mote._on_trial:
            _dog.start()
            self.mote.is_to_be_unwatched = not watchdog
        due = timers.now + (ms or 0)  # of the next step, or of the end
        # A slow step could make a sleeping mote miss a meeting, so it waits a little for a lull.
        patience = min(period // 4, 2 * _ROOM_FOR_A_STEP_MS) if self.mote._sleeps else 0
        patience *= self.mote.role == RELAY
        while True:
            wait = self._serve()
            lull = self.mote.asleep and wait >= _ROOM_FOR_A_STEP_MS
            until_due = due + (0 if lull else patience) - timers.now
            if until_due > 0 or not (step or ms):
                if self._deep_sleep:
                    self._sleep_deeply(until_due if step else max(until_due, self._interval_ms))
                self._rest(min(wait, until_due) if step or ms else wait)
            elif step:
                began = timers.now
                self._call(step)
                self.mote.check_heap()
                timers.read_clock()  # a slow step must leave time to relay, and none are made up
                due = max(due + period, timers.now + period // 4)
                if self.mote._sleeps and timers.now - began > _ROOM_FOR_A_STEP_MS:
                    due += self._make_way(period)
            else:
                return

    def _make_way(self, every_ms: int) -> int:
        parent = self.mote._readings and self.mote._readings.as_parent
        if parent and not self._slow_step and has_room(_WORKING_HEAP):
            from .system.slow_step import SlowStep

            self._slow_step = SlowStep(parent)
        return self._slow_step.delay(self.mote._timers.now, every_ms) if self._slow_step else 0

    def _sleep_deeply(self, ms: int) -> None:
        """If the mote may, it goes on from the start of its program after `ms`."""
        if ms >= SHORTEST_DEEP_SLEEP_MS and self.mote._timers.now >= self._attentive_until:
            memory = self.mote.memory()
            if memory:
                self._deep_sleep.sleep(memory, ms - min(self._start_up_ms, ms // 8))

    def _serve(self) -> int:
        timers = self.mote._timers
        for _ in range(_MOST_BYTES_A_POLL):
            byte = sys.stdin.buffer.read(1) if usb.poll(0) else b""
            if not byte:
                break
            if byte == b"#" and not self._console and has_room(_CONSOLE_HEAP):
                self._console = Console(self.mote, sys.stdout.write)  # a host's line has begun
            if byte in b"\r\n":
                timers.read_clock()
                self._attentive_until = timers.now + _ATTENTIVE_MS
                if self._why_alone and self._console:
                    from .usb.lines import NO_PROGRAM

                    print(NO_PROGRAM + self._why_alone)
            if self._console:
                self._console.feed(chr(byte[0] & 0x7F))  # read as text, noise could block on UTF-8
        due = self.mote.poll() + timers.now
        timers.read_clock()  # sending, or stopping the radio, has used some of that time
        return max(due - timers.now, 0)

    def _rest(self, wait: int) -> None:
        """Pass at most `wait` ms. It may be less: the mote reads the clock afterwards."""
        mote, spare = self.mote, wait - _NAP_MS - _TICK_MS
        try:
            if spare <= 0:
                time.sleep_ms(min(wait, _NAP_MS))  # exact, but an ESP32 spins through it
                return
            if spare > _TICK_MS and mote.asleep and mote._timers.now >= self._attentive_until:
                _dog.feed()
                machine.lightsleep(min(spare, _dog.LONGEST_SLEEP_MS))
            usb.poll(_NAP_MS)  # this idles, and is when `flash` is heard between sleeps
        except KeyboardInterrupt:
            if faults.is_stop_meant():  # if not, nothing was left half done, so carry on
                raise


_board: Board | None = None
_in_main = _has_recovered = False


def start(
    on_receive: "Callable[[int, bytes], None] | None" = None,
    on_message: "Callable[[bytes], object] | None" = None,
) -> Board:
    """Start the radio at the stored level.

    `on_receive(address, payload)` gets neighbours' frames, and `on_message(payload)` the host's.
    A later call returns the same board, so that a program can be run again with no restart.
    """
    global _board
    theirs = _collect_every(4096)
    try:
        _board = _board or _assemble(load_settings())
        _board._attach(on_receive, on_message)
        return _board
    finally:
        if not _board:
            forget("readings")  # so that the next call has their constructors
        # Timers scatter long integers after 12 days, so go on collecting before the heap is full.
        gc.collect()
        _collect_every(gc.mem_free() // 4 if theirs < 0 else theirs)


def _assemble(settings: "dict[str, Any]") -> Board:
    name = "twolsra_mote.drivers." + RADIOS[settings["radio"]["kind"]][0]
    __import__(name)
    if changed := load_record(FileStorage()).get("settings"):
        powers = [tenths / 10 if tenths % 10 else tenths // 10 for tenths in changed[2:]]
        settings["radio"]["min_power"], settings["radio"]["max_power"] = powers
    radio = sys.modules[name].open_radio(settings["radio"], settings["pins"], time)
    mote = _WatchedMote(
        settings["address"],
        keys_in(settings),
        radio,
        time,
        FileStorage(),
        _HardwareRandom(),
        gateway=settings["gateway"],
        table_size=settings["table_size"],
        interval_s=settings.get("interval_s"),
        sleep=settings.get("sleep", False),
        serial_number=getattr(machine, "unique_id", bytes)(),
        role=settings.get("role", RELAY),
    )
    mote._restart = _restart
    return Board(mote, settings["id"])


def main(program: "Callable[[], object] | None" = None) -> None:
    """Run `program`, or else the one that `flash --main` installed, and relay whatever it does."""
    global _in_main
    if _in_main:  # this is the installed program's own call
        (program or start().run)()
        return
    _in_main = True
    try:
        faults.guarded(lambda: _supervise(program or _run_installed))
    finally:
        _in_main = False


def _run_installed() -> None:
    folder = PROGRAM_FOLDERS[(load_record(FileStorage()).get("program") or (0, 0))[0]]
    if not exists(folder + "/main.py"):
        start().run()
    if folder not in sys.path:
        sys.path.insert(0, folder)  # for the program's other files
    # It sees what boot.py defined, as a main.py does. The copy is freed if it fails.
    execfile(folder + "/main.py", dict(__import__("__main__").__dict__))  # noqa: F821


def _supervise(program: "Callable[[], object]") -> None:
    global _has_recovered
    record = load_record(FileStorage())
    if record.get("trials") or "install" in record:
        _has_recovered = __import__("twolsra_mote.system.programs").system.programs.prepare()
        forget("mail", "programs", "recovery")
    del record
    _recover(start)
    while True:
        _dog.start()
        _dog.be_patient(True)
        try:
            program()
            fault = None
        except (Exception, SystemExit) as error:
            fault = faults.describe(error)
        if faults.stopping:  # the program caught the Ctrl-C, to tidy up
            return
        if _board and _board.mote.fault:
            raise _board.mote.fault
        from .system import recovery

        recovery.after_failure(start, fault)


def _recover(start: "Callable[[], Board]") -> None:
    global _has_recovered
    if not _has_recovered and (_dog.caused_restart() or exists(FAULT_FILE)):
        from .system import recovery

        recovery.after_restart(start)
    _has_recovered = True

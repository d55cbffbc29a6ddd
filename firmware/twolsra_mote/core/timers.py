"""Time: how long things take on a given radio, and timers on a clock that never wraps."""

from .const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from .interfaces import Clock, Random

# Ticks can be compared only within half their period, 6 days: ask for a poll well before that.
_LONGEST_SLEEP_MS = const(3_600_000)

_MOST_FIRED = const(32)  # in a poll, so that a timer that restarts itself cannot hang it
_MOST_CROWDED = const(96)
SHORTEST_DEEP_SLEEP_MS = 30_000  # starting again costs more than a shorter lightsleep
USUAL_LAG_MS = 5  # a Pico's, with an nRF24


class Timing:
    """Every duration of the protocol, in ms, from the radio's airtime and duty budget."""

    def __init__(self, airtime_ms: int, pace_ms: int) -> None:
        self.airtime = airtime_ms
        self.pace = pace_ms
        self.lag = USUAL_LAG_MS  # that this processor takes to get a frame on the air, if more
        self.slot = max(10, 4 * airtime_ms, pace_ms // 16)  # a frame, a poll and the reply
        self.hop = 50 * self.slot  # allowed for a wave to cross one link
        self.period = max(30_000, 2000 * self.slot)  # between the gateway's heartbeats
        self.silence = 6 * self.period  # with no heartbeat, a mote is lost
        self.help = 6 * self.period  # one call keeps a helper at max
        self.hold = 40 * self.period  # a lost mote stays at max with no word from the gateway

    def beacon_gap(self, crowd: int) -> int:
        """The mean gap at which about 5% of beacons collide among `crowd` neighbours."""
        return max(40 * self.airtime * min(crowd, _MOST_CROWDED), 2 * self.pace)


class Timer:
    """Calls its action once, from `poll`, some time after `start`. `need` is for `Sleep`."""

    def __init__(self, timers: "Timers", action: "Callable[[], None]", need: int) -> None:
        self._timers = timers
        self.action, self.need = action, need
        self.due: int | None = None
        self.next: Timer | None = None

    def start(self, delay: int, jitter: int = 0) -> None:
        """Fire after `delay` ms and up to `jitter` ms more, in place of any earlier start."""
        timers = self._timers
        if self.due is not None:
            self.stop()
        if jitter:
            delay += timers.random.getrandbits(30) % jitter
        self.due = due = timers.now + delay
        before: Any = timers
        after = before.next
        while after and after.due <= due:
            before, after = after, after.next
        before.next, self.next = self, after

    def ensure(self, delay: int, jitter: int = 0) -> None:
        """Start, unless already running."""
        if self.due is None:
            self.start(delay, jitter)

    def stop(self) -> None:
        if self.due is not None:
            before: Any = self._timers
            while before.next is not self:
                before = before.next
            # A stale `next` would keep the owner of that timer from ever being freed.
            before.next, self.next, self.due = self.next, None, None


class Timers:
    """All of a mote's timers. `now` counts ms since boot, so only one method meets a wrap.

    The few that are running form a chain from `next`, soonest first, which takes no heap.
    """

    def __init__(self, clock: "Clock", random: "Random") -> None:
        self._clock = clock
        self._ticks = clock.ticks_ms()
        self.random = random
        self.now = 0
        self.next: Any = None

    def add(self, action: "Callable[[], None]", need: int = 0) -> Timer:
        return Timer(self, action, need)

    def read_clock(self) -> int:
        ticks = self._clock.ticks_ms()
        self.now = now = self.now + self._clock.ticks_diff(ticks, self._ticks)
        self._ticks = ticks
        return now

    def fire(self, until: int) -> None:
        """Fire those that were due by then, in order."""
        for _ in range(_MOST_FIRED):
            timer = self.next
            if not timer or timer.due > until:
                return
            self.next, timer.next, timer.due = timer.next, None, None
            timer.action()

    def idle_ms(self) -> int:
        idle: int = self.next.due - self.now if self.next else _LONGEST_SLEEP_MS
        return 0 if idle < 0 else idle if idle < _LONGEST_SLEEP_MS else _LONGEST_SLEEP_MS

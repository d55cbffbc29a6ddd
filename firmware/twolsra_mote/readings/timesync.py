"""Waking for the parent's beacon, although neither mote's clock keeps good time asleep."""

from ..core.const import const
from ..drivers import WORST_DRIFT
from .schedule import LISTENING, MAX_COUNT, MOST_MISSES, SENT_AT_MAX, jitter, make_token

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.timers import Timers
    from ..link.sleep import Sleep
    from .schedule import Beacon, Schedule

_DRIFT_BITS = const(18)  # the drift is a fraction with so many binary places
_LOSSY_MISSES = const(4)  # in a row, that a link which then carries on is known to have
_MOST_LOSSY_MISSES = const(11)  # as its parent is probably still there, and dear to find again


class TimeSync:
    """Learns how the parent's clock runs against this one, and listens either side of its guess."""

    def __init__(
        self, timers: "Timers", sleep: "Sleep", schedule: "Schedule", on_lost: "Callable[[], None]"
    ) -> None:
        self._timers, self._schedule, self._on_lost = timers, schedule, on_lost
        self._opening = sleep.wake_time(self._open)
        self._closing = sleep.listening_window(self._miss)
        self._overdue = timers.add(self._guess)
        self.on_miss: Callable[[Beacon], None]  # set by the `Child`; given the beacon that was due
        self.was_out = False  # the last beacon came so far off its time that misses were no loss
        self._drift = self._doubt = self.misses = self._closes_at = 0
        self.is_raised = self._is_lossy = False  # a link that needs max is lossy as a rule

    @property
    def _most_misses(self) -> int:
        is_lossy = self._is_lossy and not self._last.flags & SENT_AT_MAX
        return _MOST_LOSSY_MISSES if is_lossy or self.is_raised else MOST_MISSES

    def follow(self, beacon: "Beacon") -> None:
        """Start to track a new parent."""
        self._drift, self._last, self._is_lossy = 0, beacon, False
        self.expect_after(beacon, unsure=True)

    def stop(self) -> None:
        self._opening.stop()
        self._closing.stop()
        self._overdue.stop()

    def take(self, beacon: "Beacon", unsure: bool) -> bool:
        """Learn from the parent's beacon, unless it is old or out of its time, as a recording is.

        Be `unsure` while this mote is awake for long: its clock will change pace as it sleeps.
        """
        last = self._last
        periods = (beacon.count - last.count) & MAX_COUNT
        elapsed = periods * last.period + beacon.late - last.late
        error = beacon.heard - last.heard - elapsed
        if (
            elapsed <= 0
            or periods > self._most_misses
            or abs(error) > self._schedule.widest_guard(elapsed)
        ):
            return False
        error -= elapsed * self._drift >> _DRIFT_BITS
        self.was_out = abs(error) > 2 * self._schedule.guard
        self._is_lossy |= self.misses >= _LOSSY_MISSES and not self.was_out
        if 2 * elapsed > last.period:
            step = (error << _DRIFT_BITS) // elapsed
            # A small error is mostly the wait for a poll, and says little about the clocks.
            self._drift += step if abs(error) > self._schedule.guard else step // 4
            self._doubt = max(abs(error), self._doubt // 4)
        self.expect_after(beacon, unsure)
        return True

    def expect_after(self, beacon: "Beacon", unsure: bool) -> None:
        # The parent's clock changes pace too, when it starts or stops listening all the time.
        if unsure or (beacon.flags ^ self._last.flags) & LISTENING:
            self._doubt = beacon.period // WORST_DRIFT
        self._last, self.misses = beacon, 0
        self._expect()

    def _expect(self) -> None:
        last, schedule, periods = self._last, self._schedule, self.misses + 1
        token = make_token(last.session, last.count + periods)
        elapsed = periods * last.period + jitter(token, last.period) - last.late
        due = last.heard + elapsed + (elapsed * self._drift >> _DRIFT_BITS)
        guard = schedule.guard_after(self.misses, elapsed, self._doubt)
        self._closes_at, self._token = due + guard, token
        self._overdue_at = due + schedule.guard_after(0, elapsed, self._doubt) - 1
        self.stop()
        self._opening.start(due - guard - schedule.airtime - self._timers.now)

    def _open(self) -> None:
        self._closing.start(self._closes_at - self._timers.now)
        self._overdue.start(self._overdue_at - self._timers.now)

    def _guess(self) -> None:
        """The beacon has not come, but the parent is probably listening now all the same."""
        self.on_miss(self._last.at(self._token, self._timers.now))

    def _miss(self) -> None:
        self.misses += 1
        if self.misses < self._most_misses:
            self._expect()
        else:
            self._on_lost()

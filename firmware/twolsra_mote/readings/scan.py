"""When to listen for a parent. Listening is what empties a battery, so it has a budget."""

from ..core.const import const
from .schedule import AT_MAX_EVERY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.sleep import Sleep
    from .schedule import Beacon, Schedule

# With a good parent, a mote listens for one GLANCE_EVERY-th of a round in so many periods.
GLANCE_EVERY = 96

# All in periods. The gaps are odd, or every scan might meet the same one of AT_MAX_EVERY beacons.
_FIRST_GAP = const(17)
_LOST_GAP = const(73)
_LONGEST_GAP = const(513)
_EARNED_IN = const(50)  # a period of listening, so 2% of the time
_MOST_SAVED = const(64)
_CALM = const(10)  # with no change of route, after which a new plan has settled
_LONGEST_SETTLING = const(32)
_LINGER = const(4)
_LONGEST_LINGER = const(10)

_SECOND_LOOKS = const(4)


class Scan:
    """Keeps the radio on for whole rounds of beacons, at ever longer gaps."""

    def __init__(self, sleep: "Sleep", schedule: "Schedule") -> None:
        self._schedule = schedule
        self._window, self._settling = sleep.listening_window(), sleep.listening_window()
        self._timer = sleep.wake_time(self._look)
        self._credit = _MOST_SAVED * _EARNED_IN
        self._settling_left = self._linger_left = self._lost_for = 0
        self.reset()

    @property
    def listening(self) -> bool:
        return self._window.due is not None or self.settling

    @property
    def settling(self) -> bool:
        return self._settling.due is not None

    @property
    def has_been_lost(self) -> bool:
        """For most of the recent past, so that a route which it finds may well not last."""
        return self._lost_for > _LOST_GAP

    def settle(self, again: bool = False) -> None:
        """There is a new plan: listen, outside the budget, until the route stops changing."""
        if not again:
            self._settling_left = _LONGEST_SETTLING
        elif not self.settling or self._settling_left <= _CALM:
            return
        self._settling.start(_CALM * self._schedule.round)

    def linger(self, again: bool = False) -> None:
        """Offer a new route, and `again` to neighbours that have been lost too long to scan."""
        if not again:
            self._linger_left = _LONGEST_LINGER * self.has_been_lost
        if not again or self._linger_left > _LINGER:
            self.listen(_LINGER)

    def listen(self, rounds: int) -> None:
        """Listen for so long from now, and no longer, if the budget allows."""
        if self._credit >= rounds * _EARNED_IN:
            self._window.start(rounds * self._schedule.round)

    def reset(self, waited: int = 0) -> None:
        """Something has changed, so the gaps are short again, unless it `has_been_lost`."""
        self._gap = _LOST_GAP if self.has_been_lost else _FIRST_GAP
        self._waited, self._tries_left = waited, 0

    def search(self, lost: bool = True) -> None:
        """Early on, a lost mote listens for long enough to hear every neighbour at max."""
        self.listen(AT_MAX_EVERY if lost and self._gap < _LOST_GAP else 1)

    def expect(self, beacon: "Beacon") -> None:
        """Listen again around the next few beacons at max of the mote that sent this."""
        self._tries_left = _SECOND_LOOKS
        periods = AT_MAX_EVERY - beacon.count % AT_MAX_EVERY
        self._timer.start(periods * beacon.period - beacon.late - beacon.period // 2)

    def _look(self) -> None:
        if self._tries_left:
            self._tries_left -= 1
            if self._tries_left:
                self._timer.start(AT_MAX_EVERY * self._schedule.period)
            if not self.listening:
                self.listen(1)
        elif not self.listening:
            self._window.start(self._schedule.round // GLANCE_EVERY)

    def tick(self, lost: bool, content: bool) -> None:
        """A period has passed."""
        self._settling_left -= 1
        self._linger_left -= 1
        spent = _EARNED_IN if self._window.due is not None else 0
        self._credit = min(self._credit + 1 - spent, _MOST_SAVED * _EARNED_IN)
        self._waited += 1
        self._lost_for = (
            min(self._lost_for + 1, 2 * _LOST_GAP) if lost else max(self._lost_for - 1, 0)
        )
        if content:
            span = GLANCE_EVERY * self._schedule.period
            self._timer.ensure(span // 2, span)
        elif self._waited >= self._gap and not self.listening:
            self.search(lost)
            self._gap = (
                min(2 * self._gap - 1, _LOST_GAP) if lost else min(4 * self._gap - 3, _LONGEST_GAP)
            )
            self._waited = 0

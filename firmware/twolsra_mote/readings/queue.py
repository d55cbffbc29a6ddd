"""What a mote sends next, and how it learns that the host has written it.

A parent gives each reading that it takes the next ticket. Its beacons say below which ticket the
host has `written` them all. So the host's word travels down the tree, and only when it reaches a
reading's origin does that mote let the reading go from its flash.

A relay keeps nothing that it has passed on. If it loses track of such readings, because its parent
has changed, restarted or lost track, it counts a break in its beacons, and the origins send again.
"""

from ..core.const import const
from . import packet
from .lane import Lane
from .schedule import BACKLOG_FULL, FULL, STALLED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.timers import Timers
    from .sweep import Sweep

RELAYED_PLACES = 48  # for fresh readings
BACKLOG_PLACES = 32
_ALARM_PLACES = const(6)

_MOST_CHECKPOINTS = const(48)  # one for each period that the host's word takes to come
_MOST_UNWRITTEN = const(0x3FFF)  # tickets, which have 16 bits on the air


def _has_reached(count: int, ticket: int) -> bool:
    return (count - ticket) & 0xFFFF < 0x8000


class Queue:
    """`closed` holds the flags by which the parent has said what it does not want."""

    KEPT = ("_checkpoints",)

    def __init__(self, timers: "Timers", own: "Sweep") -> None:
        self._timers, self._own = timers, own
        self._fresh, self._backlog = Lane(RELAYED_PLACES), Lane(BACKLOG_PLACES)
        self._alarms = Lane(_ALARM_PLACES)
        self.closed = self.written = self.breaks = self._end = self._unbroken_from = 0
        self._passed = 0  # no ticket from this one on has been handed over
        # When the parent's `written` reaches the first of three, this mote's is the second, and
        # its own readings are written below the third.
        self._checkpoints: list[tuple[int, int, int]] = []
        self._may_merge = self._own_turn = False
        self._offered = b""
        self._source: Lane | Sweep = own

    @property
    def waiting(self) -> int:
        return self._relayed + self._own.waiting

    @property
    def _relayed(self) -> int:
        return self._alarms.waiting + self._fresh.waiting + self._backlog.waiting

    @property
    def full(self) -> int:
        """The flags for the lanes that have no room."""
        return FULL * self._fresh.is_full | BACKLOG_FULL * self._backlog.is_full

    # From the children.

    def _lane(self, reading: bytes) -> Lane:
        if reading[0] & packet.URGENT and not self._alarms.is_full:
            return self._alarms
        return self._backlog if packet.flags_of(reading) & packet.BACKLOG else self._fresh

    def find(self, reading: bytes) -> int:
        """The ticket of a reading that has lately been taken, or -1."""
        ticket = self._lane(reading).find(reading[: packet.ID_SIZE])
        return ticket if ticket >= max(self._unbroken_from, self._end - _MOST_UNWRITTEN) else -1

    def add(self, reading: bytes) -> int:
        """The ticket of a new reading, or -1 if there is no room."""
        lane = self._lane(reading)
        if self._end - self.written >= _MOST_UNWRITTEN:
            self.lose_track()
        if lane.is_full:
            return -1
        lane.add(reading, self._timers.now // 1000, self._end)
        self._end += 1
        return self._end - 1

    def _first_waiting(self) -> int:
        first = min(self._fresh.first_ticket(self._end), self._backlog.first_ticket(self._end))
        return min(first, self._alarms.first_ticket(first))

    # To the parent.

    def next(self) -> bytes | None:
        """Alarms, then fresh readings. Its own backlog and its children's take turns."""
        if not (self._relayed or self._own.may_offer()):
            self._offered = b""  # as at most meetings
            return None
        now, own = self._timers.now // 1000, self._own
        # While the host is away, readings stay in flash and leave the route clear for its return.
        sends_own = not self.closed & STALLED
        self._source = own
        found = self._peek(self._alarms, now)
        if not found and not self.closed & FULL:
            found = (sends_own and own.fresh(now)) or self._peek(self._fresh, now)
        if not found and not self.closed & BACKLOG_FULL:
            if sends_own and (self._own_turn or not self._backlog.waiting):
                found = own.backlog(now)
            found = found or self._peek(self._backlog, now)
        self._offered = found[: packet.ID_SIZE] if found else b""
        return found

    def _peek(self, lane: Lane, now: int) -> bytes | None:
        if lane.waiting:
            self._source = lane
        return lane.peek(now)

    def hand_over(self, identity: bytes, parents_ticket: int) -> None:
        """The parent has taken this reading. If another has been offered since, it goes again."""
        if identity != self._offered:
            return
        self._offered, checkpoints = b"", self._checkpoints
        if isinstance(self._source, Lane):
            self._passed = max(self._passed, self._source.first_ticket(0) + 1)
        self._source.pop()
        if self._source in (self._own, self._backlog):
            self._own_turn = self._source is self._backlog
        needed = parents_ticket + 1
        if checkpoints and (self._may_merge or len(checkpoints) == _MOST_CHECKPOINTS):
            last = checkpoints.pop()[0]
            needed = last if _has_reached(last, needed) else needed
        checkpoints.append((needed, self._first_waiting(), self._own.handed_over))
        self._may_merge = True

    def confirm(self, parents_written: int) -> None:
        self._may_merge = False
        while self._checkpoints and _has_reached(parents_written, self._checkpoints[0][0]):
            _, written, own = self._checkpoints.pop(0)
            self.written = max(self.written, written)
            self._own.confirm(own)

    def lose_track(self) -> None:
        """Nothing that has been handed over will be confirmed."""
        if self._checkpoints:
            self._checkpoints.clear()
            self._own.lose_track()
        if self._passed > self.written:
            self.breaks += 1
            self.written = self._unbroken_from = self._end

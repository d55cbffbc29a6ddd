"""A child's side of a meeting: handing its queue to its parent, each frame until it has an ACK."""

import struct

from ..core.const import const
from ..link import frames
from .packet import BACKLOG, ID_SIZE, URGENT, flags_of, make_probe
from .power import DOWN, UP, Power
from .schedule import ACK, BACKLOG_FULL, FULL, LISTENING, LONG_WINDOW, PENDING_WINDOWS, STALLED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.timers import Timers
    from ..link.link import Link
    from ..link.sleep import Sleep
    from ..repair import Healer
    from .queue import Queue
    from .routing import Route
    from .schedule import Beacon, Schedule

_REMINDER_GAP = const(8)  # periods between a patched mote's requests to its parent to stay at max
_MOST_FAILURES = const(6)  # in a row, after which it waits for the next beacon
_TELLING_FAILURES = const(3)  # in a period. Siblings that collide do so again and again
_LONGEST_REST = const(32)  # periods with no backlog sent, under a duty budget
_LEISURE = const(32)  # times the usual spread, towards a neighbour that listens all the time


class Visit:
    """Sends one neighbour what `compose` returns, for as long as it is known to listen.

    `on_result` is given the frame that was sent and its ticket: -1 if it was refused, and None if
    no ACK came. `full` has the flags by which ACKs have said what the neighbour has no room for.
    If `compose` sets `has_more`, the neighbour is asked to wait for that through several tries.
    """

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        schedule: "Schedule",
        compose: "Callable[[], bytes | None]",
        on_result: "Callable[[bytes, int | None], None]",
    ) -> None:
        self._link, self._timers, self._schedule = link, timers, schedule
        self._compose, self._on_result = compose, on_result
        self._try_timer = sleep.wake_time(self._try)
        self._ack_timer = sleep.listening_window(self._time_out)
        self._queueing = sleep.listening_window()
        self.crowded = False  # a failure may well be a sibling's doing, and not the link's
        self.siblings_ticket: int | None = None
        self._beacon: Beacon | None = None
        self.level: int | None = None
        self._awaited = b""
        self.failures = self._open_until = self._first_end = self.full = 0
        self.has_more = self._said_pending = False

    @property
    def busy(self) -> bool:
        return self._try_timer.due is not None or self._ack_timer.due is not None

    def begin(self, beacon: "Beacon", level: int | None = None, delay: int = 0) -> None:
        """The neighbour has just sent this beacon."""
        self.end()
        schedule = self._schedule
        window = schedule.long_window if beacon.flags & LONG_WINDOW else schedule.short_window
        if beacon.flags & LISTENING:
            window = beacon.period + beacon.period // 16 - beacon.late
        self._beacon, self.level, self.failures, self.full = beacon, level, 0, 0
        self._open_until = self._first_end = beacon.heard + window
        self.crowded, self.siblings_ticket = window == schedule.short_window, None
        self.resume(delay)

    def end(self) -> None:
        self._beacon, self._awaited = None, b""
        self._try_timer.stop()
        self._ack_timer.stop()
        self._queueing.stop()

    def resume(self, delay: int = 0) -> None:
        """There may be something new to send."""
        if self._beacon and not self.busy and self.failures < _MOST_FAILURES and self._compose():
            flags, failures, schedule = self._beacon.flags, self.failures, self._schedule
            spread = schedule.long_spread if flags & (LONG_WINDOW | LISTENING) else schedule.spread
            # A first repeat is prompt, so that the parent still knows it for one.
            if flags & LISTENING and failures != 1:
                spread = (_LEISURE << failures) * schedule.spread
            self._plan(delay, spread)

    def _plan(self, delay: int, spread: int) -> None:
        schedule = self._schedule
        spare = self._open_until - self._timers.now - delay - schedule.airtime - schedule.reply
        if spare <= 0:
            return
        self._try_timer.start(delay, min(spread, spare))
        if self._beacon and not self._beacon.flags & LISTENING:  # listen meanwhile, for siblings
            self._queueing.start((self._try_timer.due or 0) - self._timers.now)

    def _try(self) -> None:
        beacon, body, link = self._beacon, self._compose(), self._link
        if not beacon or not body:
            return
        kind = frames.PENDING if self.has_more and not body[0] & URGENT else frames.READING
        if link.send_now(kind, body, beacon.address, beacon.token, self.level):
            self._awaited, self._said_pending = body, kind == frames.PENDING
            self._ack_timer.start(self._schedule.turn)
        else:
            self._plan(link.wait_ms(), self._schedule.spread)

    def _time_out(self) -> None:
        self.failures += 1
        self._on_result(self._awaited, None)
        self.resume()

    def hear_ack(self, sender: int, frame: bytes) -> None:
        beacon = self._beacon
        if not beacon or sender != beacon.address or not (self.busy or self._awaited):
            return
        body = self._link.open(frame, beacon.token)
        if not body:
            return
        identity, ticket, taken, full = struct.unpack_from(ACK, body)
        self.full |= full
        if identity == self._awaited[:ID_SIZE]:
            self._take(beacon, ticket if taken else -1)
        elif taken:
            self._give_way(ticket)

    def _give_way(self, ticket: int) -> None:
        """A sibling is being served: wait until it pauses. A recording has no new ticket."""
        last, schedule = self.siblings_ticket, self._schedule
        if last is None or 0 < (ticket - last) & 0xFFFF < 0x8000:
            self.crowded, self.siblings_ticket = True, ticket
            self._open_until = max(self._open_until, self._timers.now + schedule.long_window)
            due = self._try_timer.due
            if due is not None and due < self._timers.now + schedule.turn:
                self._plan(schedule.turn, schedule.long_spread)

    def _take(self, beacon: "Beacon", ticket: int) -> None:
        sent, self._awaited = self._awaited, b""
        self._try_timer.stop()
        self._ack_timer.stop()
        self._queueing.stop()
        if ticket >= 0:
            self.failures = 0
            windows = PENDING_WINDOWS if self._said_pending and not self.full else 1
            until = self._timers.now + windows * self._schedule.long_window
            self._open_until = max(self._first_end, until)
        else:
            self.failures += 1 if beacon.flags & LISTENING else _MOST_FAILURES
        self._on_result(sent, ticket)
        if self._beacon and ticket >= 0 and self._compose():
            self._try_timer.start(0)
        else:
            self.resume()


class Child:
    """Follows the `route`, and visits the parent whenever there is something to bring it."""

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        schedule: "Schedule",
        queue: "Queue",
        healer: "Healer",
        route: "Route",
    ) -> None:
        self._timers, self._sleep, self._queue = timers, sleep, queue
        self._healer = healer
        self.route, route.on_beacon, route.timesync.on_miss = route, self._meet, self._miss
        self._power = Power(healer)
        self.visit = Visit(link, timers, sleep, schedule, self._next_frame, self._take_ack)
        self._is_paced = link.timing.pace > 0
        self._keeper: tuple[int, ...] = ()  # the parent's address, session and breaks
        self._reminder: bytes | None = None
        self._until_reminder = self._rest = self._longest_rest = 0

    def check_parent(self) -> None:
        """Probe the parent until it answers, which also asks it to be at max if need be."""
        self._reminder = make_probe(self._timers.random.getrandbits(24), self._needs_help)

    @property
    def _needs_help(self) -> bool:
        return self._healer.patched or (self._healer.boosted and not self._power.trial)

    def _count(self, direction: int, arrived: bool) -> None:
        if self._sleep.awake_ms() or self.route.scan.settling:
            return  # a new plan may mean this mote to have another parent
        was_boosted = self._healer.boosted
        self._power.count(direction, arrived)
        if self._healer.boosted and not was_boosted:
            self.check_parent()

    def _miss(self, guess: "Beacon") -> None:
        self._count(DOWN, False)
        if self._healer.boosted and self._reminder:
            self._queue.closed |= FULL | BACKLOG_FULL  # only a beacon says whose tickets they are
            self.visit.begin(guess)

    def _meet(self, beacon: "Beacon | None") -> None:
        self.visit.end()
        # Even the same parent is not trusted after a time away, as its counts may have wrapped.
        keeper = (beacon.address, beacon.session, beacon.breaks) if beacon else ()
        if keeper != self._keeper:
            self._keeper = keeper
            self._queue.lose_track()
        # An answer from a sleeping parent would have shown that it was no matter of time.
        was_on_time = self._healer.boosted and not (self._reminder or (beacon and beacon.awake_s))
        if self.route.timesync.was_out and not was_on_time:
            self._power.excuse()
            if self._reminder:
                self.check_parent()
        self._power.meet(beacon)
        if not beacon:
            self._reminder = None
            return
        self.route.timesync.is_raised = self._healer.boosted or self._healer.patched
        self._queue.confirm(beacon.written)
        self._queue.closed = beacon.flags & (FULL | BACKLOG_FULL | STALLED)
        if self._rest:
            self._rest -= 1
            self._queue.closed |= BACKLOG_FULL
        if beacon.awake_s:
            self._sleep.woken.start(beacon.heard + 1000 * beacon.awake_s - self._timers.now)
        else:
            self._sleep.woken.stop()
        self._until_reminder -= 1
        if self._power.trial or (self._needs_help and self._until_reminder <= 0):
            self.check_parent()
        self.visit.begin(beacon, self._healer.planned_level() if self._power.trial else None)

    def _next_frame(self) -> bytes | None:
        queue = self._queue
        queue.closed |= self.visit.full
        is_held_up = self._reminder or queue.closed or self._is_paced  # a duty budget allows few
        self.visit.has_more = not is_held_up and queue.waiting > 1
        return self._reminder or queue.next()

    def _take_ack(self, sent: bytes, ticket: int | None) -> None:
        # A success after waiting for a sibling makes up for the collision that came before.
        answered, has_waited = ticket is not None, self.visit.siblings_ticket is not None
        if self._power.trial and sent == self._reminder:
            self._take_trial(answered)
            return
        is_telling = not self.visit.crowded or (answered and has_waited)
        self.route.count(answered, is_telling)
        if answered or not (has_waited or self.visit.failures > _TELLING_FAILURES):
            self._count(UP, answered)
        if sent == self._reminder:
            if answered:
                self._reminder, self._until_reminder = None, _REMINDER_GAP
        elif ticket is not None and ticket >= 0:
            self._queue.hand_over(sent[:ID_SIZE], ticket)
            self._longest_rest -= self._longest_rest // 4
        elif self._is_paced and (answered or self.visit.failures > 1):
            self._back_off(sent)

    def _take_trial(self, answered: bool) -> None:
        self._power.count_trial(answered)
        self._reminder = None
        if self._power.trial:
            self.check_parent()
        else:
            self.visit.level = None

    def _back_off(self, sent: bytes) -> None:
        """Even a refusal comes out of the parent's duty budget, so siblings must take turns."""
        if len(sent) > ID_SIZE and flags_of(sent) & BACKLOG:
            self._longest_rest = min(4 * self._longest_rest + 4, _LONGEST_REST)
            self._rest = self._timers.random.getrandbits(16) % self._longest_rest
            self._queue.closed |= BACKLOG_FULL

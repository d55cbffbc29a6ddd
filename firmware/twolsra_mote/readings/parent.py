"""A parent's side of a meeting: a beacon each period, and ACKs for what the children bring."""

import struct

from ..core.const import const
from ..link import frames
from ..link.frames import MAX
from . import packet
from .packet import ID_SIZE
from .schedule import (
    ACK,
    ALWAYS,
    AT_MAX_EVERY,
    AT_MIN,
    BACKLOG_FULL,
    BEACON,
    BUSY,
    EDITION,
    LISTENING,
    LONG_AGO,
    LONG_WINDOW,
    LONG_WINDOW_EVERY,
    MISSING,
    MOST_EDITIONS,
    MOST_MISSES,
    NO_NEWS,
    NO_ROUTE,
    OFFER_TURNS,
    PENDING_WINDOWS,
    SENT_AT_MAX,
    STALLED,
    jitter,
    make_token,
)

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

_MOST_IDLE_FRAMES = const(8)  # in a period, that prolong the window and bring no new reading
_MOST_EXTRAS = const(4)  # beacons in a period
_MOST_MAIL = const(1500)  # frames in a period
_MAIL_TURNS = const(16)
_YOUNG = const(16)  # periods after a restart, in which children may look for it in vain
_MOST = const(0xFFFF)  # that a field of two bytes holds


class Parent:
    """The gateway has no `route`. `on_period` is called just before each period's beacon."""

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        schedule: "Schedule",
        queue: "Queue",
        healer: "Healer",
        session: int,
        on_period: "Callable[[], None]",
        on_window_end: "Callable[[], None]",
    ) -> None:
        self._link, self._timers, self._sleep, self._schedule = link, timers, sleep, schedule
        self._queue, self._healer, self._on_period = queue, healer, on_period
        self._period_timer = sleep.wake_time(self._begin_period)
        self._beacon_timer = sleep.wake_time(self._send_beacon)
        self._reserve_timer = timers.add(link.reserve)
        self._offer_timer, self._search = timers.add(self._answer_search), (0, b"")
        self._window = sleep.listening_window(on_window_end)
        self.route: Route | None = None
        self.session, self._count = session, timers.random.getrandbits(24)
        self._began = timers.now - timers.random.getrandbits(30) % schedule.period
        self.token = make_token(self.session, self._count)
        self._tries_max = self._had_readings = False
        self._leaf = -1  # the last that asked. It may be out of reach at min
        self._busy = self._idle_frames = self._extras = self._crowd = self._heard = self._fresh = 0
        self._mail_window = sleep.listening_window()
        self._edition = self.mail_periods = 0
        self._woken_for = 0  # periods
        self._share_out()
        self._plan_period()

    def _plan_period(self) -> None:
        period, pace = self._schedule.period, self._link.timing.pace
        due = self._began + period + jitter(make_token(self.session, self._count + 1), period)
        self._period_timer.start(due - self._timers.now)
        if pace:  # a parent whose duty budget goes on ACKs alone would lose all its children
            self._reserve_timer.start(due - pace - self._timers.now)

    def _begin_period(self) -> None:
        self._began += self._schedule.period
        self._count += 1
        self.token = make_token(self.session, self._count)
        self._busy = (3 * self._busy + ALWAYS * self._had_readings) // 4
        self._crowd = self._heard
        self._woken_for = self._woken_for + 1 if self._sleep.woken.due else 0
        self._had_readings, self._idle_frames, self._extras, self._heard = False, 0, 0, 0
        self._link.reserved = False
        self._share_out()
        self._plan_period()
        self._on_period()
        self._tries_max = self._count % AT_MAX_EVERY == 0
        self._send_beacon()
        if self.mail_periods:
            self.mail_periods -= 1
            self.listen_for_children()

    def _share_out(self) -> None:
        """Under a duty budget, the backlog gets half of what fresh readings have left of it."""
        pace, frames_each = self._link.timing.pace, 2 if self.route else 1
        most = self._schedule.period // pace // frames_each if pace else _MOST
        self._backlog_left, self._fresh = max((most - self._fresh) // 2, 1), 0
        self._mail_left = min(self._backlog_left * frames_each, _MOST_MAIL)

    def _send_beacon(self) -> None:
        link, schedule, flags = self._link, self._schedule, self._flags()
        level = MAX if flags & SENT_AT_MAX else None
        if link.send_now(frames.ROUTE, self._beacon(flags), level=level):
            window = schedule.long_window if flags & LONG_WINDOW else schedule.short_window
            self._window.start(window)
        elif 0 < link.wait_ms() <= schedule.guard:
            self._beacon_timer.start(link.wait_ms())

    def _is_listening(self) -> bool:
        return self._sleep.listening_ms() > self._schedule.round

    def _flags(self) -> int:
        is_long = self._busy >= BUSY or self._count % LONG_WINDOW_EVERY == 0
        is_at_min = self._healer.is_planned_at_min()
        has_route = not self.route or self.route.parent is not None
        at_max = self._tries_max and is_at_min and not self._healer.raised and has_route
        return (
            LISTENING * self._is_listening()
            | LONG_WINDOW * is_long
            | AT_MIN * is_at_min
            | self._queue.full
            | self._queue.closed & STALLED
            | MISSING * (self.route is not None and self.route.is_missing_parent)
            | SENT_AT_MAX * at_max
        )

    def _beacon(self, flags: int) -> bytes:
        now, route = self._timers.now, self.route
        age_s = 0
        if route:
            since = route.parent.route_time if route.parent else LONG_AGO
            age_s = NO_NEWS if since == LONG_AGO else min((now - since + 999) // 1000, NO_NEWS - 1)
        return struct.pack(
            BEACON,
            self.token,
            self._edition * EDITION + now - self._began,
            route.cost if route else 0,
            age_s,
            min(self._sleep.awake_ms() // 1000, _MOST),
            self._queue.written & _MOST,
            self._queue.breaks & 0xFF,
            flags,
            self._schedule.period // 1000,
        )

    def count_edition(self) -> None:
        """This mote has other mail than before."""
        self._edition = self._edition % MOST_EDITIONS + 1

    def may_mail(self, frames_sent: int) -> bool:
        """Mail comes out of the backlog's share of the period, and has the first call on it."""
        if self._mail_left <= 0:
            return False
        self._mail_left -= frames_sent
        self._backlog_left -= 1
        return True

    def listen_for_children(self) -> None:
        """Until all that want mail can have asked for it."""
        self._mail_window.start(self._schedule.long_window + _MAIL_TURNS * self._schedule.turn)

    def announce(self) -> None:
        """Send an extra beacon soon, for the neighbours that are listening for one."""
        if self._may_send_extra() and self._beacon_timer.due is None:
            self._extras, self._tries_max = self._extras + 1, False
            self._beacon_timer.start(0, self._link.timing.hop)

    def _may_send_extra(self) -> bool:
        return self._extras < _MOST_EXTRAS and self._is_listening()

    def hear_beacon(self, beacon: "Beacon") -> None:
        """Offer a route to a sleeping mote that needs one, in the moment for which it listens."""
        is_lost, schedule = beacon.cost == NO_ROUTE, self._schedule
        self._heard += not is_lost and beacon.flags & LISTENING  # so it may make offers too
        if not beacon.flags & LISTENING and self._may_send_extra() and self._should_offer(beacon):
            self._extras += 1
            # One that was heard at max may be out of reach at min.
            self._tries_max = is_lost and not beacon.flags & AT_MIN and beacon.count % 2 == 0
            self._beacon_timer.start(0, schedule.spread)
            if not is_lost:  # its own children may drown that, so again at the end of its window
                last_chance = schedule.short_window - schedule.reply - schedule.airtime
                self._timers.add(self._send_beacon).start(last_chance, schedule.reply // 2)

    def _should_offer(self, beacon: "Beacon") -> bool:
        if self.route and not self.route.parent:
            return False
        if beacon.cost != NO_ROUTE:  # it may be a child from before a restart
            return bool(beacon.flags & MISSING) and self._timers.now < _YOUNG * beacon.period
        # About two of the neighbours answer, as more would drown each other.
        crowd = max(self._crowd, self._heard)
        return not self.route or self._timers.random.getrandbits(16) % (crowd + 1) < 2

    def hear_ask(self, sender: int, frame: bytes, rssi: int | None) -> None:
        """A leaf asks for a beacon now. If it asks everyone, their answers must not collide."""
        has_route = not self.route or self.route.parent
        body = self._link.open(frame) if self._sleep.always_on and has_route else None
        if body and frames.is_for(frame, frames.EVERYONE):
            if self._offer_timer.due is None:  # in a crowd, each would put off the one before
                self._search = sender, body[:6]
                self._offer_timer.start(0, OFFER_TURNS * self._schedule.turn)
        elif body:
            self._offer(sender, body[:6])

    def _answer_search(self) -> None:
        self._offer(*self._search)

    def _offer(self, leaf: int, nonce: bytes) -> None:
        self._link.send_now(frames.OFFER, self._beacon(self._flags()), leaf, nonce, MAX)
        self._leaf = leaf

    def hear_reading(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame, self.token)
        if not body:
            return
        origin, needs_help, _, _ = packet.split_id(body)
        ticket, is_new = self._take(body) if origin else (0, False)
        level = MAX if origin == self._leaf else None
        if not origin:
            # As it wakes its clock changes pace, and a child may take that for a poor link.
            if needs_help and (self._healer.raised or not 0 < self._woken_for < MOST_MISSES):
                self._healer.help()
            else:
                level = self._healer.planned_level()  # the link must work without a patch
        # A mote that listens all the time may well have room again before its next beacon.
        full = 0 if self._is_listening() else self._queue.full
        full |= BACKLOG_FULL * (self._backlog_left <= 0)
        # The ACK is for everyone, so that siblings know to wait.
        ack = struct.pack(ACK, body[:ID_SIZE], ticket & _MOST, ticket >= 0, full)
        self._link.send_now(frames.READING_ACK, ack, frames.EVERYONE, self.token, level)
        if is_new or self._idle_frames < _MOST_IDLE_FRAMES:
            is_pending = frames.kind_of(frame) == frames.PENDING and not full
            self._window.start(self._schedule.long_window * (PENDING_WINDOWS if is_pending else 1))
        self._idle_frames += not is_new

    def _take(self, reading: bytes) -> tuple[int, bool]:
        """Its ticket, or -1 if it is refused, and whether it is newly queued."""
        ticket, is_backlog = self._queue.find(reading), packet.flags_of(reading) & packet.BACKLOG
        if ticket >= 0 or (is_backlog and self._backlog_left <= 0):
            return ticket, False
        ticket = self._queue.add(reading)
        if ticket >= 0:
            self._had_readings = True
            self._backlog_left -= bool(is_backlog)
            self._fresh += not is_backlog
        return ticket, ticket >= 0

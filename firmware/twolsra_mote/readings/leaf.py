"""A leaf relays for nobody, so it keeps no schedule. It calls on a mote that always listens.

    leaf                     parent
    ASK, with a nonce   ->
                        <-   OFFER: its beacon, valid only with that nonce
    READING             ->
                        <-   READING_ACK, and so on while there are more

Between visits the board may sleep so deeply that it starts afresh. `memory` is what it must keep.
"""

import json
import struct

from ..core.const import const
from ..link import frames
from .packet import ABOVE_PLAN, AT_MAX_NOW, ID_SIZE, NO_QUALITY
from .schedule import ACK, BACKLOG_FULL, FULL, MOST_MISSES, OFFER_TURNS, STALLED, Beacon
from .sender import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ..core.timers import Timers
    from ..link.link import Link
    from ..link.sleep import Sleep
    from .log import Log

# The tries of a visit that may go unanswered, in order.
_AT_OWN_LEVEL = const(2)  # to the parent; the rest go at max
_TO_PARENT = const(6)
_SEARCH_AT_OWN_LEVEL = const(8)  # to everyone
_ALL_TRIES = const(10)
_PATIENT_TRIES = const(3)  # all that it makes, between searches, once the parent seems dead

_SEARCH_EVERY = const(6)  # visits, after the first few have failed
_TOO_FAR = const(3)  # visits in a row that needed max, after which it looks for a nearer parent
_TOO_FAR_EVERY = const(32)  # and again, if it found none
_MOST_SENT = const(32)  # readings in a visit
_FIRST_VISIT_MS = const(500)  # after a start, unless a reading comes first


class Leaf(Sender):
    """`on_woken` is called when the host wants the site awake, for orders."""

    KEPT = ("_parent", "_keeper", "_misses", "_far_visits", "copied", "sent_at", "met_at")

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        log: "Log",
        interval_s: int | None,
        on_woken: "Callable[[], object]",
    ) -> None:
        super().__init__(link, timers, sleep, log, interval_s)
        self._on_woken = on_woken
        self._visit_timer = timers.add(self._visit)
        self._try_timer = sleep.wake_time(self._try)
        self._answer_timer = sleep.listening_window(self._time_out)
        self._parent = self._misses = self._far_visits = self._tries = self._sent = 0
        self._keeper: list[int] = []  # the parent's address, session and breaks
        self._offer: Beacon | None = None  # the best so far, or the parent's
        self._awaited = self._nonce = b""
        self._is_visiting = self._has_met = False
        self._visit_timer.start(_FIRST_VISIT_MS, _FIRST_VISIT_MS)

    # Deep sleep.

    def _parts(self) -> "tuple[Any, ...]":
        return self, self._log, self._sweep, self.reports, self.queue

    def memory(self) -> bytes | None:
        """None while it has work to do before the board may sleep until its next step."""
        is_due = (self._visit_timer.due or 0) <= self._timers.now + 2 * _FIRST_VISIT_MS
        if self._is_visiting or is_due or self.sleep.awake_ms():
            return None
        kept = [[getattr(part, name) for name in part.KEPT] for part in self._parts()]
        return json.dumps([self._timers.now, self._log.end, kept]).encode()

    def recall(self, memory: bytes, slept_ms: int) -> None:
        """Carry on as if there had been no restart. It must come before any timer is relied on."""
        now, end, kept = json.loads(memory)
        if end == self._log.end:
            self._timers.read_clock()
            self._timers.now = now + slept_ms
            self._visit_timer.start(_FIRST_VISIT_MS)
            for part, values in zip(self._parts(), kept):  # noqa: B905  (boards have no `strict`)
                for name, value in zip(part.KEPT, values):  # noqa: B905
                    setattr(part, name, value)

    def _describe_link(self) -> "tuple[int, int] | None":
        flags = AT_MAX_NOW if self._link.level else ABOVE_PLAN * (self._far_visits > 0)
        return (flags | self._parent, NO_QUALITY) if self._parent else None

    # A visit.

    def _send_on(self) -> None:
        self._visit_timer.start(0)

    def _visit(self) -> None:
        if not self._is_visiting:
            self._tick()
            self._is_visiting, self._has_met, self._offer = True, False, None
            is_far = self._far_visits % _TOO_FAR_EVERY == _TOO_FAR and not self._misses
            self._tries, self._sent = 0 if self._parent and not is_far else _TO_PARENT, 0
            if self._parent or self._may_search:
                self._try_timer.start(0)
            else:
                self._end_visit()

    @property
    def _may_search(self) -> bool:
        return self._misses < _SEARCH_EVERY // 2 or self._misses % _SEARCH_EVERY == 0

    def _end_visit(self) -> None:
        self._is_visiting, self._awaited, self._nonce = False, b"", b""
        self._misses += not self._has_met
        if self._misses >= MOST_MISSES:  # by the time that it is back, its counts may have wrapped
            self._meet([])
        if self._has_met and self._offer:
            self._met(self._offer)
        elif self._tries >= _ALL_TRIES:
            self._ask_for_key(frames.EVERYONE)
        schedule = self.schedule
        # It waits a little longer than an interval, for the next reading.
        wait = schedule.period if self.sleep.awake_ms() else schedule.interval * 17 // 16
        # Leaves that started together would else get in each other's way at every visit.
        self._visit_timer.start(max(wait, 4 * _FIRST_VISIT_MS), wait // 8)

    def _try(self) -> None:
        link, offer, tries = self._link, self._offer, self._tries
        is_search = tries >= _TO_PARENT and not self._has_met
        at_own = tries < (_SEARCH_AT_OWN_LEVEL if is_search else _AT_OWN_LEVEL)
        level, wait = None if at_own else frames.MAX, self.schedule.turn
        reading = self.queue.next() if offer and self._sent < _MOST_SENT else None
        if offer and not reading:
            self._end_visit()
        elif link.wait_ms():
            self._try_timer.start(link.wait_ms())
        elif offer and reading:
            link.send_now(frames.READING, reading, offer.address, offer.token, level)
            self._awaited = reading[:ID_SIZE]
            self._answer_timer.start(wait)
        else:
            self._nonce = self._timers.random.getrandbits(24).to_bytes(3, "big")
            self._nonce += (self._log.end & 0xFFFFFF).to_bytes(3, "big")
            to = frames.EVERYONE if is_search else self._parent
            link.send_now(frames.ASK, self._nonce, to, level=level)
            self._answer_timer.start(wait * (OFFER_TURNS + 1 if is_search else 1))

    def _time_out(self) -> None:
        if self._offer and self._nonce:  # a search has ended
            self._take(self._offer)
            return
        self._tries += 1
        if self._tries % 2 == 0:  # the parent may have begun a new period, with a new token
            self._offer = None
        if self._tries >= (_ALL_TRIES if self._may_search else _PATIENT_TRIES):
            self._end_visit()
        else:
            self._try_timer.start(0, self._tries * self.schedule.turn)

    def hear_offer(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame, self._nonce) if self._nonce else None
        if not body:
            return
        offer = Beacon(sender, body, self._timers.now)
        if sender == self._parent or self._answer_timer.due is None:
            self._take(offer)
        elif not self._offer or offer.cost < self._offer.cost:
            self._offer = offer

    def _take(self, offer: Beacon) -> None:
        if not self._has_met:  # after a search, start again at the level that was answered
            was_at_max = self._tries >= _SEARCH_AT_OWN_LEVEL
            self._tries = self._tries if self._tries < _TO_PARENT else _AT_OWN_LEVEL * was_at_max
            self._far_visits = self._far_visits + 1 if self._tries >= _AT_OWN_LEVEL else 0
        self._offer, self._parent, self._nonce, self._has_met = offer, offer.address, b"", True
        self._misses = 0
        self._meet([offer.address, offer.session, offer.breaks])
        self.queue.confirm(offer.written)
        self.queue.closed = offer.flags & (FULL | BACKLOG_FULL | STALLED)
        if offer.awake_s:
            self.sleep.woken.start(1000 * offer.awake_s)
            self._on_woken()
        else:
            self.sleep.woken.stop()
        self._answer_timer.stop()
        self._try_timer.start(0)

    def _meet(self, keeper: list[int]) -> None:
        if keeper != self._keeper:
            self._keeper = keeper
            self.queue.lose_track()

    def hear_ack(self, sender: int, frame: bytes, rssi: int | None) -> None:
        offer = self._offer
        body = self._link.open(frame, offer.token) if offer and self._awaited else None
        if not body or body[:ID_SIZE] != self._awaited:
            return
        identity, ticket, taken, full = struct.unpack_from(ACK, body)
        self._awaited, self._sent = b"", self._sent + 1 if taken else _MOST_SENT
        self._tries = min(self._tries, _AT_OWN_LEVEL) // _AT_OWN_LEVEL * _AT_OWN_LEVEL
        if taken:
            self.queue.hand_over(identity, ticket)
        self.queue.closed |= full
        self._answer_timer.stop()
        self._try_timer.start(0)

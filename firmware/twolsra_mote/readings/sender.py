"""What every mote does with its own readings and reports, whether or not it relays."""

from ..core.const import const
from ..link import frames
from . import packet, reports
from .queue import Queue
from .schedule import OFFER_TURNS, Schedule
from .sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.timers import Timers
    from ..link.link import Link
    from ..link.sleep import Sleep
    from ..orders.waves import Wave
    from .log import Log
    from .parent import Parent
    from .schedule import Beacon

_MOST_ALARMS = const(4)  # in a period, so that one mote's alarms crowd out nobody's


class Sender:
    """A subclass takes what the `queue` holds on towards the gateway."""

    as_parent: "Parent | None" = None  # a leaf is nobody's

    def __init__(
        self, link: "Link", timers: "Timers", sleep: "Sleep", log: "Log", interval_s: int | None
    ) -> None:
        self._link, self._timers, self.sleep, self._log = link, timers, sleep, log
        self.schedule = schedule = Schedule(link.timing, interval_s)
        self._sweep = Sweep(log, max(schedule.interval, 2 * schedule.round) // 1000)
        self.reports = reports.Reports(log, schedule.interval // 1000, self._describe_link)
        self.queue = Queue(timers, self._sweep)
        self._alarms = 0  # in this period
        self.sent_at = self.met_at = 0  # its last reading, and its last meeting with a parent
        self.copied: list[int] = []  # the `mail` of the last beacon that it has finished with
        self.on_mail: Callable[[Beacon], None]  # set by the `Mote`

    def send(self, payload: bytes, urgent: bool) -> bool:
        log, now = self._log, self._timers.now // 1000
        self.sent_at = self._timers.now
        if log.room <= reports.PLACES or not self.add(len(payload), payload):
            log.refused += 1
            return False
        # An extra copy goes ahead. The reading follows as any other, in case that one is lost.
        if urgent and self._alarms < _MOST_ALARMS:
            self._alarms += 1
            self.queue.add(packet.marked(log.get(log.end - 1, now, 0) or b"", True))
            self._send_on()
        return True

    def add(self, code: int, payload: bytes) -> bool:
        """Store a fresh packet."""
        now = self._timers.now // 1000
        if not self._log.add(code, payload, now):
            return False
        self._sweep.added(now)
        self._send_on()
        return True

    def report(self, text: str) -> None:
        self.reports.say(text, self._timers.now // 1000)
        self._send_on()

    def memory(self) -> bytes | None:
        """Only a leaf may sleep deeply."""
        return None

    def recall(self, memory: bytes, slept_ms: int) -> None:
        pass

    def _send_on(self) -> None:
        """There is something new to send."""

    def _met(self, beacon: "Beacon") -> None:
        self.met_at = beacon.heard
        if beacon.edition and beacon.mail != self.copied:
            self.on_mail(beacon)

    def _ask_for_key(self, to: int, spread: int = 0) -> None:
        if self._link.ask_for_key(to, spread):
            self.sleep.listening_window().start(spread + (OFFER_TURNS + 4) * self.schedule.turn)

    def _describe_link(self) -> "tuple[int, int] | None":
        """The parent's address with the flags of the level, and the link's quality."""

    def _tick(self) -> None:
        self._alarms = 0
        self._sweep.tick()
        self.reports.tick(self._timers.now // 1000)

    def joined(self, wave: "Wave") -> None:
        """Joining takes a live neighbour, so no recording can keep a mote awake this way."""
        ordered = self.sleep.ordered
        if not wave.is_heartbeat:
            ordered.start(1000 * wave.lease_s)
        elif ordered.due is not None:  # to pass it on
            ordered.start(min(ordered.due - self._timers.now, 5 * self._link.timing.hop))

    def heeds(self, kind: int) -> bool:
        """A sleeping mote leaves the rest of the protocol alone, even while its radio is on."""
        return kind == frames.ROUTE or kind >= frames.READING or self._follows_waves()

    def _follows_waves(self) -> bool:
        return self.sleep.awake_ms() > 0

    def finish_poll(self) -> None:
        self.sleep.switch()
        if self._link.outbox and (self._link.asleep or not self._follows_waves()):
            self._link.outbox.clear()

"""What a mote tells the host about itself. Reports go through the log, as readings do."""

from ..core.const import const
from . import packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .log import Log

PLACES = 64  # of the log, that readings leave to reports

_HOUR_S = const(3600)
_DAY_S = const(86_400)
_TEXTS_A_DAY = const(4)
_PART = const(11)  # bytes of text
_LONGEST = _PART * packet.TEXT_PARTS
_SHORT_LOG = const(256)
_FIRST_ROUTINE = const(3)  # intervals after a start at the least, by when the route has settled
_ROUTINE = const(36)  # intervals between reports of health that bring no news


class Reports:
    """`now` is in seconds since this boot. `link` gives the health's parent and quality.

    Health waits while there is no parent, as it could not go anywhere, and would say less.
    """

    KEPT = ("_texts", "_told", "_day", "_health", "_health_index", "_health_due", "_routine_due")

    def __init__(
        self, log: "Log", interval_s: int, link: "Callable[[], tuple[int, int] | None]"
    ) -> None:
        self._log, self._interval_s, self._link = log, interval_s, link
        # Motes that start together must not all report together.
        self._routine_due, self.program = (_FIRST_ROUTINE + log.address % 8) * interval_s, 0
        self._texts: list[str] = []  # today's, of which the first `_told` are in the log
        self._told = self._day = self._health_index = self._health_due = 0
        self._health = [0, 0]  # as last reported

    def excuse_restart(self) -> None:
        """A letter asked for it, so it is no sign of trouble. But the program may be new."""
        self._log.restarts -= self._log.end > 0
        self._routine_due = 0

    def say(self, text: str, now: int) -> None:
        """Each text is told once a day, and only a few of them are."""
        if now // _DAY_S != self._day:
            self._texts, self._told, self._day = self._texts[self._told :], 0, now // _DAY_S
        text = text[:_LONGEST]
        if text not in self._texts and len(self._texts) < _TEXTS_A_DAY:
            self._texts.append(text)
        self.tick(now)

    def tick(self, now: int) -> None:
        log = self._log
        # A mote that keeps restarting must not fill its log with saying so.
        if len(log) < _SHORT_LOG or now > _HOUR_S:
            health = [log.restarts, log.refused]
            is_routine = now >= self._routine_due
            is_due = is_routine or (health != self._health and now >= self._health_due)
            if is_due and log.first >= self._health_index and self._add_health(now, is_routine):
                self._health, self._health_index, self._health_due = health, log.end, now + _HOUR_S
            if self._told < len(self._texts) and log.room >= packet.TEXT_PARTS:
                self._add_text(self._texts[self._told].encode()[:_LONGEST], now)
                self._told += 1
        log.save_refused()

    def _add_health(self, now: int, is_routine: bool) -> bool:
        link = self._link()
        if link and is_routine:
            # The report of a new program comes before the route has settled.
            wait = _ROUTINE if self._routine_due else _FIRST_ROUTINE
            self._routine_due = now + wait * self._interval_s
        return link is not None and self._log.add_health(now, link[0], link[1], self.program)

    def _add_text(self, data: bytes, now: int) -> None:
        parts = (len(data) + _PART - 1) // _PART
        for index in range(parts):
            part = data[index * _PART : (index + 1) * _PART]
            padded = bytes([16 * index + parts]) + part + bytes(_PART - len(part))
            self._log.add(packet.TEXT, padded, now)

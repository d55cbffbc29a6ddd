"""A slow step that keeps time with the meetings would make a relay miss the same one for ever."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..readings.parent import Parent


class SlowStep:
    """Watches the mote's own beacon and its parent's."""

    def __init__(self, parent: "Parent") -> None:
        self._parent = parent
        self._first_miss, self._last_miss = [0, 0], [0, 0]

    def delay(self, now: int, every_ms: int) -> int:
        """By how much to put off the next step. Call it when one ends, before the next poll."""
        route, period = self._parent.route, self._parent._schedule.period
        has_missed = (
            (self._parent._period_timer.due or 0) < now,
            route and (route.timesync._closes_at < now if route.parent else route.scan.listening),
        )
        for meeting in (0, 1):
            if has_missed[meeting]:
                if now - self._last_miss[meeting] > period * 3 // 2:
                    self._first_miss[meeting] = now
                self._last_miss[meeting] = now
                # The fourth in a row, well before a child gives up.
                if now - self._first_miss[meeting] > period * 5 // 2:
                    self._first_miss[meeting] = now
                    return min(period, every_ms) * 3 // 8  # halves would try only two places
        return 0

"""Healing asleep, where there are no heartbeats: a lost mote and its new parent both go to max.

watching --hears a route out of reach--> waiting --six periods, and a probe at max--> patched
    ^                                       |                                            |
    +-------------- finds a parent at its planned level, or loses this one --------------+
"""

from ..core.const import const
from ..link.frames import MIN
from . import Healer

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.state import State
    from ..core.timers import Timers
    from ..readings.scan import Scan
    from ..readings.schedule import Beacon

# In periods.
_PATIENCE = const(6)  # for a route that needs no patch, which may be only a few hops away
_HELP = const(32)  # for which one request keeps the parent at max


class LocalHealer(Healer):
    """Patches the link to one parent. `on_change` is told if `raised` changes."""

    def __init__(self, timers: "Timers", state: "State", on_change: "Callable[[], None]") -> None:
        self._timers, self._state, self._on_change = timers, state, on_change
        self.reset(0)

    def reset(self, lease_ms: int) -> None:
        self.patched = self.boosted = self.has_called = False
        self._waited = 0  # from 1, once it has heard a route out of reach
        self._help_left = 0
        self._suspended_until = self._timers.now + lease_ms

    def tick(self) -> None:
        self._waited += self._waited > 0
        if self._help_left:
            self._help_left -= 1
            self._on_change()

    @property
    def raised(self) -> bool:
        return self.patched or self.boosted or self._help_left > 0

    @property
    def _armed(self) -> bool:
        return self._timers.now >= self._suspended_until

    def is_planned_at_min(self) -> bool:
        return self._state.level == MIN and self._armed

    def may_boost(self, parent_is_at_min: bool) -> bool:
        return self._armed and not self.patched and (parent_is_at_min or self._state.level == MIN)

    def set_boosted(self, boosted: bool) -> None:
        self.boosted = boosted
        self._on_change()

    def planned_level(self) -> int | None:
        return self._state.level if self.raised else None

    def may_patch(self, scan: "Scan", beacon: "Beacon", at_once: bool) -> bool:
        if not self._armed or scan.settling:
            return False
        if not self._waited:  # only once, or a hopeless link would take all its listening
            self._waited = 1
            scan.expect(beacon)
        return at_once or self._waited > _PATIENCE

    def set_patched(self, patched: bool) -> None:
        self.patched, self._waited = patched, 0
        self.has_called = self.has_called or patched
        self._on_change()

    def help(self) -> None:
        if self._armed:
            self._help_left = _HELP
            self._on_change()

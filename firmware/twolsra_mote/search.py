"""When to listen for a parent. Listening is what empties a battery, so it has a budget."""

from .const import const
from .schedule import LOUD_EVERY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .power import Power
    from .schedule import Schedule

# All in periods.
_FIRST_GAP = const(16)
_LONGEST_GAP = const(1024)
CONTENT_GAP = 2048  # between looks for a better parent, when there is nothing wrong with this one
_EARNED_IN = const(50)  # a period of listening, so 2% of the time
_MOST_SAVED = const(64)
_CALM = const(10)  # with no change of route, after which a new plan has settled
_LONGEST_SETTLING = const(32)


class Search:
    """Keeps the radio on for whole rounds of beacons, at ever longer gaps."""

    def __init__(self, power: "Power", schedule: "Schedule") -> None:
        self._round = schedule.round
        self._vigil = power.vigil()
        self._credit = _MOST_SAVED * _EARNED_IN
        self._gap, self._waited = _FIRST_GAP, 0
        self._settling = power.vigil()
        self._settling_left = 0

    @property
    def listening(self) -> bool:
        return self._vigil.due is not None or self.settling

    @property
    def settling(self) -> bool:
        return self._settling.due is not None

    def settle(self) -> None:
        """There is a new plan: listen, outside the budget, until the route stops changing."""
        self._settling_left = _LONGEST_SETTLING
        self._settling.start(_CALM * self._round)

    def unsettle(self) -> None:
        if self.settling and self._settling_left > _CALM:
            self._settling.start(_CALM * self._round)

    def listen(self, rounds: int) -> None:
        """Listen for so long from now, and no longer, if the budget allows."""
        if self._credit >= rounds * _EARNED_IN:
            self._vigil.start(rounds * self._round)

    def restart(self) -> None:
        """Something has changed, so the gaps are short again."""
        self._gap, self._waited = _FIRST_GAP, 0

    def hasten(self, periods: int) -> None:
        """Look again within so many periods."""
        self._waited = max(self._waited, self._gap - periods)

    def tick(self, lost: bool, content: bool) -> None:
        """A period has passed."""
        self._settling_left -= 1
        spent = _EARNED_IN if self._vigil.due is not None else 0
        self._credit = min(self._credit + 1 - spent, _MOST_SAVED * _EARNED_IN)
        self._waited += 1
        if self._waited >= (CONTENT_GAP if content else self._gap) and not self.listening:
            self._gap = _FIRST_GAP if content else min(2 * self._gap, _LONGEST_GAP)
            self._waited = 0
            self.listen(LOUD_EVERY if lost else 1)

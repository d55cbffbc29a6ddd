"""The gateway's way on for readings: the host, which takes a few at a time over the cable."""

from ..core.const import const
from .packet import ID_SIZE, age_of, aged, marked
from .schedule import STALLED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.timers import Timers
    from .queue import Queue

_BATCH = const(4)  # readings, which fill a line


class Handover:
    """The host is the gateway's parent. `first` is its ticket for the first of the batch."""

    def __init__(self, timers: "Timers", queue: "Queue") -> None:
        self._timers, self._queue = timers, queue
        self._batch: list[tuple[bytes, int]] = []  # each with the second in which it was made
        self._has_asked = False
        self.first = 0

    @property
    def held(self) -> int:
        return len(self._batch) + self._queue.waiting

    def batch(self) -> list[bytes]:
        """The same readings each time, until they are `written`."""
        queue, now = self._queue, self._timers.now // 1000
        queue.closed, self._has_asked = 0, True
        for ticket in range(self.first + len(self._batch), self.first + _BATCH):
            reading = queue.next()
            if not reading:
                break
            self._batch.append((marked(reading, False), now - age_of(reading)))
            queue.hand_over(reading[:ID_SIZE], ticket)
        return [aged(reading, now - made) for reading, made in self._batch]

    def written(self, ticket: int) -> None:
        """The host has safely written all below `ticket`."""
        if self.first < ticket <= self.first + len(self._batch):
            self._batch, self.first = self._batch[ticket - self.first :], ticket
            self._queue.confirm(ticket)

    def tick(self) -> None:
        """A period has passed."""
        if self._queue.full and not self._has_asked:
            self._queue.closed = STALLED
        self._has_asked = False

"""The survey: numbered beacons at both levels, and a bounded table of the beacons heard."""

import struct

from ..core.const import const
from ..core.table import Table
from ..link import frames
from ..link.frames import MAX, MIN
from . import records

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator, Sequence

    from ..core.timers import Timers
    from ..link.link import Link

MAX_BEACONS = 255

# Slots before the first beacon. By then the neighbours have heard the order and are counting.
_LEAD_IN = const(256)
_LEAD_IN_UNJOINED = const(2048)

# Beacons are spaced for at least this many neighbours: more at first, until the table can tell.
_LEAST_CROWD = const(8)
FIRST_CROWD = 32
_FIRST_BEACONS = const(4)

_BEACON = const(">IHH")  # survey number, index (even at min, odd at max), the sender's parent

# An entry: beacons heard by level, negated RSSI sums by level, the last index, and kinship.
_ENTRY = const(">BBHHhB")
_RSSI = const(2)
_LAST = const(4)
_KIN = const(5)
_STRANGER = const(0)
_CHILD = const(1)
_PARENT = const(2)


def _mean_loss(entry: "Sequence[int]", level: int) -> int:
    """The mean RSSI as it is reported: negated and rounded, 0 for none."""
    heard = entry[level]
    return (entry[_RSSI + level] + heard // 2) // heard if heard else 0


class Survey:
    """One survey, from its order until the next one's."""

    def __init__(
        self, link: "Link", timers: "Timers", table_size: int, on_done: "Callable[[], None]"
    ) -> None:
        self._link = link
        self._on_done = on_done
        self._timer = timers.add(self._beacon)
        self._number = 0
        self._total = 0
        self._sent = 0
        self._parent = 0
        self._is_root = False
        self.counting = False
        self._overflowed = False
        self._weakest = 0  # of a full table, or 0 if it must be looked for again
        self.table = Table(_ENTRY, table_size)

    @property
    def done(self) -> bool:
        return self._sent == self._total

    def begin(self, number: int, beacons: int) -> None:
        """Start counting. A mote that cannot join still sends beacons, so that it gets named."""
        self._number, self._total = number, 2 * min(beacons, MAX_BEACONS)
        self._sent = self._parent = self._weakest = 0
        self.counting, self._overflowed = True, False
        self.table.clear()
        self._timer.start(_LEAD_IN_UNJOINED * self._link.timing.slot, self._gap())

    def joined(self, parent: int) -> None:
        """The gateway has no parent to show that the order got out, so it waits for a beacon."""
        self._parent, self._is_root = parent, not parent
        if parent and not self._sent:
            self._timer.start(_LEAD_IN * self._link.timing.slot, self._gap())

    def end(self) -> None:
        self.counting = False
        self._timer.stop()

    def heard_at_min(self, neighbour: int) -> bool:
        """In the last survey since this mote started."""
        entry = self.table.get(neighbour)
        return bool(entry and entry[MIN])

    def _gap(self) -> int:
        crowd = len(self.table) * (3 if self._overflowed else 1)
        least = FIRST_CROWD if self._sent < _FIRST_BEACONS else _LEAST_CROWD
        return self._link.timing.beacon_gap(max(crowd, least))

    def _beacon(self) -> None:
        if self.done:
            self._on_done()
            return
        body = struct.pack(_BEACON, self._number, self._sent, self._parent)
        if self._link.send(frames.BEACON, body, level=MAX if self._sent % 2 else MIN):
            self._sent += 1
        gap = self._gap()
        self._timer.start(gap // 2, gap)

    def hear_beacon(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame) if self.counting else None
        if not body:
            return
        number, index, parent = struct.unpack_from(_BEACON, body)
        entry = list(self.table.get(sender) or (0, 0, 0, 0, -1, _STRANGER))
        if number != self._number or not entry[_LAST] < index < self._total:
            return
        if self._is_root and not self._sent and not self.table:
            self._timer.start(0, self._gap())
        level = index % 2
        entry[level] += 1
        entry[_RSSI + level] += 0 if rssi is None else min(max(-rssi, 1), 255)
        entry[_LAST] = index
        if sender == self._parent:
            entry[_KIN] = _PARENT
        elif parent == self._link.address:
            entry[_KIN] = _CHILD
        if not self.table.put(sender, *entry):
            self._make_room(sender, entry)
        elif self._weakest and not self._beats_weakest(sender, entry):
            self._weakest = 0

    def _make_room(self, sender: int, entry: list[int]) -> None:
        self._overflowed = True
        table = self.table
        self._weakest = self._weakest or min(
            table, key=lambda address: self._worth(address, table.get(address))
        )
        if self._beats_weakest(sender, entry):
            table.remove(self._weakest)
            table.put(sender, *entry)
            self._weakest = 0

    def _beats_weakest(self, sender: int, entry: list[int]) -> bool:
        weakest = self._weakest
        return self._worth(sender, entry) > self._worth(weakest, self.table.get(weakest))

    def _worth(self, neighbour: int, entry: "Sequence[int]") -> tuple[int, bool, int, int]:
        """What to keep when the table is full. A link counts only if both ends keep it.

        First the links of the survey's own tree, which span the network; then links at min power,
        which cost a plan nothing; then strong links; then by a mix that both ends agree on.
        """
        at_min = entry[MIN] > 0
        strength = -(_mean_loss(entry, MIN if at_min else MAX) // 8)
        return entry[_KIN], at_min, strength, neighbour * self._link.address * 29 % 257

    def messages(self, number: int) -> "Iterator[bytes]":
        """The table of survey `number`, or word that this mote missed some of that survey."""
        whole = number == self._number and self.done
        size = len(self.table) if whole else 0
        entries: list[tuple[int, ...]] = [
            (records.SUMMARY, size, int(self._overflowed), int(whole), 0)
        ]
        for neighbour in self.table if whole else ():
            if len(entries) == records.ENTRIES_PER_MESSAGE:
                yield records.pack_table(self._link.address, entries)
                entries = []
            entry = self.table.get(neighbour)
            losses = _mean_loss(entry, MIN), _mean_loss(entry, MAX)
            entries.append((neighbour, entry[MIN], entry[MAX], losses[0], losses[1]))
        yield records.pack_table(self._link.address, entries)

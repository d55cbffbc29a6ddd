"""This mote's own readings, encrypted, in flash until the host has written them.

Each has the next index. The newest are in the head, with the counters, and the head is all that a
mote writes while the host keeps up. Older ones are in a ring of pages:

    ... written by the host ... | first ... in pages ... in the head ... | end

A reading is in flash before it is on the air, so no restart can give its number out again.
"""

import struct

from ..core.const import const
from ..core.slots import LOG_HEAD, LOG_PAGES, Slots, read_slot, write_slot
from . import packet

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.interfaces import Random, Storage
    from ..link.keys import Key

_PAGE = const(32)  # readings
_PAGES = const(48)
CAPACITY = _PAGE * (_PAGES - 1)

_COUNTERS = const(">HIIII")  # series, first, end, restarts, refused
_COUNTERS_SIZE = const(18)
_ROW = const(">26si")  # a packet, and the second of the log's clock in which it was made
_ROW_SIZE = const(30)


def first_head(series: int) -> bytes:
    """The record with which `twolsra flash` starts a board's log."""
    return struct.pack(_COUNTERS, series, 0, 0, 0, 0)


class Log:
    """`now` is in seconds since this boot.

    `twist` is 16 bits of the board's serial number. It changes the series, so that a copy of these
    files on another board repeats no nonce.
    """

    KEPT = ("first", "restarts", "refused", "clock", "sure_from")  # by a leaf, in deep sleep

    def __init__(
        self, storage: "Storage", address: int, key: "Key", twist: int, random: "Random"
    ) -> None:
        self._storage, self.address, self._key, self._twist = storage, address, key, twist
        self.slots = Slots(storage, LOG_HEAD)
        head = self.slots.load() or first_head(random.getrandbits(16))
        counters: tuple[int, ...] = struct.unpack_from(_COUNTERS, head)
        self._series, self.first, self.end, self.restarts, self.refused = counters
        self.restarts += self.end > 0
        self._saved_refused, self._rows = self.refused, head[_COUNTERS_SIZE:]
        self._page = (0, b"")  # the last one read: where it ends, and its rows
        # Nothing tells for how long the power was off, so the clock goes on from the last reading.
        self.clock: int = struct.unpack(_ROW, self._rows[-_ROW_SIZE:])[1] if self._rows else 0
        self.sure_from = self.end
        if self.slots.may_be_stale:  # a head that has rotted may have given out the next number
            self.add_health(0, 0, packet.NO_QUALITY, 0)

    def __len__(self) -> int:
        return self.end - self.first

    @property
    def room(self) -> int:
        return CAPACITY - len(self)

    def add(self, code: int, payload: bytes, now: int) -> bool:
        """False if the log is full, or the flash fails."""
        end, rows = self.end, self._unwritten_rows()
        if self.room <= 0:
            return False
        if rows and end % _PAGE == 0:
            if not write_slot(self._storage, _slot(end - 1), end, rows):
                return False
            rows = b""
        wraps, number = divmod(end, 1 << packet.NUMBER_BITS)
        series = ((self._series + wraps) & 0xFFFF) ^ self._twist
        identity = packet.make_id(self.address, code, series, number)
        sealed = packet.seal(self._key, identity, payload)
        return self._save(end + 1, rows + struct.pack(_ROW, sealed, self.clock + now))

    def add_health(self, now: int, parent: int, quality: int, program: int) -> bool:
        high, low = divmod(min(self.refused, 0xFFFFFF), 0x10000)
        fields = min(self.restarts, 0xFFFF), low, parent, quality, high, len(self), program
        return self.add(packet.HEALTH, struct.pack(packet.HEALTH_LAYOUT, *fields), now)

    def save_refused(self) -> None:
        if self.refused != self._saved_refused:
            self._save(self.end, self._unwritten_rows())

    def _unwritten_rows(self) -> bytes:
        return self._rows[max(len(self._rows) - len(self) * _ROW_SIZE, 0) :]

    def _save(self, end: int, rows: bytes) -> bool:
        head = struct.pack(_COUNTERS, self._series, self.first, end, self.restarts, self.refused)
        if not self.slots.save(head + rows):
            return False
        self.end, self._rows, self._saved_refused = end, rows, self.refused
        return True

    def get(self, index: int, now: int, flags: int) -> bytes | None:
        """The packet to send. None if its page has rotted, or was reused once the host had it."""
        end, rows = self.end, self._rows
        if index < end - len(rows) // _ROW_SIZE:
            end = index - index % _PAGE + _PAGE
            if self._page[0] != end:
                self._page = read_slot(self._storage, _slot(index))
            rows = self._page[1] if self._page[0] == end else b""
        at = len(rows) - (end - index) * _ROW_SIZE
        if at < 0:
            return None
        sealed, made = struct.unpack_from(_ROW, rows, at)
        flags |= packet.UNCERTAIN if index < self.sure_from else 0
        return packet.aged(sealed, self.clock + now - made, flags)


def _slot(index: int) -> int:
    return LOG_PAGES + index // _PAGE % _PAGES

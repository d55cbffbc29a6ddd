"""Records in flash that a power cut in any write leaves whole."""

import json
import struct
from binascii import crc32

from .const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .interfaces import Random, Storage

FORMAT_VERSION = 1

# The first slot of each user. All but the pages and the blocks have two.
STATE, SESSION, LOG_HEAD, LOG_PAGES = 0, 2, 4, 6
RECORD, LETTER_BLOCKS, PARCEL_BLOCKS = 54, 56, 80

_HEAD = const(">BI")  # format version, and a sequence number
_HEAD_SIZE = const(5)
_READ_TRIES = const(3)  # an error may pass, and what is not read is lost


def read_slot(storage: "Storage", slot: int) -> tuple[int, bytes]:
    """The sequence number and the record. A slot that is not valid gives 0 and nothing."""
    data = None
    for _ in range(_READ_TRIES):
        try:
            data = storage.read(slot)
            break
        except OSError:
            pass
    if data and data[0] == FORMAT_VERSION and data[-4:] == struct.pack(">I", crc32(data[:-4])):
        return struct.unpack_from(_HEAD, data)[1], data[_HEAD_SIZE:-4]
    return 0, b""


def write_slot(storage: "Storage", slot: int, sequence: int, record: "bytes | memoryview") -> bool:
    data = struct.pack(_HEAD, FORMAT_VERSION, sequence) + record
    try:
        storage.write(slot, data + struct.pack(">I", crc32(data)))
    except OSError:
        return False
    return True


class Slots:
    """One record in two slots. The staler is written, so a cut always leaves the other whole."""

    def __init__(self, storage: "Storage", first: int) -> None:
        self._storage, self._first = storage, first
        self.write_errors = 0

    def load(self) -> bytes:
        """The record, or nothing. It must come before the first `save`."""
        one, other = (read_slot(self._storage, self._first + at) for at in (0, 1))
        self._spare = 0 if one <= other else 1
        self._sequence, record = max(one, other)
        self.may_be_stale = self._sequence > 1 and not min(one, other)[0]  # the other is not valid
        return record

    def save(self, record: bytes) -> bool:
        if not write_slot(self._storage, self._first + self._spare, self._sequence + 1, record):
            self.write_errors += 1
            return False
        self._spare, self._sequence = 1 - self._spare, self._sequence + 1
        return True


def load_record(storage: "Storage") -> "dict[str, Any]":
    """What letters have changed. `mail/record.py` says what it holds, and writes it."""
    record: dict[str, Any] = json.loads(Slots(storage, RECORD).load() or b"{}")
    return record


def new_session(storage: "Storage", random: "Random") -> bytes:
    """Six bytes that this mote has not had before, however poor `random` is.

    They are a count in flash, which starts where `twolsra flash` puts it.
    """
    slots = Slots(storage, SESSION)
    last = slots.load()
    if last:
        count = (int.from_bytes(last[3:], "big") + 1) & 0xFFFFFF
        session = last[:3] + count.to_bytes(3, "big")
        if slots.save(session) and slots.save(session):  # or rot could bring the last one back
            return session
    session = b"".join(random.getrandbits(24).to_bytes(3, "big") for _ in range(2))
    slots.save(session)
    return session

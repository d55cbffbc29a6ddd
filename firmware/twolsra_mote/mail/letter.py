"""A letter: 35 bytes that only the host can write, and only one mote can read.

    address   kind     serial    tag       encrypted payload
    2 bytes   1 byte   4 bytes   8 bytes   20 bytes, of which a key uses 16

A mote takes only a serial that is higher than the last of its kind, so a recording does nothing.
"""

import struct

from ..core.const import const
from . import KEY, LETTER_SIZE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.keys import Key

HEAD = ">HBI"
MESSAGE_LAYOUT = ">IB12s"  # the host's time at which it is too old, its length, and its bytes
SETTINGS_LAYOUT = ">BIIBhh"  # the action, seconds of trial, interval, sleep, powers in 0.1 dBm
PROGRAM_LAYOUT = ">16sI"  # the parcel's digest; twice the seconds of trial, + 1 if it must report
RECEIPT_LAYOUT = ">BI7s"  # flags and index; 24 bits of the serial, and the outcome; text

_TAG_START = const(7)
_TEXT_START = const(15)
_KEY_END = const(31)


def _tag(key: "Key", head: bytes, payload: bytes) -> bytes:
    return key.expand(b"letter" + head + payload)[: _TEXT_START - _TAG_START]


def seal(key: "Key", head: bytes, payload: bytes) -> bytes:
    payload += bytes((_KEY_END if head[2] == KEY else LETTER_SIZE) - _TEXT_START - len(payload))
    letter = head + _tag(key, head, payload)
    letter += key.crypt(letter, payload)
    return letter + bytes(LETTER_SIZE - len(letter))


def unseal(key: "Key", letter: bytes) -> tuple[int, int, bytes] | None:
    """The kind, the serial and the payload, or None if it was not sealed with this key."""
    _, kind, serial = struct.unpack_from(HEAD, letter)
    text = letter[_TEXT_START : _KEY_END if kind == KEY else LETTER_SIZE]
    payload = key.crypt(letter[:_TEXT_START], text)
    is_sound = letter[_TAG_START:_TEXT_START] == _tag(key, letter[:_TAG_START], payload)
    return (kind, serial, payload) if is_sound else None

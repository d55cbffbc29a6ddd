"""A reading as it travels, on the air and on the cable, and as it waits in flash: 26 bytes.

    origin    code, series, number   flags, age in seconds   tag       encrypted payload
    2 bytes   4 + 16 + 20 bits       2 + 22 bits             4 bytes   12 bytes

The first seven bytes are its id, and the nonce. Only the origin and the host have the key. Relays
change the flags and the age, and nothing else. On the air, the origin stands in the frame's head.
"""

from ..core.const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..link.keys import Key

SIZE = 26
ID_SIZE = 7
NUMBER_BITS = 20

# A code up to 12 is the length of a reading. The rest are the mote's reports, of 12 bytes each.
HEALTH = 13
TEXT = 14
NO_HEAP = 15  # from a mote that has no room for the code of readings, and so no numbers
# Restarts, the low bits of the refused readings, the parent's address with two flags, the link's
# quality in percent, the high bits of the refused readings, the log's length, and the program.
HEALTH_LAYOUT = ">HHHBBHH"
AT_MAX_NOW, ABOVE_PLAN = 0x8000, 0x4000
NO_QUALITY = 255
TEXT_PARTS = 8  # each has a byte of 16 * its index + how many there are, and 11 of text
RECEIPT = 0x80  # in that byte, marks a part of a receipt for a letter

URGENT = 0x10  # in the first byte, marks the copy of an alarm that goes ahead of all the others
BACKLOG = 0x80  # it gives way to fresh readings
UNCERTAIN = 0x40  # it is older than its age says, by an unknown time

_OLDEST = const(0x3FFFFF)  # seconds: 48 days
_TAG_START = const(10)
_TEXT_START = const(14)


def make_id(origin: int, code: int, series: int, number: int) -> bytes:
    middle = code << 20 | series << 4 | number >> 16
    return origin.to_bytes(2, "big") + middle.to_bytes(3, "big") + number.to_bytes(3, "big")[1:]


def split_id(packet: bytes) -> tuple[int, int, int, int]:
    """Origin, code, series and number."""
    middle = int.from_bytes(packet[2:5], "big")
    number = (middle & 0xF) << 16 | packet[5] << 8 | packet[6]
    return (packet[0] & 0x0F) << 8 | packet[1], middle >> 20, middle >> 4 & 0xFFFF, number


def _tag(key: "Key", identity: bytes, payload: bytes) -> bytes:
    return key.expand(b"tag" + identity + payload)[: _TEXT_START - _TAG_START]


def seal(key: "Key", identity: bytes, payload: bytes) -> bytes:
    tag = _tag(key, identity, payload)
    packet = identity + bytes(_TAG_START - ID_SIZE) + tag + key.crypt(identity + tag, payload)
    return packet + bytes(SIZE - len(packet))


def unseal(key: "Key", packet: bytes) -> bytes | None:
    """The payload, or None if it was not sealed with this key."""
    identity, tag = packet[:ID_SIZE], packet[_TAG_START:_TEXT_START]
    payload = key.crypt(identity + tag, packet[_TEXT_START : _TEXT_START + (packet[2] >> 4)])
    return payload if tag == _tag(key, identity, payload) else None


def flags_of(packet: bytes) -> int:
    return packet[ID_SIZE] & (BACKLOG | UNCERTAIN)


def age_of(packet: bytes) -> int:
    return int.from_bytes(packet[ID_SIZE:_TAG_START], "big") & _OLDEST


def aged(packet: bytes, age_s: int, more_flags: int = 0) -> bytes:
    flags = flags_of(packet) | more_flags | (UNCERTAIN if age_s > _OLDEST else 0)
    field = flags << 16 | max(min(age_s, _OLDEST), 0)
    return packet[:ID_SIZE] + field.to_bytes(3, "big") + packet[_TAG_START:SIZE]


def marked(packet: bytes, urgent: bool) -> bytes:
    return bytes([packet[0] & 0x0F | URGENT * urgent]) + packet[1:]


def make_probe(nonce: int, needs_help: bool) -> bytes:
    """A probe is an empty reading from nobody."""
    return make_id(0, int(needs_help), nonce >> NUMBER_BITS, nonce & (1 << NUMBER_BITS) - 1)

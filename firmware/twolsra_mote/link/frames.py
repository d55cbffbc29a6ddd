"""The frame on the air: 32 bytes, of which trailing zeros are not sent.

    version, kind   sender, receiver   tag       body
    3 + 5 bits      12 + 12 bits       6 bytes   22 bytes

The tag also covers a 6-byte context that both ends know and neither sends, such as the current
wave. A frame from another context fails the check, and no body has to spend bytes on saying so.

The body of DATA is encrypted. A READING brings a tag of its own for the host to check, and makes
room for that: it names its origin in place of its sender, and the frame's tag has 4 bytes.
"""

from ..core.const import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .keys import Key

VERSION = 2
FIRMWARE_VERSION = 4  # raise it when sites must be flashed again: all their motes run the same one

MIN = 0
MAX = 1

EVERYONE = 0
MAX_ADDRESS = 4095
MAX_PAYLOAD = 18
MAX_READING = 12

FRAME_SIZE = 32
_HEAD_SIZE = const(4)
BODY_START = 10
_READING_START = const(8)
NO_CONTEXT = bytes(6)

ROUTE = 0
ADVERT = 1
AHEAD = 2
JOIN = 3
ACCEPT = 4
PAGE = 5
ANSWERS = 6
TABLE = 7
ACK = 8
BEACON = 9
HELP = 10
HELLO = 11
HERE = 12
DATA = 13
READING = 14
READING_ACK = 15
ASK = 16
OFFER = 17
ALARM = 18  # a READING that is urgent
WANT = 19
CONTENTS = 20
MAIL = 21
KEY_REQUEST = 22
KEY_LETTER = 23
PENDING = 24  # a READING behind which more wait
READINGS = READING, ALARM, PENDING


def make_head(kind: int, sender: int, receiver: int) -> bytes:
    return bytes((VERSION << 5 | kind,)) + (sender << 12 | receiver).to_bytes(3, "big")


def seal(key: "Key", kind: int, sender: int, receiver: int, body: bytes, context: bytes) -> bytes:
    """The bytes to send."""
    start = BODY_START
    if kind in READINGS:
        kind = ALARM if body[0] >> 4 else kind
        start, sender, body = _READING_START, (body[0] & 0x0F) << 8 | body[1], body[2:]
    if len(body) > FRAME_SIZE - start:
        raise ValueError("the body does not fit a frame")
    head = make_head(kind, sender, receiver)
    body += bytes(FRAME_SIZE - start - len(body))
    head += key.mac(head + body + context)[: start - _HEAD_SIZE]
    return (head + (key.crypt(head + context, body) if kind == DATA else body)).rstrip(b"\0")


def is_for(frame: bytes, address: int) -> bool:
    """The cheap test that comes first: most frames on the air are for somebody else."""
    if not _HEAD_SIZE <= len(frame) <= FRAME_SIZE or frame[0] >> 5 != VERSION:
        return False
    receiver = (frame[2] & 0x0F) << 8 | frame[3]
    return receiver in (EVERYONE, address)


def kind_of(frame: bytes) -> int:
    return frame[0] & 0x1F


def sender_of(frame: bytes) -> int:
    return frame[1] << 4 | frame[2] >> 4


def unseal(key: "Key", frame: bytes, context: bytes) -> bytes | None:
    """The body with its trailing zeros, or None if the tag is wrong."""
    frame += bytes(FRAME_SIZE - len(frame))
    kind = kind_of(frame)
    start = _READING_START if kind in READINGS else BODY_START
    body = key.crypt(frame[:start] + context, frame[start:]) if kind == DATA else frame[start:]
    expected = key.mac(frame[:_HEAD_SIZE] + body + context)[: start - _HEAD_SIZE]
    if frame[_HEAD_SIZE:start] != expected:
        return None
    if start == BODY_START:
        return body
    return ((kind == ALARM) << 12 | sender_of(frame)).to_bytes(2, "big") + body

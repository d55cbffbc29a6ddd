"""What the host may ask of the gateway over the cable. Other motes never load it."""

from binascii import a2b_base64, b2a_base64

from ..core.const import const
from ..link import frames
from ..mail import BLOCK, PAGE
from ..orders import waves
from . import lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..mail.post import Post
    from ..mote import Mote
    from ..orders.gateway import Gateway
    from ..readings.handover import Handover
    from ..readings.service import Readings

KIND_NAMES = (
    "probe",
    "pulse",
    "status",
    "survey",
    "collect",
    "prepare",
    "trial",
    "commit",
    "rollback",
    "link-test",
)
_BITMAP_SIZE = frames.MAX_ADDRESS // 8 + 1
_LONGEST_WAKE_S = const(0xFFFF)


class Commands:
    """`say(tag, text)` writes a line to the host, here the motes' reports."""

    def __init__(self, mote: "Mote", gateway: "Gateway", say: "Callable[[str, str], None]") -> None:
        self._mote, self._gateway, self._say = mote, gateway, say
        self._bitmap = b""
        gateway.on_report = self._report

    def _report(self, wave: bytes, kind: int, message: bytes) -> None:
        name = "table" if kind == frames.TABLE else "answers"
        self._say(lines.UNASKED, f"{name} {wave.hex()} {message.hex()}")

    def obey(self, command: str, arguments: list[str]) -> str:
        """The reply to a command that the console knows to be the gateway's."""
        obey = {
            "bitmap": self._load,
            "order": self._order,
            "release": self._release,
            "readings": self._list_readings,
            "written": self._written,
            "wake": self._wake,
            "mail": self._mail,
            "pages": self._pages,
        }[command]
        try:
            return obey(arguments)
        except ValueError:
            return "error bad-arguments"
        except MemoryError:
            return "error heap"

    def _load(self, arguments: list[str]) -> str:
        """bitmap OFFSET HEX: the next order's bitmap from OFFSET on. Safe to repeat."""
        offset, digits = arguments
        start, chunk = int(offset), bytes.fromhex(digits)
        if not 0 <= start <= _BITMAP_SIZE - len(chunk):
            return "error bad-arguments"
        if start > len(self._bitmap):
            return "error bad-bitmap"
        self._bitmap = self._bitmap[:start] + chunk
        return "ok"

    def _order(self, arguments: list[str]) -> str:
        """order KIND SUBJECT LEASE SIZE CRC, where the last two describe the bitmap."""
        name, subject, lease_s, size, checksum = arguments
        kind = KIND_NAMES.index(name)
        if not all(0 <= int(number) <= waves.MAX_COUNT for number in (subject, lease_s, size)):
            return "error bad-arguments"
        bitmap = self._bitmap[: int(size)]
        if len(bitmap) != int(size) or lines.checksum(bitmap) != checksum:
            return "error bad-bitmap"
        wave = self._gateway.order(kind, int(subject), int(lease_s), bitmap)
        return f"ok wave={wave.hex()}" if wave else "error storage"

    def _release(self, arguments: list[str]) -> str:
        self._gateway.release()
        return "ok"

    def _readings(self) -> "tuple[Readings, Handover]":
        readings: Readings | None = self._mote._start_readings()  # type: ignore[assignment]
        if not readings or not readings.handover:
            raise MemoryError
        return readings, readings.handover

    def _list_readings(self, arguments: list[str]) -> str:
        """readings: the next that the gateway holds. They stay until they are `written`."""
        readings, handover = self._readings()
        data = b2a_base64(b"".join(handover.batch())).decode().strip()
        session = readings.as_parent.session
        return f"ok session={session:06x} first={handover.first} held={handover.held} data={data}"

    def _written(self, arguments: list[str]) -> str:
        """written SESSION TICKET: the host has all below that ticket. Safe to repeat."""
        session, ticket = arguments
        readings, handover = self._readings()
        if int(session, 16) == readings.as_parent.session:
            handover.written(int(ticket))
        return "ok"

    def _wake(self, arguments: list[str]) -> str:
        """wake SECONDS: keep the motes awake for so long from now."""
        (seconds,) = arguments
        if not 0 <= int(seconds) <= _LONGEST_WAKE_S:
            return "error bad-arguments"
        readings, _ = self._readings()
        readings.sleep.woken.start(1000 * int(seconds))
        return f"ok period={readings.schedule.period // 1000}"

    def _post(self) -> "Post":
        post = self._mote._load_post()
        if not post:
            raise MemoryError
        return post

    def _mail(self, arguments: list[str]) -> str:
        """mail TIME STAMP SIZE STAMP SIZE: what the letters and the parcel are to be."""
        time, stamp, size, parcel_stamp, parcel_size = map(int, arguments)
        self._post().set_contents((stamp, size, parcel_stamp, parcel_size), time)
        return self._lack()

    def _pages(self, arguments: list[str]) -> str:
        """pages FILE OFFSET BASE64: whole pages of the block that is lacking. Safe to repeat."""
        file, offset, text = arguments
        post, data = self._post(), a2b_base64(text)
        block, start = divmod(int(offset), BLOCK)
        for at in range(0, len(data), PAGE):
            if post.next_block()[:2] == (int(file), block):
                post.take_page((start + at) // PAGE, data[at : at + PAGE])
        return self._lack()

    def _lack(self) -> str:
        file, block, size = self._post().next_block()
        return f"ok file={file} offset={block * BLOCK} size={size}"

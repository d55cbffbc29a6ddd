"""The board's end of the USB cable. Every mote answers `status`; the gateway also takes orders."""

from . import frames, lines, waves
from .state import MODE_NAMES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from .gateway import Gateway
    from .mote import Mote

_BITMAP_SIZE = frames.MAX_ADDRESS // 8 + 1
_READINGS_A_LINE = 4
_LONGEST_WAKE_S = 0xFFFF


class Console:
    """Answers the host's lines. `write` is given whole lines, each ending in a newline."""

    def __init__(self, mote: "Mote", write: "Callable[[str], object]") -> None:
        self._mote = mote
        self._write = write
        self._splitter = lines.Splitter()
        self._bitmap = b""
        if mote._gateway:
            mote._gateway.on_report = self._report

    def feed(self, text: str) -> None:
        """Take any piece of the input. What is not a sound line from the host is ignored."""
        for line in self._splitter.feed(text):
            words = lines.decode(lines.TO_BOARD, line)
            if words and len(words) >= 2:
                self._mote._timers.advance()
                self._say(words[0], self._obey(words[1], words[2:]))

    def _say(self, tag: str, text: str) -> None:
        self._write(lines.encode(lines.TO_HOST, [tag, text]))

    def _report(self, wave: bytes, kind: int, message: bytes) -> None:
        name = "table" if kind == frames.TABLE else "answers"
        self._say(lines.UNASKED, f"{name} {wave.hex()} {message.hex()}")

    def _obey(self, command: str, arguments: list[str]) -> str:
        gateway = self._mote._gateway
        if command == "status":
            return "ok " + self._status()
        obey = {
            "bitmap": self._load,
            "order": self._order,
            "release": self._release,
            "readings": self._list_readings,
            "written": self._written,
            "wake": self._wake,
        }.get(command)
        if not obey:
            return "error unknown-command"
        if not gateway:
            return "error not-gateway"
        try:
            return obey(gateway, arguments)
        except ValueError:
            return "error bad-arguments"

    def _status(self) -> str:
        mote = self._mote
        link, state = mote._link, mote._state
        fields = (
            ("address", mote.address),
            ("gateway", int(mote._gateway is not None)),
            ("level", "max" if mote.level else "min"),
            ("mode", MODE_NAMES[state.mode]),
            ("plan", state.plan),
            ("healing", int(mote._orders.healer.raised)),
            ("wave", mote._orders.newest.hex()),
            ("key", link.key.check_value()),
            ("airtime", link.timing.airtime),
            ("pace", link.timing.pace),
            ("uptime", mote._timers.now),
            ("errors", link.radio_errors + state.write_errors),
            ("firmware", waves.FIRMWARE_VERSION),
            ("sleep", int(mote._sleeps)),
            ("interval", mote._interval_s or 0),
        )
        return " ".join(f"{name}={value}" for name, value in fields)

    def _load(self, gateway: "Gateway", arguments: list[str]) -> str:
        """bitmap OFFSET HEX: the next order's bitmap from OFFSET on. Safe to repeat."""
        offset, digits = arguments
        start, chunk = int(offset), bytes.fromhex(digits)
        if not 0 <= start <= _BITMAP_SIZE - len(chunk):
            return "error bad-arguments"
        if start > len(self._bitmap):
            return "error bad-bitmap"
        self._bitmap = self._bitmap[:start] + chunk
        return "ok"

    def _order(self, gateway: "Gateway", arguments: list[str]) -> str:
        """order KIND SUBJECT LEASE SIZE CRC, where the last two describe the bitmap."""
        name, subject, lease_s, size, checksum = arguments
        kind = waves.KIND_NAMES.index(name)
        if not all(0 <= int(number) <= waves.MAX_COUNT for number in (subject, lease_s, size)):
            return "error bad-arguments"
        bitmap = self._bitmap[: int(size)]
        if len(bitmap) != int(size) or lines.checksum(bitmap) != checksum:
            return "error bad-bitmap"
        wave = gateway.order(kind, int(subject), int(lease_s), bitmap)
        return f"ok wave={wave.hex()}" if wave else "error storage"

    def _release(self, gateway: "Gateway", arguments: list[str]) -> str:
        gateway.release()
        return "ok"

    def _list_readings(self, gateway: "Gateway", arguments: list[str]) -> str:
        """readings: the oldest that the gateway holds. They stay until they are `written`."""
        readings, now = self._mote._start_readings(), self._mote._timers.now
        first, held = readings.backlog.unsent, readings.backlog.waiting
        tickets = range(first, first + min(held, _READINGS_A_LINE))
        data = ",".join(readings.backlog.get(ticket, now).hex() for ticket in tickets)
        return f"ok session={readings.relay.session:06x} first={first} held={held} data={data}"

    def _written(self, gateway: "Gateway", arguments: list[str]) -> str:
        """written SESSION TICKET: the host has all below that ticket. Safe to repeat."""
        session, ticket = arguments
        readings = self._mote._start_readings()
        if int(session, 16) == readings.relay.session:
            readings.backlog.written(int(ticket))
        return "ok"

    def _wake(self, gateway: "Gateway", arguments: list[str]) -> str:
        """wake SECONDS: keep the motes awake for so long from now."""
        (seconds,) = arguments
        if not 0 <= int(seconds) <= _LONGEST_WAKE_S:
            return "error bad-arguments"
        readings = self._mote._start_readings()
        readings.power.woken.start(1000 * int(seconds))
        return f"ok period={readings.schedule.period // 1000}"

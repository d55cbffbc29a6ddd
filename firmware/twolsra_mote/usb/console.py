"""The board's end of the USB cable. Every mote answers `status`; the gateway also takes orders."""

from ..core.state import MODE_NAMES
from ..link.frames import FIRMWARE_VERSION
from ..link.keys import Key
from . import lines

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..mote import Mote
    from .commands import Commands

_FOR_THE_GATEWAY = ("bitmap", "order", "release", "readings", "written", "wake", "mail", "pages")


class Console:
    """Answers the host's lines. `write` is given whole lines, each ending in a newline."""

    def __init__(self, mote: "Mote", write: "Callable[[str], object]") -> None:
        self._mote = mote
        self._write = write
        self._splitter = lines.Splitter()
        self._commands: Commands | None = None
        if mote._gateway:
            from . import commands  # other motes save the heap

            self._commands = commands.Commands(mote, mote._gateway, self._say)

    def feed(self, text: str) -> None:
        """Take any piece of the input. What is not a sound line from the host is ignored."""
        for line in self._splitter.feed(text):
            words = lines.decode(lines.TO_BOARD, line)
            if words and len(words) >= 2:
                self._mote._timers.read_clock()
                self._say(words[0], self._obey(words[1], words[2:]))

    def _say(self, tag: str, text: str) -> None:
        self._write(lines.encode(lines.TO_HOST, [tag, text]))

    def _obey(self, command: str, arguments: list[str]) -> str:
        if command == "status":
            return "ok " + self._status()
        if command not in _FOR_THE_GATEWAY:
            return "error unknown-command"
        return self._commands.obey(command, arguments) if self._commands else "error not-gateway"

    def _status(self) -> str:
        mote = self._mote
        link, state, orders = mote._link, mote._state, mote._load_orders()
        fields = (
            ("address", mote.address),
            ("gateway", int(mote._gateway is not None)),
            ("level", "max" if mote.level else "min"),
            ("mode", MODE_NAMES[state.mode]),
            ("plan", state.plan),
            ("healing", int(orders.healer.raised)),
            ("wave", orders.newest.hex()),
            ("key", Key(mote._first_key).check_value()),
            ("own", mote._own_key.check_value()),
            ("airtime", link.timing.airtime),
            ("pace", link.timing.pace),
            ("uptime", mote._timers.now),
            ("errors", link.radio_errors + state.slots.write_errors),
            ("firmware", FIRMWARE_VERSION),
            ("sleep", int(mote._sleeps)),
            ("interval", mote._interval_s or 0),
        )
        program = f" program={mote._program:x}" if mote._program else ""
        return " ".join(f"{name}={value}" for name, value in fields) + program

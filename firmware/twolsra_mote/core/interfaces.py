"""What a mote needs from its board. Only type checkers read these; boards have no `typing`."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, Protocol

    class Radio(Protocol):
        """A broadcast radio with two power levels. Its methods may raise OSError, nothing else."""

        @property
        def airtime_ms(self) -> int:
            """How long a 32-byte frame is on the air, rounded up."""

        @property
        def pace_ms(self) -> int:
            """The sustained gap between 32-byte frames that a duty budget allows, or 0."""

        def set_level(self, level: int) -> None:
            """Transmit at MIN or MAX from now on, and keep receiving."""

        def wait_ms(self) -> int:
            """How long until a frame may be sent: 0 for now, never more than about `pace_ms`."""

        def send(self, frame: bytes) -> None:
            """Broadcast up to 32 bytes, and return when the frame has gone."""

        def receive(self) -> tuple[bytes, int | None] | None:
            """The next frame, perhaps padded with zeros, and its RSSI in dBm. Never blocks."""

    class SleepyRadio(Radio, Protocol):
        """A radio that can be switched off. In a site that sleeps, any other simply stays on."""

        @property
        def wake_ms(self) -> int:
            """The longest that it takes from the call of `wake` until it hears."""

        def sleep(self) -> None:
            """Draw as little as can be. Until `wake`, only `set_level` is called."""

        def wake(self) -> None:
            """Listen again, on the same channel and at the last level set. It may block."""

    class Clock(Protocol):
        """A millisecond counter that may wrap. MicroPython's `time` module is one."""

        def ticks_ms(self) -> Any: ...

        def ticks_diff(self, __later: Any, __earlier: Any) -> int: ...

    class Storage(Protocol):
        """Slots 0 to 106, of about 1 KB each. A write may be torn, and may raise OSError."""

        def read(self, slot: int) -> bytes | None: ...

        def write(self, slot: int, data: bytes) -> None: ...

    class Random(Protocol):
        """Jitter and challenges. Nothing that is encrypted depends on its quality."""

        def getrandbits(self, __bits: int) -> int: ...

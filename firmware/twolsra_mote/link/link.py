"""One hop: tagging frames, and queueing them until the radio may send."""

from ..core.const import const
from ..core.timers import USUAL_LAG_MS, Timing
from . import frames

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.interfaces import Radio, SleepyRadio
    from ..core.timers import Timers
    from .keys import Key

_OUTBOX_SIZE = const(12)
_LONGEST_LAG_MS = const(60)
_MOST_KEY_REQUESTS = const(8)  # in a burst


class Link:
    """The radio, resting at `level` except for frames that name a level of their own."""

    def __init__(
        self, address: int, key: "Key", radio: "Radio", timers: "Timers", level: int
    ) -> None:
        self.address = address
        self.key = key
        self.timing = Timing(radio.airtime_ms, radio.pace_ms)
        self.level = level
        self.radio_errors = 0
        self.outbox: list[tuple[int, int, bytes, int | None]] = []
        self.can_sleep = hasattr(radio, "sleep")
        self.wake_ms: int = getattr(radio, "wake_ms", 0)
        self.asleep = False
        self.reserved = False  # what is left of a duty budget is kept for a route beacon
        self._radio, self._timers = radio, timers
        self._last_lag = self._key_requests_paid = 0
        self.awaits_key = False
        self._tuned: int | None = None  # a soft reset may have left any power behind
        self.rest_at(level)

    def rest_at(self, level: int) -> None:
        self.level = level
        self._tune(level)

    def send(
        self,
        kind: int,
        body: bytes,
        to: int = frames.EVERYONE,
        context: bytes = frames.NO_CONTEXT,
        level: int | None = None,
    ) -> bool:
        """Queue a frame. False if the outbox is full."""
        if len(self.outbox) >= _OUTBOX_SIZE:
            return False
        frame = frames.seal(self.key, kind, self.address, to, body, context)
        self.outbox.append((kind, to, frame, level))
        return True

    def send_now(
        self,
        kind: int,
        body: bytes,
        to: int = frames.EVERYONE,
        context: bytes = frames.NO_CONTEXT,
        level: int | None = None,
    ) -> bool:
        """Send a frame that is of no use later, ahead of the outbox. False if the radio cannot."""
        if self.wait_ms():
            return False
        timing, began = self.timing, self._timers.read_clock()
        self._transmit(frames.seal(self.key, kind, self.address, to, body, context), level)
        # The lesser of two, as either may have met a garbage collection.
        lag = self._timers.now - began - timing.airtime
        timing.lag = max(min(lag, self._last_lag, _LONGEST_LAG_MS), USUAL_LAG_MS)
        self._last_lag = lag
        return True

    def send_untagged(self, kind: int, to: int, body: bytes = b"") -> None:
        """Between motes of which only one has the key. Twice, as the next chance may be far off."""
        for _ in range(2):
            if not self.wait_ms():
                self._transmit(frames.make_head(kind, self.address, to) + body, frames.MAX)

    def ask_for_key(self, to: int, spread: int) -> bool:
        """The site may have had a new key. True if this mote will ask within `spread` ms."""
        now, gap = self._timers.now, self.timing.period
        debt = max(self._key_requests_paid - now, 0)
        # Chance limits the rate. With a fixed gap, a retired mote whose beacon comes just before
        # a neighbour's would draw every request.
        if self._timers.random.getrandbits(30) % (_MOST_KEY_REQUESTS * gap) < debt:
            return False
        self._timers.add(lambda: self.send_untagged(frames.KEY_REQUEST, to)).start(0, spread)
        self._key_requests_paid, self.awaits_key = now + debt + gap, True
        return True

    def wait_ms(self) -> int:
        """How long until a frame may be sent, at the least."""
        if self.asleep:
            return self.wake_ms + 1
        return self.timing.pace if self.reserved else self._radio.wait_ms()

    def reserve(self) -> None:
        self.reserved = True

    def switch(self, asleep: bool) -> None:
        """Turn a radio that `can_sleep` off or on."""
        if asleep != self.asleep:
            self.asleep = asleep
            radio: SleepyRadio = self._radio  # type: ignore[assignment]
            try:
                radio.sleep() if asleep else radio.wake()
            except OSError:
                self.radio_errors += 1

    def holds(self, kind: int, to: int = frames.EVERYONE) -> bool:
        """Is such a frame still waiting? Under a duty budget, repeating it would only add delay."""
        return any(queued[0] == kind and queued[1] == to for queued in self.outbox)

    def open(self, frame: bytes, context: bytes = frames.NO_CONTEXT) -> bytes | None:
        return frames.unseal(self.key, frame, context)

    def receive(self) -> tuple[bytes, int | None] | None:
        if self.asleep:
            return None
        if self._tuned != self.level:
            self._tune(self.level)
        try:
            return self._radio.receive()
        except OSError:
            self.radio_errors += 1
            return None

    def flush(self) -> int:
        """Send the first waiting frame if the radio allows. Returns ms until another may go."""
        wait = self.wait_ms()
        if wait:
            return wait
        _, _, frame, level = self.outbox.pop(0)
        self._transmit(frame, level)
        return self.wait_ms()

    def _transmit(self, frame: bytes, level: int | None) -> None:
        # A frame at the wrong power would vouch for a link that is not there: drop it instead.
        if self._tune(self.level if level is None else level):
            try:
                self._radio.send(frame)
            except OSError:
                self.radio_errors += 1
        self._tune(self.level)
        self._timers.read_clock()  # the wait for an answer starts now that the frame has gone

    def _tune(self, level: int) -> bool:
        if level != self._tuned:
            try:
                self._radio.set_level(level)
                self._tuned = level
            except OSError:
                self.radio_errors += 1
                self._tuned = None
        return self._tuned is not None

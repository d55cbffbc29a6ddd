"""Carrying readings to the gateway, and sleeping in between: the parts put together."""

from ..link.frames import BODY_START, FRAME_SIZE
from ..orders.waves import COMMIT, ROLLBACK
from . import packet
from .parent import Parent
from .schedule import LISTENING, LONG_WINDOW, Beacon
from .sender import Sender

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.timers import Timers
    from ..link.link import Link
    from ..link.sleep import Sleep
    from ..orders.waves import Wave
    from ..repair import Healer
    from .child import Child
    from .handover import Handover
    from .log import Log


class Readings(Sender):
    """The gateway is nobody's child: it has a `handover` to the host instead."""

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        log: "Log",
        interval_s: int | None,
        healer: "Healer",
        session: int,
        is_gateway: bool,
        sleeps: bool,
    ) -> None:
        super().__init__(link, timers, sleep, log, interval_s)
        self._sleeps, self._healer = sleeps and not is_gateway, healer
        schedule, queue = self.schedule, self.queue
        self.as_parent: Parent = Parent(
            link, timers, sleep, schedule, queue, healer, session, self._tick, self._send_on
        )
        as_parent = self.as_parent
        self._as_child: Child | None = None
        self.handover: Handover | None = None
        if is_gateway:  # each kind of mote saves the heap of the other
            from . import handover

            self.handover = handover.Handover(timers, queue)
        else:
            from . import child, routing

            route = routing.Route(link, timers, sleep, schedule, healer, as_parent.announce)
            self._as_child = child.Child(link, timers, sleep, schedule, queue, healer, route)
            as_parent.route = route
        self._must_settle = False
        as_parent.announce()

    def _send_on(self) -> None:
        if self._as_child:
            self._as_child.visit.resume()

    def _describe_link(self) -> "tuple[int, int] | None":
        flags = packet.AT_MAX_NOW * self._link.level | packet.ABOVE_PLAN * self._healer.raised
        route = self.as_parent.route
        if not route:
            return flags, packet.NO_QUALITY
        return (flags | route.parent.address, route.percent_answered) if route.parent else None

    def _tick(self) -> None:
        self.schedule.fit(self._link.timing.lag)
        self._healer.tick()
        super()._tick()
        if self.handover:
            self.handover.tick()
        if self._as_child:
            self._as_child.route.tick()
            if self._must_settle and self.sleep.ordered.due is None:
                self._must_settle = False
                self._as_child.check_parent()  # which this mote may still hear, and not reach
                self._as_child.route.scan.settle()

    def hear_beacon(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame)
        route = self.as_parent.route
        if body:
            beacon = Beacon(sender, body, self._timers.now)
            self.as_parent.hear_beacon(beacon)
            if route:
                route.hear(beacon)
                if route.parent is beacon:
                    self._met(beacon)
        elif route and (not route.parent or route.parent.address == sender):
            # All its children may lack the key, and would collide if they asked at once.
            flags = Beacon(sender, frame[BODY_START:] + bytes(FRAME_SIZE), 0).flags
            spread = self.schedule.long_spread if flags & LONG_WINDOW else self.schedule.spread
            self._ask_for_key(sender, self._link.timing.hop if flags & LISTENING else spread)

    def hear_ack(self, sender: int, frame: bytes, rssi: int | None) -> None:
        if self._as_child:
            self._as_child.visit.hear_ack(sender, frame)
            self._as_child.route.visit.hear_ack(sender, frame)

    @property
    def _is_lost(self) -> bool:
        return self.as_parent.route is not None and self.as_parent.route.parent is None

    def _follows_waves(self) -> bool:
        return not self._sleeps or self._is_lost or self.sleep.awake_ms() > 0

    def joined(self, wave: "Wave") -> None:
        super().joined(wave)
        self._must_settle = self._must_settle or wave.kind in (COMMIT, ROLLBACK)

    def finish_poll(self) -> None:
        if self.as_parent.route:
            self.as_parent.route.conclude()
        Sender.finish_poll(self)

"""Choosing a parent: the neighbour through which the gateway is cheapest to reach.

A beacon only makes its sender a candidate. It becomes the parent by answering a probe, which shows
that the link works both ways, how well, and that the beacon was no recording.

A mote must never choose one of its own descendants. Their routes cost more than its own has lately,
and their route age is greater, so a candidate has to beat it in one or the other.
"""

from ..core.const import const
from ..link.frames import MAX
from .child import Visit
from .packet import make_probe
from .scan import Scan
from .schedule import AT_MIN, LISTENING, LONG_AGO, MISSING, NO_ROUTE, SENT_AT_MAX
from .timesync import TimeSync

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..core.timers import Timers
    from ..link.link import Link
    from ..link.sleep import Sleep
    from ..repair import Healer
    from .schedule import Beacon, Schedule

# The gateway's route costs 0. Any other mote's is its parent's, plus its link's, plus AT_MAX if it
# sends at max: a relay sends a frame and an ACK for each reading, so relays at min are cheaper.
HOP = 4
AT_MAX = 2
_PATCH = const(2048)  # a link that only works while both its ends are raised above the plan

PERFECT = 1024  # a link's quality is the share of frames that get an ACK, out of this
_GOOD = const(460)
_USUAL_QUALITY = const(768)
_MOST_UNANSWERED = const(24)  # frames in a row, after which the parent is given up
_LOSING_LEAD = const(-3)  # a probe's ACKs less its failures
_LINKS_REMEMBERED = const(256)  # by address, so only in a larger site do two share a place
_PROBE_TURNS = const(12)  # of the air that each rival is left for its probe
_FEW_RIVALS = const(4)  # which a visit's own spread keeps apart
_PROBATION = const(8)  # beacons over a poor link, before a long lost mote offers that route

# In periods.
_ERA = const(8)  # for which probes and costs are remembered
_GRACE = const(20)  # in which an orphan looks for another parent before it tells its children
_SHORT_GRACE = const(3)
_CHOOSY = const(6)  # of those, in which it takes no poor link, as a patch would be cheaper
_STALE_AFTER = const(24)  # with a route age that only grows, the route must be a loop


def link_cost(quality: int) -> int:
    """A hop for each transmission to be expected. Good links all count 1, or noise would decide."""
    return HOP if quality >= _GOOD else HOP * (PERFECT // max(quality, 16) + 1)


def tie(child: int, parent: int) -> int:
    """Spreads children evenly, and predictably, over parents of equal cost. The least wins."""
    return (child * 251 + parent * 157) % 1021 * (child + parent + 31) % 1021 * 4096 + parent


class _Probe:
    def __init__(self, beacon: "Beacon", patches: bool, nonce: int) -> None:
        self.beacon, self.patches, self.nonce = beacon, patches, nonce
        self.acks = self.failures = 0


class Route:
    """`parent` is the parent's latest beacon. `on_beacon` is told of each, and of None if lost.

    `on_change` is told when `cost` changes.
    """

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        sleep: "Sleep",
        schedule: "Schedule",
        healer: "Healer",
        on_change: "Callable[[], None]",
    ) -> None:
        self._link, self._random, self._sleep = link, timers.random, sleep
        self._schedule, self._healer, self._on_change = schedule, healer, on_change
        self.on_beacon: Callable[[Beacon | None], None]  # set by the `Child`
        self.timesync = TimeSync(timers, sleep, schedule, self._orphan)
        self.scan = Scan(sleep, schedule)
        self.visit = Visit(link, timers, sleep, schedule, self._next_probe, self._count_probe)
        self._probe: _Probe | None = None
        self._forget()
        self._floors = [NO_ROUTE, NO_ROUTE]  # the least cost in the last era and in this one
        self._quality = self._unanswered = self._heard = self._rivals = 0
        self._patience = self._grace = self._periods = self._probation = self._last_parent = 0
        self.parent: Beacon | None = None
        self.route_time: int | None = None
        self.cost = NO_ROUTE
        self.scan.search()

    def tick(self) -> None:
        """A period has passed."""
        self._periods, self._rivals, self._heard = self._periods + 1, self._heard, 0
        if self._periods % _ERA == 0:
            self._floors = [self._floors[1], self.cost]
        # A lost mote must remember which links need a patch. One that has just restarted may have
        # taken its own child for its parent, and one lost probe must not keep it there.
        if self.parent and (self._periods % _ERA == 0 or self._periods < _ERA):
            self._forget()
        self._grace -= 1
        self._patience -= 1
        if self.parent and self._patience < 0:
            self._orphan(grace=0)
        if not self.parent and self._grace <= 0:
            self._set_cost(NO_ROUTE)
            self.scan.settle(again=True)
        # Siblings spoil many tries even on a perfect link, and a scan is dear.
        is_content = not self._healer.patched and self._quality >= _GOOD // 2
        self.scan.tick(not self.parent, self.parent is not None and is_content)

    def _set_cost(self, cost: int) -> None:
        if cost != self.cost:
            if cost // _PATCH != self.cost // _PATCH:
                self.scan.reset()
            self.cost = cost
            self.scan.settle(again=True)
            self._on_change()

    def _link_cost(self) -> int:
        return link_cost(self._quality) + (_PATCH if self._healer.patched else 0)

    # The parent.

    @property
    def percent_answered(self) -> int:
        return 100 * self._quality // PERFECT

    @property
    def is_missing_parent(self) -> bool:
        return self.parent is not None and self.timesync.misses > 0

    def hear(self, beacon: "Beacon") -> None:
        parent = self.parent
        if not parent or (beacon.address, beacon.session) != (parent.address, parent.session):
            self._consider(beacon)
            return
        if self.timesync.take(beacon, self._is_looking()):
            self._follow(beacon)
            if self._healer.patched and not self._probe and self._may_compare():
                self._start_probe(beacon, patches=False)  # the link may only have faded

    def _follow(self, beacon: "Beacon") -> None:
        if beacon.cost == NO_ROUTE:
            self._orphan(grace=0)
            return
        if self.route_time is None or beacon.route_time > self.route_time:
            self.route_time = beacon.route_time
            self._trust(beacon)
        elif self.parent and beacon.cost > self.parent.cost:
            self._patience -= _ERA  # in a loop the costs keep rising, and so does the age
        self.parent = beacon
        at_max = AT_MAX if self._link.level == MAX else 0
        if self._probation:
            self._probation -= self._unanswered < _MOST_UNANSWERED // 4
        else:
            if self.cost == NO_ROUTE:
                self.scan.linger()
            self._set_cost(min(beacon.cost + self._link_cost() + at_max, NO_ROUTE - 1))
        self._floors[1] = min(self._floors[1], self.cost)
        self.on_beacon(beacon)

    def _trust(self, beacon: "Beacon") -> None:
        # As the network falls asleep, a route may age by as much as a period at each hop.
        self._patience = _STALE_AFTER + beacon.cost % _PATCH // HOP

    def count(self, answered: bool, is_telling: bool) -> None:
        """A frame to the parent has had its ACK, or has not."""
        if is_telling:
            self._quality += (PERFECT * answered - self._quality) // 24
        self._unanswered = 0 if answered else self._unanswered + 1
        if self._unanswered >= _MOST_UNANSWERED:
            self._orphan()

    def _orphan(self, grace: int = _GRACE) -> None:
        self.timesync.stop()
        # After a new plan, its way to the gateway may lead through one that is now its child.
        self.parent, self._grace = None, min(grace, _SHORT_GRACE) if self.scan.settling else grace
        if not grace:
            self._set_cost(NO_ROUTE)
        self._healer.set_patched(False)
        self._forget()
        self.scan.reset(grace // 2)  # a second scan fits in, as the one beacon at max may be missed
        self.scan.search()
        self.on_beacon(None)

    # Candidates.

    def _is_looking(self) -> bool:
        return self.scan.listening or self._sleep.always_on or self._sleep.awake_ms() > 0

    def _may_compare(self) -> bool:
        # While an order lasts the levels are not the plan's, and the air is the order's.
        return self._sleep.ordered.due is None and self._is_looking()

    def _consider(self, beacon: "Beacon") -> None:
        self._heard += beacon.cost + AT_MAX >= self.cost  # it wants the same parents as this mote
        self._rivals = max(self._rivals, self._heard)
        if beacon.cost == NO_ROUTE:
            self.scan.linger(again=True)
        if beacon.cost == NO_ROUTE or beacon.route_time == LONG_AGO:
            return
        if beacon.flags & MISSING and not self.parent and self._periods < _ERA:
            return  # it may be this mote's child from before a restart
        if beacon.address == self._last_parent and beacon.cost > self.cost:
            # It has restarted, and taken this mote's stale route. As a rule it soon finds a better
            # one, but not if this mote has restarted too, as all its neighbours then may have.
            if not self.parent:
                self._grace = min(self._grace, 0)
            elif self.is_missing_parent and self._periods < _STALE_AFTER:
                self._orphan(grace=0)
                return
        probe = self._probe
        if probe and (probe.acks or probe.failures or probe.beacon.cost <= beacon.cost):
            return
        quality = PERFECT - 8 * self._losses[beacon.address % _LINKS_REMEMBERED]
        if self.parent:
            if self._might_be_better(self.parent, beacon, quality):
                self._probe_in_turn(self.parent, beacon)
        elif self._is_childless() or beacon.route_time > (self.route_time or 0) + beacon.period:
            can_rise = beacon.flags & AT_MIN or self._healer.is_planned_at_min()
            out_of_reach = beacon.flags & SENT_AT_MAX or (can_rise and not quality)
            # Its own link has failed and a round has shown no other, so no route is on its way.
            at_once = 0 < self._grace < _GRACE - 1
            if out_of_reach and self._healer.may_patch(self.scan, beacon, at_once):
                self._start_probe(beacon, patches=True)
            elif not beacon.flags & SENT_AT_MAX:
                self._start_probe(beacon, patches=False)

    def _is_childless(self) -> bool:
        """It has had no route for so long that its descendants know. Awake, they know at once."""
        return self.route_time is None or -self._grace >= (2 if self.scan.settling else _ERA)

    def _might_be_better(self, parent: "Beacon", beacon: "Beacon", quality: int) -> bool:
        has_rebooted = beacon.address == parent.address
        is_awaited = has_rebooted and self.is_missing_parent
        if beacon.flags & SENT_AT_MAX or not (is_awaited or self._may_compare()):
            return False
        if beacon.cost >= min(self._floors) and beacon.route_time <= (self.route_time or 0):
            return False
        return has_rebooted or self._beats(parent, beacon, quality)

    def _beats(self, parent: "Beacon", beacon: "Beacon", quality: int) -> bool:
        me, ours = self._link.address, parent.cost + self._link_cost()
        if self._healer.patched:
            ours += _PATCH // 2  # better to share a neighbour's patch than to keep a second
        theirs = beacon.cost + link_cost(quality), tie(me, beacon.address)
        return quality > 0 and theirs < (ours, tie(me, parent.address))

    def _probe_in_turn(self, parent: "Beacon", beacon: "Beacon") -> None:
        """Rivals have heard this beacon too, and would all fail if they probed at once."""
        delay, rivals = 0, self._rivals
        if rivals > _FEW_RIVALS and beacon.flags & LISTENING and beacon.address != parent.address:
            each = max(_PROBE_TURNS * self._schedule.turn, 2 * self._link.timing.pace)
            delay = self._random.getrandbits(30) % (rivals * each)
        if not delay or beacon.late + delay < beacon.period * 7 // 8:
            self._start_probe(beacon, False, delay)

    def _start_probe(self, beacon: "Beacon", patches: bool, delay: int = 0) -> None:
        self._probe = _Probe(beacon, patches, self._random.getrandbits(23))
        self.visit.begin(beacon, MAX if patches else self._healer.planned_level(), delay)

    def _next_probe(self) -> bytes | None:
        probe = self._probe
        if probe and _LOSING_LEAD < probe.acks - probe.failures < self._winning_lead():
            return make_probe(probe.nonce + probe.acks, probe.patches)
        return None

    def _winning_lead(self) -> int:
        # Each ACK comes out of the candidate's duty budget, if it has one.
        return (2 if self.parent else 1) * (1 if self._link.timing.pace else 2)

    def _count_probe(self, sent: bytes, ticket: int | None) -> None:
        if self._probe and ticket is not None:
            self._probe.acks += 1
        elif self._probe:
            self._probe.failures += 1

    def conclude(self) -> None:
        """If a probe has ended, take its candidate for the parent or leave it."""
        probe, parent = self._probe, self.parent
        if not probe or self.visit.busy:
            return
        self._probe = None
        self.visit.end()
        beacon, tries = probe.beacon, probe.acks + probe.failures
        has_won = probe.acks - probe.failures >= self._winning_lead()
        quality = _USUAL_QUALITY if has_won else PERFECT * probe.acks // (tries + 2)
        if parent and parent.session == beacon.session and not has_won:
            return  # the patch is still needed
        if tries:
            self._remember(beacon, quality)
        if not (parent or has_won) and self._grace > _GRACE - _CHOOSY:
            return
        if quality and (
            not parent or parent.address == beacon.address or self._beats(parent, beacon, quality)
        ):
            self._adopt(beacon, quality, probe.patches)

    def _forget(self) -> None:
        self._losses = bytearray(_LINKS_REMEMBERED)  # an eighth of what each link's quality lacks

    def _remember(self, beacon: "Beacon", quality: int) -> None:
        at = beacon.address % _LINKS_REMEMBERED
        # The gateway draws the largest crowd, and is worth a second try.
        is_early = (
            self.parent and self._rivals > _FEW_RIVALS and not (beacon.cost or self._losses[at])
        )
        self._losses[at] = 1 if is_early else (PERFECT - quality) // 8

    def _adopt(self, beacon: "Beacon", quality: int, patches: bool) -> None:
        if self.parent:
            self._remember(self.parent, self._quality)
        else:
            self._forget()  # lost motes do not take turns, so their probes fail on good links too
            self.scan.reset()
            self.scan.listen(1)  # to compare
        self._healer.set_patched(patches)
        self._quality, self._unanswered, self._last_parent = quality, 0, beacon.address
        is_doubtful = quality < _GOOD and self.cost == NO_ROUTE and self.scan.has_been_lost
        self._probation = _PROBATION * is_doubtful
        self._trust(beacon)
        if self.parent and self.parent.address == beacon.address:
            self.timesync.expect_after(beacon, self._is_looking())  # the clocks are the same two
        else:
            self.timesync.follow(beacon)
        self._follow(beacon)

"""When motes meet: each sends a route beacon once a period, and listens for a moment after it."""

import struct
from binascii import crc32

from ..core.const import const
from ..drivers import WORST_DRIFT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ..core.timers import Timing

DEFAULT_INTERVAL_S = 600
_MEETINGS_AN_INTERVAL = const(12)
POLL_MS = 10  # the longest that a frame waits to be read

AT_MAX_EVERY = 8  # periods
LONG_WINDOW_EVERY = 4  # periods, and all the time for a mote that is busy
BUSY, ALWAYS = 24, 64  # shares of the recent periods in which readings came
OFFER_TURNS = 4  # over which the answers to a leaf's search fall
PENDING_WINDOWS = 4  # long ones, for a reading that is known to be coming over a lossy link
MOST_MISSES = 7  # fewer than AT_MAX_EVERY, or the beacons at max alone would hold a child

NO_ROUTE = 0xFFFF
# The route age that an orphan and its descendants give, and the time that it stands for. That does
# not move with the clock, or a loop of such motes would look as if it kept getting news.
NO_NEWS = 0xFFFF
LONG_AGO = -(1 << 29)
MAX_COUNT = 0xFFFFFF

# A beacon's flags.
LISTENING = 1  # its sender will hear a frame at any time until its next beacon
LONG_WINDOW = 2
FULL = 4  # it has no room for fresh readings
SENT_AT_MAX = 8  # sent at max by a mote that is at min, for motes that are lost
BACKLOG_FULL = 16
STALLED = 32  # the host is away, and the gateway is full
MISSING = 64  # its sender has missed its own parent's last beacon
AT_MIN = 128  # its plan has it at min, and it would go to max for a child

# The token, the edition of the mail and the ms since the period began, the route's cost and its age
# in seconds, seconds to stay awake, the ticket below which all is written, breaks, flags, and the
# period in seconds.
BEACON = ">6sIHHHHBBH"
EDITION, MOST_EDITIONS = 0x4000000, 63  # its unit in that field. Edition 0 is no mail
ACK = ">7sHBB"  # the reading's id, its ticket, 1 if it was taken, what is full for this period

_JITTER_SHARE = const(8)


class Schedule:
    """Every duration of the meetings, in ms."""

    def __init__(self, timing: "Timing", interval_s: int | None) -> None:
        self.interval = 1000 * (interval_s or DEFAULT_INTERVAL_S)
        wanted = self.interval // _MEETINGS_AN_INTERVAL
        period = min(max(wanted, 200 * timing.slot), max(60_000, 600 * timing.slot))
        self.period = period // 1000 * 1000
        self.round = self.period + self.period // _JITTER_SHARE  # holds a beacon of every mote
        self.airtime = timing.airtime
        self.guard = POLL_MS + 2  # the least that a child listens early and late
        self.fit(timing.lag)

    def fit(self, lag: int) -> None:
        """Leave time for neighbours whose processors are as slow as this one."""
        self.reply = 2 * lag  # to take in a frame, and get the next one on the air
        self.turn = 2 * self.airtime + POLL_MS + self.reply + 2  # to wait for an ACK
        self.spread = max(self.turn, 6 * self.airtime) // 2  # over which first tries fall
        # A short window holds the first tries, and a long one a second try as well.
        first_tries = POLL_MS // 2 + self.spread + self.reply + self.airtime
        self.short_window = max(first_tries, 9 * self.airtime)
        self.long_window = max(5 * self.spread, 24 * self.airtime)
        second_try = self.turn + self.reply + self.airtime
        self.long_spread = min(3 * self.spread, self.long_window - second_try - 1)

    def widest_guard(self, elapsed: int) -> int:
        """The most that a beacon can be out of its time, so long after the last one heard."""
        return 2 * self.guard + elapsed // WORST_DRIFT

    def guard_after(self, misses: int, elapsed: int, doubt: int = 0) -> int:
        """How early and late a child listens. The first miss is usually plain loss."""
        growth = 2 * misses - 1 if misses else 0
        return min(self.guard + doubt << growth, self.widest_guard(elapsed))


def make_token(session: int, count: int) -> bytes:
    """Names one period of one mote in one boot. Frames to that mote are valid only with it."""
    return session.to_bytes(3, "big") + (count & MAX_COUNT).to_bytes(3, "big")


def jitter(token: bytes, period: int) -> int:
    """How far into its period a beacon goes. It varies, so that no two collide for long."""
    return int(crc32(token)) % (period // _JITTER_SHARE)


class Beacon:
    """A neighbour's route beacon, heard at the time `now` of this mote's clock."""

    def __init__(self, address: int, body: bytes, now: int) -> None:
        fields = struct.unpack_from(BEACON, body)
        self.token: bytes
        self.cost: int
        self.token, late, self.cost, age_s, self.awake_s = fields[:5]
        self.written, self.breaks, self.flags, period_s = fields[5:]
        self.address, self.heard = address, now
        self.late: int = late % EDITION
        self.edition: int = late // EDITION
        self.session = int.from_bytes(body[:3], "big")
        self.count = int.from_bytes(body[3:6], "big")
        self.period: int = 1000 * period_s
        # When the gateway was last known to be there. It errs on the early side by more than any
        # clock does, so that a route never gets younger by going round.
        self.route_time: int = LONG_AGO if age_s == NO_NEWS else now - 1030 * age_s - 1000

    @property
    def mail(self) -> list[int]:
        """Names the mail that its sender holds."""
        return [self.address, self.session, self.edition]

    def at(self, token: bytes, now: int) -> "Beacon":
        """A guess at a later beacon of the same mote, good enough to ask it for help."""
        late, flags = jitter(token, self.period), self.flags & LISTENING | LONG_WINDOW
        body = struct.pack(BEACON, token, late, 0, 0, 0, 0, 0, flags, self.period // 1000)
        return Beacon(self.address, body, now)

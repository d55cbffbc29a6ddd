"""The mote: all the parts put together behind `poll`."""

import gc
import sys
from binascii import crc32

from .core.const import const
from .core.slots import load_record, new_session
from .core.state import State
from .core.timers import Timers
from .link import frames
from .link.keys import Key, keys_for
from .link.link import Link

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable
    from typing import Any

    from .core.interfaces import Clock, Radio, Random, Storage
    from .mail.post import Post
    from .neighbours import Neighbours
    from .orders.apply import Orders
    from .orders.gateway import Gateway
    from .orders.waves import Wave
    from .readings.schedule import Beacon
    from .readings.sender import Sender
    from .repair import Healer

LONGEST_INTERVAL_S = 604_800
MAX_TABLE_SIZE = 255
ROLES = RELAY, MAINS, LEAF = "relay", "mains", "leaf"
_FRAMES_PER_POLL = const(16)  # so that a busy channel cannot starve the application
_NEIGHBOURS_HEAP = const(9_000)  # bytes for that code, and to work in
_READINGS_HEAP = const(40_000)
_ORDERS_HEAP = const(24_000)
_RELAY_HEAP = const(56_000)  # for both
_POST_HEAP = const(16_000)  # with room for the inbox
_INBOX_HEAP = const(9_000)
_NOTICE_GAP = const(20)  # heartbeat periods


def has_room(heap: int) -> bool:
    """Code that does not fit would restart this mote whenever it tried to load it."""
    if not hasattr(gc, "mem_free"):  # CPython has none
        return True
    gc.collect()
    return gc.mem_free() >= heap


def forget(*names: str) -> None:
    """Free the heap that these modules and packages take."""
    for name in sorted(sys.modules) if hasattr(gc, "mem_free") else ():
        package, _, last = name.rpartition(".")
        if name.startswith("twolsra_mote.") and (last in names or package[13:] in names):
            del sys.modules[name]
            if package in sys.modules:
                delattr(sys.modules[package], last)


def _forget_constructors() -> None:
    """A board makes the parts of its readings only once, and needs the heap that this frees."""
    for name, module in sys.modules.items():
        if not name.startswith("twolsra_mote.readings."):
            continue
        for each in module.__dict__.values():
            # These three are made again and again.
            if isinstance(each, type) and each.__name__ not in ("Beacon", "_Probe", "Slots"):
                each.__init__ = None  # type: ignore[misc]


class Mote:
    """One mote. It starts at its stored level, or at max if it has none.

    `address` is 1 to 4095 and unique in the site; `key` is the pair that `keys_for` makes of the
    site's 16 to 64 secret bytes, or those bytes themselves where no thief can get at the mote.
    Exactly one mote of a site is the `gateway`. `table_size` bounds the neighbours it keeps.
    `on_receive(address, payload)` is called from `poll` with what two-way neighbours `send`.
    `interval_s`, the usual time between readings, and `sleep` must be the same in the whole site.
    `serial_number` is any bytes that no other board has. The `role` is "relay", "mains" for one
    that always listens, or "leaf" for one that relays for nobody and needs such a neighbour.
    What letters from the host have changed stands in place of `key`, `interval_s` and `sleep`.
    """

    _is_only_one = False  # True on a board
    # The board's part in letters.
    _on_message: "Callable[[bytes], str | None] | None" = None  # returns the program's fault
    _restart: "Callable[[str], None] | None" = None  # given a fault of the program, or ""

    def __init__(
        self,
        address: int,
        key: "bytes | tuple[bytes, bytes]",
        radio: "Radio",
        clock: "Clock",
        storage: "Storage",
        random: "Random",
        *,
        gateway: bool = False,
        table_size: int = 64,
        on_receive: "Callable[[int, bytes], None] | None" = None,
        interval_s: int | None = None,
        sleep: bool = False,
        serial_number: bytes = b"",
        role: str = RELAY,
    ) -> None:
        if role not in ROLES or (gateway and role == LEAF):
            raise ValueError("the role must be relay, mains or leaf, and no leaf is the gateway")
        if not 1 <= address <= frames.MAX_ADDRESS:
            raise ValueError(f"the address must be 1 to {frames.MAX_ADDRESS}")
        if not 1 <= table_size <= MAX_TABLE_SIZE:
            raise ValueError(f"the table size must be 1 to {MAX_TABLE_SIZE}")
        if interval_s is not None and not 1 <= interval_s <= LONGEST_INTERVAL_S:
            raise ValueError(f"the interval must be 1 to {LONGEST_INTERVAL_S} seconds")
        self.address, self.role = address, MAINS if gateway else role
        record = load_record(storage)
        if settings := record.get("settings"):
            interval_s, sleep = settings[0] or None, bool(settings[1])
        self._interval_s, self._sleeps, self._table_size = interval_s, sleep, table_size
        self._program: int = (record.get("program") or (0, 0))[1]
        self._first_key, own_key = key if isinstance(key, tuple) else keys_for(key, address)
        self._storage, self._own_key = storage, Key(own_key)
        self._twist, self._notice_due = crc32(serial_number) & 0xFFFF, 0
        self._state = state = State(storage)
        self._timers = Timers(clock, random)
        self._link = Link(address, self._radio_key(record), radio, self._timers, state.level)
        self._orders: Orders | None = None
        self._gateway: Gateway | None = None
        self._readings: Sender | None = None
        self._healer: Healer | None = None
        self._post: Post | None = None
        self._change, self._must_restart = self._timers.add(self._take_effect), False
        self._delays = 0
        self._handlers: dict[int, Callable[[int, bytes, int | None], None]] = {
            frames.KEY_LETTER: self._hear_key_letter
        }
        if role != LEAF:
            self._handlers[frames.ROUTE] = self._hear_first_beacon
            # The orders load last, so that the heap which they give up for mail is in one piece.
            if sleep and not gateway and has_room(_RELAY_HEAP):
                self._start_readings()
                if self._is_only_one and sys.implementation.name == "micropython":
                    _forget_constructors()
            self._load_orders(gateway)
        if on_receive or not (sleep or role == LEAF):
            self._load_neighbours(on_receive)
        if interval_s or sleep or (role != RELAY and not gateway):
            self._start_readings()
        self._on_trial = list(record.get("trials", ()))
        for name in self._on_trial:
            self._attend_in(1000 * record["trials"][name][1], "end_trial", name)
        if record.get("owed"):
            self._attend_in(0, "send_receipts")
            if readings := self._start_readings():
                readings.reports.excuse_restart()

    def _load_orders(self, is_gateway: bool = False) -> "Orders":
        """A leaf needs them only while the host has woken the site."""
        if not self._orders:
            link, timers, state = self._link, self._timers, self._state
            if self._post and self._readings and not has_room(_ORDERS_HEAP):
                self._drop(self._post.handlers())
                self._post, self._readings.copied = None, []
                forget("mail")
            healer = self._local_healer()
            from .orders.apply import Orders

            orders = Orders(link, timers, state, self._table_size, is_gateway, healer)
            self._orders, orders.on_join = orders, self._joined
            self._handlers.update(orders.handlers())
            self._handlers[frames.HELLO] = self._hear_first_hello
            if is_gateway:
                from .orders.gateway import Gateway  # other motes save the heap

                self._gateway = Gateway(orders, timers, link.timing, self._state)
        return self._orders

    def _local_healer(self) -> "Healer | None":
        """A mote that stays awake has none: it heals by heartbeats, which come with the orders."""
        if not self._healer and (self._sleeps or self.role == LEAF):
            from .repair.local import LocalHealer

            self._healer = LocalHealer(self._timers, self._state, self._set_level)
        return self._healer

    def _set_level(self) -> None:
        if self._orders:
            self._orders.set_level()
        elif self._healer:
            self._link.rest_at(frames.MAX if self._healer.raised else self._state.level)

    def _drop(self, kinds: "Iterable[int]") -> None:
        for kind in kinds:
            del self._handlers[kind]

    def _hear_first_advert(self, sender: int, frame: bytes, rssi: int | None) -> None:
        if self._link.open(frame):
            self._load_orders().hear_advert(sender, frame, rssi)

    def _joined(self, wave: "Wave") -> None:
        if self._readings:
            self._readings.joined(wave)
        if self.role == LEAF:
            self._load_orders().flood.keep_to_itself()

    def _load_neighbours(
        self, on_receive: "Callable[[int, bytes], None] | None" = None
    ) -> "Neighbours":
        """A site that sleeps has little use for one-hop frames, and needs the heap."""
        orders = self._load_orders()
        if not orders.neighbours:
            from .neighbours import Neighbours

            neighbours = Neighbours(
                self._link, self._timers, self._storage, self._table_size, on_receive
            )
            orders.neighbours = neighbours
            self._handlers[frames.HELLO] = neighbours.hear_hello
            self._handlers[frames.HERE] = neighbours.hear_here
            self._handlers[frames.DATA] = neighbours.hear_data
        return orders.neighbours

    def _hear_first_hello(self, sender: int, frame: bytes, rssi: int | None) -> None:
        if not self._link.open(frame):
            return
        if has_room(_NEIGHBOURS_HEAP):
            self._load_neighbours().hear_hello(sender, frame, rssi)
        else:
            del self._handlers[frames.HELLO]

    def _start_readings(self) -> "Sender | None":
        """The code is loaded only now, so that a site with no readings saves the heap."""
        if self._readings or not has_room(_READINGS_HEAP):
            return self._readings
        from .link.sleep import Sleep
        from .readings.log import Log

        link, timers, handlers, role = self._link, self._timers, self._handlers, self.role
        sleep = Sleep(link, timers, role == LEAF or (self._sleeps and role == RELAY))
        log = Log(self._storage, self.address, self._own_key, self._twist, timers.random)
        if role == LEAF:
            from .readings.leaf import Leaf

            self._readings = leaf = Leaf(
                link, timers, sleep, log, self._interval_s, self._load_orders
            )
            handlers[frames.OFFER], handlers[frames.READING_ACK] = leaf.hear_offer, leaf.hear_ack
            return self._connect(leaf)
        from .readings.service import Readings

        healer = self._local_healer() or self._load_orders().healer
        is_gateway = self._gateway is not None
        session = int.from_bytes(new_session(self._storage, timers.random)[3:], "big")
        self._readings = relay = Readings(
            link, timers, sleep, log, self._interval_s, healer, session, is_gateway, self._sleeps
        )
        handlers[frames.ROUTE], handlers[frames.READING_ACK] = relay.hear_beacon, relay.hear_ack
        handlers.update(dict.fromkeys(frames.READINGS, relay.as_parent.hear_reading))
        handlers[frames.ASK] = relay.as_parent.hear_ask
        return self._connect(relay)

    def _connect(self, sender: "Sender") -> "Sender":
        sender.on_mail, sender.reports.program = self._hear_of_mail, self._program
        return sender

    def _hear_first_beacon(self, sender: int, frame: bytes, rssi: int | None) -> None:
        beacon = self._link.open(frame) if self._timers.now >= self._notice_due else None
        if not beacon:
            self._link.ask_for_key(sender, self._link.timing.hop)
            return
        if self._start_readings():
            self._handlers[frames.ROUTE](sender, frame, rssi)
            return
        if beacon[10:12] == b"\xff\xff":  # its sender has no route
            return
        from .readings import packet

        # Say so to the host, through whoever is listening after its beacon. No ACK is waited for.
        self._notice_due = self._timers.now + _NOTICE_GAP * self._link.timing.period
        number = self._timers.random.getrandbits(packet.NUMBER_BITS)
        identity = packet.make_id(self.address, packet.NO_HEAP, 0, number)
        notice = packet.seal(self._own_key, identity, bytes(frames.MAX_READING))
        self._link.send_now(frames.READING, notice, sender, beacon[:6])

    # Mail.

    def _make_room(self, heap: int) -> bool:
        """On a small heap, a mote that sleeps holds either the code of orders or that of mail."""
        orders, readings = self._orders, self._start_readings()
        if readings and has_room(heap):
            return True
        if readings and readings.sleep.awake_ms():
            return False
        if readings and orders and self._healer and not (self._gateway or orders.neighbours):
            orders.close()
            self._drop(orders.handlers())
            self._orders, self._handlers[frames.ADVERT] = None, self._hear_first_advert
            forget("orders")  # whose heap is free once this poll has ended
        else:
            self.fail("main.py: too little heap is left to take mail")
            if self._on_trial and self._restart:  # settings are undone by a few restarts
                self._restart("")
        return False

    def _load_post(self) -> "Post | None":
        if not self._post and self._make_room(_POST_HEAP) and self._readings:
            from .mail.post import Post

            link, timers = self._link, self._timers
            self._post = Post(link, timers, self._storage, self._readings, self._open_letters)
            self._handlers.update(self._post.handlers())
        return self._post

    def _hear_of_mail(self, beacon: "Beacon") -> None:
        if post := self._load_post():
            post.meet(beacon)

    def _open_letters(self, letters: "Iterable[bytes]") -> bool:
        return self._attend("open", letters, self._post)

    def _hear_key_letter(self, sender: int, frame: bytes, rssi: int | None) -> None:
        if self._link.awaits_key and self._load_post():
            self._link.awaits_key = False
            self._attend("take_key", frame)

    def _attend(self, job: str, *arguments: "Any") -> bool:
        """Have the `Inbox` do a job. False if it is still to be done."""
        if not self._make_room(_INBOX_HEAP) or not self._readings:
            return False
        try:
            from .mail.inbox import Inbox

            return bool(getattr(Inbox(self, self._readings), job)(*arguments))
        except OSError:
            return False
        finally:
            forget("inbox", "letter", "record")

    def _attend_in(self, ms: int, job: str, *arguments: str) -> None:
        def attend() -> None:
            # A program that leaves no room for the post could never be replaced.
            if self._load_post() and self._attend(job, *arguments):
                self._on_trial = [name for name in self._on_trial if name not in arguments]
            else:
                self._attend_in(10 * self._link.timing.hop, job, *arguments)

        self._timers.add(attend).start(ms)

    def _radio_key(self, record: "dict[str, Any]") -> Key:
        key = record.get("key")
        return Key(bytes.fromhex(key) if key else self._first_key)

    def _take_effect(self) -> None:
        readings = self._readings
        if readings and readings.as_parent and readings.as_parent.mail_periods and self._delays:
            self._delays -= 1  # a child is still copying
            self._change.start(readings.schedule.period)
            return
        self._link.key = self._radio_key(load_record(self._storage))
        if self._must_restart and self._restart:
            self._restart("")
        self._attend_in(0, "send_receipts")

    def fail(self, text: str) -> None:
        """The program has a fault. One that is on trial is undone, and any other is reported."""
        if "program" in self._on_trial and self._restart and not self._must_restart:
            self._restart(text)
        self.report(text)

    @property
    def asleep(self) -> bool:
        """The radio is off, so the processor may sleep too, for as long as `poll` has said."""
        return self._link.asleep

    @property
    def level(self) -> int:
        """MIN or MAX: the level that `send` uses now."""
        return self._link.level

    def neighbours(self) -> list[int]:
        """The addresses of the motes that have answered this one at the current level.

        The search starts at boot if there is an `on_receive`, else at the first call of this or
        of `send`. It takes seconds, or minutes in a crowd, and starts again when levels change.
        """
        neighbours = self._load_neighbours()
        neighbours.start()
        return neighbours.neighbours()

    def send(self, payload: bytes) -> bool:
        """Broadcast up to 18 bytes, one hop, unacknowledged. False if the radio is too busy.

        In a site that sleeps it is False too, except while the host has woken the motes.
        """
        if (self._sleeps or self.role == LEAF) and not (
            self._readings and self._readings.sleep.awake_ms()
        ):
            return False
        neighbours = self._load_neighbours()
        neighbours.start()
        return neighbours.send(payload)

    def send_to_gateway(self, payload: bytes, urgent: bool = False) -> bool:
        """Store a reading of up to 12 bytes until the host has it. False if there is no room.

        An `urgent` one is an alarm, and goes ahead of every queue on its way.
        """
        if len(payload) > frames.MAX_READING:
            raise ValueError(f"a reading has at most {frames.MAX_READING} bytes")
        self._timers.read_clock()
        readings = self._start_readings()
        return readings is not None and readings.send(bytes(payload), urgent)

    def report(self, text: str) -> None:
        """Tell the host of a fault, in up to 88 bytes. Repeats are told once a day."""
        self._timers.read_clock()
        if readings := self._start_readings():
            readings.report(text)

    def memory(self) -> bytes | None:
        """All that a leaf must keep through a deep sleep, or None if it may not sleep so now."""
        is_idle = self.asleep and self._change.due is None
        return self._readings.memory() if self._readings and is_idle else None

    def recall(self, memory: bytes, slept_ms: int) -> None:
        """Make a new `Mote` carry on from the `memory` of the one before. Call it first."""
        if self._readings:
            self._readings.recall(memory, slept_ms)
        if budget := getattr(self._link._radio, "budget", None):
            budget.earn(slept_ms)

    def poll(self) -> int:
        """Do what is due, and return. Call it at least every 10 ms, unless `asleep`.

        Returns the ms until there is more to do, unless a frame comes or `send` is called first.
        """
        timers, link = self._timers, self._link
        began, is_behind = timers.read_clock(), False
        for _ in range(_FRAMES_PER_POLL):
            received = link.receive()
            if received is None:
                break
            if frames.is_for(received[0], self.address):
                self._hear(bytes(received[0]), received[1])
        else:
            is_behind = True
        # No wait runs out until the frames that came in time have been read.
        timers.fire(began)
        if self._readings:
            self._readings.finish_poll()
        if link.outbox:
            wait = link.flush()
            if link.outbox and not is_behind:
                return min(timers.idle_ms(), wait)
        return 0 if is_behind else timers.idle_ms()

    def _hear(self, frame: bytes, rssi: int | None) -> None:
        # Each handler checks the tag itself, because it alone knows the frame's context.
        kind, sender = frames.kind_of(frame), frames.sender_of(frame)
        if self._readings and not self._readings.heeds(kind):
            return
        handler = self._handlers.get(kind)
        # A reading names its origin in place of its sender.
        if handler and (sender != self.address or kind in frames.READINGS):
            handler(sender, frame, rssi)

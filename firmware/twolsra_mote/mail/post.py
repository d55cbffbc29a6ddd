"""Copying the mail from the parent, a block at a time, and serving it to the children.

    child                              parent
                                  <-   ROUTE, with an edition that the child has not copied
    WANT, with no stamp           ->
                                  <-   CONTENTS: each file's stamp and size, and the host's time
    WANT these pages of a block   ->
                                  <-   MAIL, a page to a frame, for all who lack it

A file's stamp is its CRC-32. Each block is stored under it, so nothing is copied twice, whatever
restarts, and a mote serves the first blocks while it still lacks the last.
"""

import struct
from binascii import crc32

from ..core.const import const
from ..core.slots import LETTER_BLOCKS, PARCEL_BLOCKS, read_slot, write_slot
from ..link import frames
from ..link.frames import MAX
from ..readings.schedule import LISTENING, OFFER_TURNS
from . import BLOCK, KEY, LETTER_SIZE, LETTERS, MOST_LETTER_BLOCKS, MOST_PARCEL_BLOCKS, PAGE, PARCEL

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

    from ..core.interfaces import Storage
    from ..core.timers import Timers
    from ..link.link import Link
    from ..readings.schedule import Beacon
    from ..readings.sender import Sender

CONTENTS = ">IHIH"  # the stamp and the size of each file
_BLOCK_NAME = const(">IBB")  # the stamp, the file and the block; the context of its pages
_TURNS = const(5)  # over which requests are spread
_WHOLE_BLOCK = const(0x3FFFFFFF)
_MOST_FAILURES = const(3)  # in a row, after which it waits for the next meeting
_MOST_WAITS = const(2000)  # in a meeting, for pages that are meant for a sibling
_MOST_KEY_SEARCHES = const(24)  # in a period, since anyone can ask and a search takes time
_PACED_KEY_COST = const(5)  # searches more, for an answer that comes out of a duty budget
_MAIL_PERIODS = const(2)  # after a child's request, in which the parent listens for more
_MOST_REST = const(16)  # meetings left out, when many have brought nothing


class Post:
    """`open_letters` returns False while it must be called again."""

    def __init__(
        self,
        link: "Link",
        timers: "Timers",
        storage: "Storage",
        sender: "Sender",
        open_letters: "Callable[[Iterator[bytes]], bool]",
    ) -> None:
        self._link, self._timers, self._storage, self._sender = link, timers, storage, sender
        self._as_parent, self._open_letters = sender.as_parent, open_letters
        self._ask_timer = sender.sleep.listening_window(self._ask)
        self._serve_timer = sender.sleep.listening_window(self._serve)
        self._key_timer = sender.sleep.listening_window(self._send_key)
        self._contents: tuple[int, ...] = (0, 0, 0, 0)
        self._held = [0, 0]  # blocks of each file
        self._source: list[int] = []  # the edition of the parent's that those contents are of
        self._beacon: Beacon | None = None
        self._block = bytearray(BLOCK)
        self._wanted = self._served = self._page_data = self._key_letter = self._key_period = b""
        self._missing = self._to_send = self._time = self._key_searches = 0
        self._was_answered = False
        self._failures = self._waits = self._fruitless = self._rest = 0

    def handlers(self) -> "dict[int, Callable[[int, bytes, int | None], None]]":
        return {
            frames.WANT: self.hear_want,
            frames.CONTENTS: self.hear_contents,
            frames.MAIL: self.hear_page,
            frames.KEY_REQUEST: self.hear_key_request,
        }

    @property
    def time(self) -> int:
        """The host's, in seconds, as near as the clocks on the way have kept it."""
        return self._time + self._timers.now // 1000

    # The files.

    def size(self, file: int) -> int:
        return self._contents[2 * file + 1]

    def is_whole(self, file: int) -> bool:
        return self._held[file] * BLOCK >= self.size(file)

    def _read(self, file: int, block: int) -> bytes:
        stamp, data = read_slot(self._storage, (PARCEL_BLOCKS if file else LETTER_BLOCKS) + block)
        return data if stamp == self._contents[2 * file] else b""

    def blocks(self, file: int) -> "Iterator[bytes]":
        for block in range(self._held[file]):
            yield self._read(file, block)

    def letters_for(self, address: int) -> "Iterator[bytes]":
        for block in self.blocks(LETTERS):
            for at in range(0, len(block), LETTER_SIZE):
                if block[at] << 8 | block[at + 1] == address:
                    yield block[at : at + LETTER_SIZE]

    def set_contents(self, contents: "tuple[int, ...]", time: int) -> None:
        if contents[1] > MOST_LETTER_BLOCKS * BLOCK or contents[3] > MOST_PARCEL_BLOCKS * BLOCK:
            return
        if contents != self._contents:
            self._contents, self._time = contents, time - self._timers.now // 1000
            for file in (LETTERS, PARCEL):
                self._held[file] = 0
                while not self.is_whole(file) and self._read(file, self._held[file]):
                    self._held[file] += 1
                self._check(file)
            if self._as_parent:
                self._as_parent.count_edition()
            self._want_next()
        self._settle()

    def _check(self, file: int) -> None:
        if self.is_whole(file):
            stamp = 0
            for block in self.blocks(file):
                stamp = crc32(block, stamp)
            if stamp != self._contents[2 * file]:
                self._held[file] = 0

    def _want_next(self) -> None:
        file, block, size = self.next_block()
        self._wanted = struct.pack(_BLOCK_NAME, self._contents[2 * file], file, block)
        self._missing = (1 << (size + PAGE - 1) // PAGE) - 1

    def next_block(self) -> tuple[int, int, int]:
        """The file, the block and its size, which is 0 if nothing is lacking."""
        file = PARCEL if self.is_whole(LETTERS) else LETTERS
        block = self._held[file]
        return file, block, max(min(self.size(file) - block * BLOCK, BLOCK), 0)

    def take_page(self, index: int, page: bytes) -> None:
        """A page of the next block."""
        if not self._missing >> index & 1:
            return
        self._block[index * PAGE : index * PAGE + len(page)] = page
        self._missing ^= 1 << index
        self._failures = self._fruitless = 0
        if not self._missing:
            file, block, size = self.next_block()
            slot, stamp = (PARCEL_BLOCKS if file else LETTER_BLOCKS), self._contents[2 * file]
            if write_slot(self._storage, slot + block, stamp, memoryview(self._block)[:size]):
                self._held[file] += 1
                self._check(file)
            self._want_next()
            if self._held[file] <= block:  # the flash has failed, or the file is not sound
                self._beacon, self._rest = None, _MOST_REST
            elif self.is_whole(file):
                self._settle()

    def _settle(self) -> None:
        if self.is_whole(LETTERS):
            me = self._link.address
            is_read = not any(self.letters_for(me)) or self._open_letters(self.letters_for(me))
            if is_read and (self.is_whole(PARCEL) or not self._as_parent):
                self._sender.copied = self._source
            if self._sender.copied == self._source or self.is_whole(PARCEL):
                self._beacon, self._was_answered = None, False
                self._ask_timer.stop()

    # As a child.

    def meet(self, beacon: "Beacon") -> None:
        """The parent has mail that this mote has not finished with."""
        self._rest -= 1
        if self._rest < 0 or beacon.mail != self._source:
            self._beacon, self._failures, self._waits = beacon, 0, 0
            self._fruitless += 1
            self._rest = min(self._fruitless // 16, _MOST_REST)
            schedule = self._sender.schedule
            # A parent that has lately been asked listens for longer, so the readings can go first.
            if self._was_answered or (beacon.flags & LISTENING and self._as_parent):
                self._ask_later(schedule.long_window)
            else:
                self._ask_timer.start(0, schedule.spread)
            self._was_answered = False
            if beacon.mail == self._source and not self._missing:
                self._settle()

    def _ask_later(self, delay: int) -> None:
        """Siblings may not hear each other. Gaps are asked for before a new block is."""
        turn = self._sender.schedule.turn
        is_new_block = self._missing == _WHOLE_BLOCK
        self._ask_timer.start(delay + is_new_block * _TURNS * turn, _TURNS * turn)

    def _ask(self) -> None:
        beacon, schedule = self._beacon, self._sender.schedule
        self._failures += 1
        if beacon and self._failures <= _MOST_FAILURES:
            knows = beacon.mail == self._source
            body = self._wanted + self._missing.to_bytes(4, "big") if knows else b""
            if self._link.send_now(frames.WANT, body, beacon.address, beacon.token, MAX):
                self._ask_timer.start(schedule.turn, schedule.turn * self._failures * 2)
                return
        self._beacon = None

    def hear_contents(self, sender: int, frame: bytes, rssi: int | None) -> None:
        beacon = self._beacon
        if not beacon or sender != beacon.address:
            return
        body = self._link.open(frame, beacon.token)
        if body:
            self._was_answered = True
            asker, time = struct.unpack_from(">HI", body)
            contents = struct.unpack_from(CONTENTS, body, 6)
            if beacon.mail != self._source or contents != self._contents:
                self._source, self._failures, self._fruitless = beacon.mail, 0, 0
                self.set_contents(contents, time)
                if self._beacon:
                    self._ask_later(0)
            elif asker == self._link.address:  # the parent lacks that block itself
                self._beacon = None

    def hear_page(self, sender: int, frame: bytes, rssi: int | None) -> None:
        body = self._link.open(frame, self._wanted) if self._missing else None
        if body:
            self.take_page(body[0], body[1:])
        if self._beacon and sender == self._beacon.address and self._waits < _MOST_WAITS:
            self._waits, self._failures, self._was_answered = self._waits + 1, 0, True
            self._ask_later(self._sender.schedule.turn)  # once the pages have stopped

    # As a parent.

    def hear_want(self, sender: int, frame: bytes, rssi: int | None) -> None:
        parent = self._as_parent
        body = self._link.open(frame, parent.token) if parent else None
        if not parent or not body:
            return
        parent.mail_periods = _MAIL_PERIODS
        if not parent.may_mail(0 if any(body) else 1):
            return
        _, file, block = struct.unpack_from(_BLOCK_NAME, body)
        name, file = body[:6], file & 1
        is_ours = name == struct.pack(_BLOCK_NAME, self._contents[2 * file], file, block)
        if not (is_ours and block < self._held[file] and any(body[6:10])):
            body = struct.pack(">HI", sender, self.time) + struct.pack(CONTENTS, *self._contents)
            self._link.send_now(frames.CONTENTS, body, frames.EVERYONE, parent.token, MAX)
        elif name == self._served or not self._to_send:
            if name != self._served:
                self._served, self._page_data = name, self._read(file, block)
            self._to_send |= int.from_bytes(body[6:10], "big")
        self._serve_timer.start(0)

    def _serve(self) -> None:
        """Send the next page that is asked for. After the last, listen for the next request."""
        link, parent, schedule = self._link, self._as_parent, self._sender.schedule
        index = 0
        while self._to_send and not self._to_send >> index & 1:
            index += 1
        page = self._page_data[index * PAGE : (index + 1) * PAGE] if self._to_send else b""
        if parent and page and link.wait_ms() <= schedule.airtime and parent.may_mail(1):
            if link.send_now(frames.MAIL, bytes([index]) + page, 0, self._served, MAX):
                self._to_send ^= 1 << index
            self._serve_timer.start(link.timing.lag)  # a child takes as long over it as this mote
        elif parent:
            self._to_send = 0
            parent.listen_for_children()

    def hear_key_request(self, sender: int, frame: bytes, rssi: int | None) -> None:
        """Its sender lacks the radio key, so neither frame has a tag. The letter has its own."""
        parent = self._as_parent
        # Keys have an allowance of their own: a leaf that is refused waits for hours.
        if parent and parent.token != self._key_period:
            self._key_period, self._key_searches = parent.token, _MOST_KEY_SEARCHES
        if self._key_searches > 0 and self._key_timer.due is None:
            self._key_searches -= 1
            for letter in self.letters_for(sender):
                if letter[2] == KEY:
                    self._key_letter, turn = letter, self._sender.schedule.turn
                    self._key_timer.start(turn, OFFER_TURNS * turn)
                    self._key_searches -= _PACED_KEY_COST if self._link.timing.pace else 0

    def _send_key(self) -> None:
        letter = self._key_letter
        self._link.send_untagged(frames.KEY_LETTER, letter[0] << 8 | letter[1], letter[3:31])

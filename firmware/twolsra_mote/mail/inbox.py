"""Acting on letters, and judging what is on trial. This code is in the heap only while it runs.

New settings and a new program take effect by a restart, and are then on trial:

    letter --> on trial --its time is up--> a program that has reported is kept; all else is undone
                   |--the program fails, or the board keeps restarting--> undone
                   +--a second letter keeps the settings, or undoes them
"""

import struct

from ..core.const import const
from ..link.keys import keys_for
from ..readings import packet
from . import (
    DONE,
    FAILED,
    KEY,
    LAST_PART,
    LETTER_SIZE,
    MESSAGE,
    PARCEL,
    PROGRAM,
    SETTINGS,
    TEXT_PART,
    TOO_OLD,
    TRY,
    UNDO,
    letter,
)
from .record import MUST_REPORT, SECONDS, SERIAL, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ..mote import Mote
    from ..readings.sender import Sender
    from .post import Post

_ROUNDS_FOR_CHILDREN = const(2)  # in which they copy the mail, before this mote changes
_MOST_DELAYS = const(6)  # periods more, while one is still at it
_LEAF_DELAY_MS = const(2000)


class Inbox:
    """Each public method is a job for `Mote._attend`. OSError means that the flash has failed."""

    def __init__(self, mote: "Mote", sender: "Sender") -> None:
        self._mote, self._sender, self._record = mote, sender, Record(mote._storage)

    def open(self, letters: "Iterable[bytes]", post: "Post | None") -> bool:
        """False if one waits for the parcel. With no `post`, it is a key that was asked for."""
        record, is_finished = self._record, True
        for sealed in letters:
            kind, serial, payload = letter.unseal(self._mote._own_key, sealed) or (0, 0, b"")
            if serial <= record.serials[kind]:
                continue
            if post and kind == PROGRAM and not post.is_whole(PARCEL):
                is_finished = False
                continue
            record.serials[kind] = serial
            if kind != PROGRAM:
                record.owe(serial, DONE)
            if kind == KEY:
                record.fields["key"] = keys_for(payload, 0)[0].hex()
            elif post and kind == MESSAGE:
                self._deliver(serial, payload, post.time)
            elif kind in (SETTINGS, PROGRAM) and not self._mote._restart:
                record.owe(serial, FAILED, "its program cannot restart it")
            elif post and kind == PROGRAM:
                self._install_at_next_start(serial, payload, post.size(PARCEL))
            elif kind == SETTINGS:
                self._set(serial, payload)
            record.save()
            if kind == KEY:
                # One that has long been lost hardly listens, and a restart makes it eager again.
                route = self._sender.as_parent and self._sender.as_parent.route
                self._change_soon(bool(route and not route.parent), at_once=not post)
            self.send_receipts()
        return is_finished

    def take_key(self, frame: bytes) -> bool:
        """A neighbour has sent the rest of this mote's letter with the key."""
        head = struct.pack(">HB", self._mote.address, KEY)
        return self.open([head + frame[4:] + bytes(LETTER_SIZE - len(frame) + 1)], None)

    def _change_soon(self, by_restart: bool, at_once: bool = False) -> None:
        mote, wait = self._mote, _ROUNDS_FOR_CHILDREN * self._sender.schedule.round
        mote._must_restart = mote._must_restart or by_restart
        mote._delays = 0 if at_once else _MOST_DELAYS
        if at_once:
            mote._change.start(0)
        mote._change.ensure(_LEAF_DELAY_MS if mote.role == "leaf" else wait)

    def _deliver(self, serial: int, payload: bytes, now: int) -> None:
        record, on_message = self._record, self._mote._on_message
        expiry, length, message = struct.unpack_from(letter.MESSAGE_LAYOUT, payload)
        if now > expiry:
            record.owe(serial, TOO_OLD)
        elif not on_message:
            record.owe(serial, FAILED, "its program takes no messages")
        else:
            # Whatever happens now, the program is never given it again.
            record.owe(serial, FAILED, "the board restarted while its program had the message")
            record.save()
            fault = on_message(message[:length])
            record.owe(serial, FAILED if fault else DONE, fault or "")

    def _set(self, serial: int, payload: bytes) -> None:
        record, before = self._record, self._record.fields.get("settings")
        action, seconds, *values = struct.unpack_from(letter.SETTINGS_LAYOUT, payload)
        if action == UNDO:
            record.undo("settings")
        elif action != TRY:
            record.trials.pop("settings", None)
            record.fields["settings"] = values
        elif values != before or "settings" in record.trials:
            record.put_on_trial("settings", values, [serial, seconds, False])
            self._change_soon(True)
        if record.fields.get("settings") != before:
            self._change_soon(True)

    def _install_at_next_start(self, serial: int, payload: bytes, size: int) -> None:
        digest, both = struct.unpack(letter.PROGRAM_LAYOUT, payload)
        self._record.fields["install"] = [serial, both // 2, both % 2], digest.hex(), size
        self._change_soon(True)

    def end_trial(self, name: str) -> bool:
        """Its time is up. A trial of two intervals and a bit holds a reading in its second half."""
        mote, sender, record = self._mote, self._sender, self._record
        trial = record.trials.get(name)
        if trial and not mote._must_restart:  # which begins the trial afresh
            since, cause = trial[SECONDS] * 1000 // 9 * 4, None
            if name == "settings":
                cause = "the host did not confirm the settings in time"
            elif trial[MUST_REPORT] and sender.sent_at < since:
                cause = "it made no reading in the second half of its trial"
            elif not mote._gateway and sender.met_at < since:
                cause = "the mote lost touch with its parent"
            if cause:
                record.undo(name, cause)
            else:
                record.owe(record.trials.pop(name)[SERIAL], DONE)
            record.save()
            if cause:
                self._change_soon(True, at_once=True)
        return self.send_receipts()

    def send_receipts(self) -> bool:
        """They wait for a restart or a key that is due, so that they tell of what is running."""
        owed = self._record.owed
        if owed and self._mote._change.due is None:
            while owed and self._send_receipt(*owed[0]):
                owed.pop(0)
            self._record.save()
        return True

    def _send_receipt(self, serial: int, outcome: int, cause: str) -> bool:
        text = cause.encode()
        last = max(len(text) - 1, 0) // TEXT_PART
        for index in range(last + 1):
            place = packet.RECEIPT | LAST_PART * (index == last) | index
            part = text[index * TEXT_PART : (index + 1) * TEXT_PART]
            body = struct.pack(
                letter.RECEIPT_LAYOUT, place, (serial & 0xFFFFFF) << 8 | outcome, part
            )
            if not self._sender.add(packet.TEXT, body):
                return False
        return True

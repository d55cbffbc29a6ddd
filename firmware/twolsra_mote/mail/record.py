"""What letters have changed, as one JSON object in flash, so that each change is all or nothing.

serials    the last of each kind of letter that was taken
key        the radio key in hex, if a mote has been retired since the site began
settings   those that stand in place of the flashed ones
program    which of the two folders holds it, and its checksum
install    a program to put in place at the next start: the terms of its trial, and its parcel's
           digest and size
trials     for "settings" and "program", if on trial: the letter's serial, the seconds, whether
           it must make readings, how often the mote has started, and what to go back to
owed       the receipts that are not yet in the log
"""

import json

from ..core.const import const
from ..core.slots import RECORD, Slots
from . import FAILED

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ..core.interfaces import Storage

SERIAL, SECONDS, MUST_REPORT, STARTS, FORMER = 0, 1, 2, 3, 4

_MOST_OWED = const(4)
_LONGEST_CAUSE = const(84)


class Record:
    def __init__(self, storage: "Storage") -> None:
        self._slots = Slots(storage, RECORD)
        self.fields: dict[str, Any] = json.loads(self._slots.load() or b"{}")
        self.serials: list[int] = self.fields.setdefault("serials", [0] * 5)
        self.trials: dict[str, list[Any]] = self.fields.setdefault("trials", {})
        self.owed: list[list[Any]] = self.fields.setdefault("owed", [])

    def save(self) -> None:
        """Raises OSError. Both slots are written, or rot could let a letter act twice."""
        data = json.dumps(self.fields).encode()
        if not self._slots.save(data):
            raise OSError
        self._slots.save(data)

    def owe(self, serial: int, outcome: int, cause: str = "") -> None:
        others = [receipt for receipt in self.owed if receipt[0] != serial]
        others.append([serial, outcome, cause[:_LONGEST_CAUSE]])
        self.owed[:] = others[-_MOST_OWED:]

    def put_on_trial(self, name: str, new: object, terms: "list[Any]") -> None:
        former = self.trials[name][FORMER] if name in self.trials else self.fields.get(name)
        self.trials[name], self.fields[name] = terms + [0, former], new  # noqa: RUF005

    def undo(self, name: str, cause: str | None = None) -> None:
        """End the trial of the "settings" or the "program", if there is one, with the former."""
        if trial := self.trials.pop(name, None):
            self.fields[name] = trial[FORMER]
            if cause:
                self.owe(trial[SERIAL], FAILED, cause)

"""Mote firmware for twolsra: survey the links, take a power plan over the air, and keep it.

Plain MicroPython that also runs on CPython. The radio, clock, storage and randomness are passed
in; `interfaces.py` says what they must do.
"""

import gc


class _Tidily:
    """A block that loads code, and collects garbage often meanwhile.

    Left to itself MicroPython collects only when the heap is full. By then the code lies scattered
    among the garbage of importing it, and a small heap has no piece left to hold a table.
    """

    def __enter__(self) -> None:
        self._threshold = getattr(gc, "threshold", None)
        if self._threshold:
            self._theirs = self._threshold()
            self._threshold(1024)

    def __exit__(self, *_: object) -> None:
        if self._threshold:
            self._threshold(self._theirs)


with _Tidily():
    from .console import Console
    from .frames import MAX, MAX_ADDRESS, MAX_PAYLOAD, MAX_READING, MIN
    from .mote import Mote
    from .state import store_cable_level

__all__ = [
    "MAX",
    "MAX_ADDRESS",
    "MAX_PAYLOAD",
    "MAX_READING",
    "MIN",
    "Console",
    "Mote",
    "store_cable_level",
]

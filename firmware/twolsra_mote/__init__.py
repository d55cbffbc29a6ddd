"""Mote firmware for twolsra: survey the links, take a power plan over the air, and keep it.

Plain MicroPython that also runs on CPython. The radio, clock, storage and randomness are passed
in; `interfaces.py` says what they must do.
"""

import gc

# Left to itself MicroPython collects only when the heap is full. By then the code lies scattered
# among the garbage of importing it, and a small heap has no piece left to hold a table.
_set_threshold = getattr(gc, "threshold", None)
if _set_threshold:
    _their_threshold = _set_threshold()
    _set_threshold(2048)

# ruff: noqa: E402
from .console import Console
from .frames import MAX, MAX_ADDRESS, MAX_READING, MIN
from .mote import Mote
from .peers import MAX_PAYLOAD
from .state import store_cable_level

if _set_threshold:
    _set_threshold(_their_threshold)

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

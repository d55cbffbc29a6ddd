"""Relaying without a program that has failed, and when to try it again. Loaded only then."""

import os

from ..core.const import const
from . import watchdog
from .storage import FAULT_FILE

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ..board import Board

_FIRST_RETRY_MS = const(10_000)  # of a program that has raised
_LONGEST_RETRY_MS = const(3_600_000)
_FIRST_PAUSE_MS = const(600_000)  # of one that has cost a restart
_DAY_MS = const(86_400_000)

_pause = _retry_at = 0


def after_failure(start: "Callable[[], Board]", fault: str | None) -> None:
    """Relay until the program is to be run again. With no `fault` it has ended, and never is."""
    global _pause, _retry_at
    reason = fault or "main.py: the program has ended"
    try:
        board = start()
    except Exception:
        blame_program(reason)  # it may have taken the heap, or the radio's pins
        raise
    now = board.mote._timers.now
    is_repeat = _pause and now - _retry_at < _LONGEST_RETRY_MS
    _pause = min(4 * _pause, _LONGEST_RETRY_MS) if is_repeat else _FIRST_RETRY_MS
    _retry_at = now + _pause
    _relay(board, reason, _pause if fault else None)


def after_restart(start: "Callable[[], Board]") -> None:
    """If the program caused the last restart, relay without it for a while."""
    count, reason = _recall()[0], last_fault()
    if not reason:
        if not watchdog.woke_from_deep_sleep():  # which is how a leaf spends its pause
            remember(0, "")
        return
    watchdog.start()
    watchdog.be_patient(True)
    board = start()
    remember(min(count + 1, 3), "")
    pause = min(_FIRST_PAUSE_MS << 3 * count, _DAY_MS)
    board.mote._timers.add(lambda: remember(0, "")).start(pause + _DAY_MS)
    _relay(board, reason, pause)


def last_fault() -> str:
    """Why the program made the board restart, if it did."""
    hung = "main.py: it hung, and the watchdog restarted the board"
    return _recall()[1] or (hung if watchdog.caused_restart() else "")


def _relay(board: "Board", reason: str, ms: int | None) -> None:
    board._why_alone, board.mote._on_message = reason, lambda message: reason
    board.mote.fail(reason)
    board._loop(None, 0, True, ms)
    board._why_alone = ""


def _recall() -> tuple[int, str]:
    """How many restarts in a row the program has caused, and the reason if it is yet to be told."""
    try:
        with open(FAULT_FILE) as file:
            return int(file.readline()), file.read()
    except (OSError, ValueError):
        return 0, ""


def remember(count: int, reason: str) -> None:
    """A count of 0 with no reason forgets it all."""
    try:
        if count or reason:
            with open(FAULT_FILE, "w") as file:
                file.write(f"{count}\n{reason}")
        else:
            os.remove(FAULT_FILE)
    except OSError:
        pass  # there is no such file, or the flash is full; the mote must relay all the same


def blame_program(reason: str) -> None:
    """Have the mote come up without its program after the restart that is to follow."""
    count, untold = _recall()
    if not untold:  # a board that cannot start at all must not wear its flash out
        remember(count, reason)

"""A program that has come over the air. This is loaded only at a start that concerns one."""

import os

from ..core.slots import load_record
from ..mail import startup
from . import recovery
from .storage import PROGRAM_FOLDERS, FileStorage, exists, load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


def _write(spare: int, files: "Iterable[tuple[str, Iterable[bytes]]]") -> None:
    """Fill the folder that is not in use. Only the mote's record says which one is."""
    folder = PROGRAM_FOLDERS[spare]
    if not exists(folder):
        os.mkdir(folder)
    for name in os.listdir(folder):
        if name.endswith(".py"):
            os.remove(folder + "/" + name)
    for name, pieces in files:
        with open(folder + "/" + name, "wb") as file:
            for piece in pieces:
                file.write(piece)


def prepare() -> bool:
    """True if a program on trial has answered for the last restart, or a new one is in place."""
    storage = FileStorage()
    record = load_record(storage)
    is_judged = "install" in record or "program" in record["trials"]
    try:
        startup.start(storage, load_settings().get("role") == "leaf", recovery.last_fault(), _write)
    except OSError:
        return False  # the mote must relay all the same
    if is_judged:
        recovery.remember(0, "")
    return is_judged

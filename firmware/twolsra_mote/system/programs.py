"""The files of a program that has come over the air. Loaded only to write them, or to judge one."""

import os

from ..mail.record import count_start
from . import recovery
from .storage import PROGRAM_FOLDERS, FileStorage, exists, load_settings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable


def write(spare: int, files: "Iterable[tuple[str, Iterable[bytes]]]") -> None:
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


def judge_start() -> bool:
    """True if a program was on trial, which then answers for the last restart."""
    is_leaf = load_settings().get("role") == "leaf"
    was_on_trial = count_start(FileStorage(), is_leaf, recovery.last_fault())
    if was_on_trial:
        recovery.remember(0, "")
    return was_on_trial

"""What a mote does as it starts, before its program, while it has the heap to itself."""

from ..core.const import const
from ..core.slots import PARCEL_BLOCKS, read_slot
from ..core.timers import SHORTEST_DEEP_SLEEP_MS
from . import BLOCK, FAILED, TRYING, parcel
from .record import SECONDS, SERIAL, STARTS, Record

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator

    from ..core.interfaces import Storage

    Write = Callable[[int, Iterable[tuple[str, Iterable[bytes]]]], None]

_MOST_STARTS = const(4)  # in a trial. What keeps restarting the board would never let it end


def start(storage: "Storage", is_leaf: bool, fault: str, write: "Write") -> None:
    """Undo what has failed, and install what has come. `fault` is why the last run ended.

    `write` fills one of the two folders for programs. Raises OSError if the flash fails.
    """
    record = Record(storage)
    if "install" in record.fields:
        record.undo("program")  # one that is on trial has the spare folder
        record.save()
        _install(storage, record, write)
    elif fault:
        record.undo("program", fault)
    for name, trial in list(record.trials.items()):
        trial[STARTS] += 1
        wakes = 1000 * trial[SECONDS] // SHORTEST_DEEP_SLEEP_MS if is_leaf else 0
        if trial[STARTS] > _MOST_STARTS + wakes:
            record.undo(name, "the board kept restarting")
    record.save()


def _install(storage: "Storage", record: Record, write: "Write") -> None:
    terms, digits, size = record.fields.pop("install")
    digest, spare = bytes.fromhex(digits), 1 - (record.fields.get("program") or (0, 0))[0]

    def plain_text() -> "Iterator[bytes]":
        slots = range(PARCEL_BLOCKS, PARCEL_BLOCKS + (size + BLOCK - 1) // BLOCK)
        return parcel.crypt(digest, (read_slot(storage, slot)[1] for slot in slots))

    if parcel.digest_of(plain_text()) != digest:
        record.owe(
            terms[SERIAL], FAILED, "the program that reached it is not the one that was sent"
        )
        return
    reader = parcel.Reader(plain_text())
    try:
        write(spare, reader.files())
    except OSError:
        record.owe(terms[SERIAL], FAILED, "its flash has no room for the program")
        return
    record.put_on_trial("program", [spare, reader.checksum], terms)
    record.owe(terms[SERIAL], TRYING)

"""The mote's files: the settings that `twolsra flash` writes, and the slots of its state."""

import json
import os

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

SETTINGS_FILE = "twolsra_settings.json"  # JSON, so that nothing in it can run
SETTINGS_VERSION = 2  # the first had the site's `key` in place of the mote's `keys`
_NO_SUCH_FILE = 2  # ENOENT
SLOT_PREFIX = "twolsra_state."
PROGRAM_FOLDERS = ("twolsra_program", "twolsra_program.2")  # an update fills the one not in use
FAULT_FILE = "twolsra_fault"  # why the program last made the board restart


def exists(path: str) -> bool:
    try:
        return bool(os.stat(path))
    except OSError:
        return False


def load_settings() -> "dict[str, Any]":
    try:
        with open(SETTINGS_FILE) as file:
            settings: dict[str, Any] = json.load(file)
    except (OSError, ValueError):
        raise ValueError(SETTINGS_FILE + " is missing or damaged: run twolsra flash") from None
    if settings.get("format_version") not in (1, SETTINGS_VERSION):
        raise ValueError(SETTINGS_FILE + " is for other firmware: run twolsra flash")
    return settings


def keys_in(settings: "dict[str, Any]") -> "bytes | tuple[bytes, bytes]":
    if "keys" not in settings:
        return bytes.fromhex(settings["key"])
    return bytes.fromhex(settings["keys"][0]), bytes.fromhex(settings["keys"][1])


class FileStorage:
    """A write need not be atomic: the mote checks each slot, and never needs the one it writes."""

    def read(self, slot: int) -> "bytes | None":
        try:
            with open(SLOT_PREFIX + str(slot), "rb") as file:
                return bytes(file.read())
        except OSError as error:
            if error.errno != _NO_SUCH_FILE:
                raise
            return None

    def write(self, slot: int, data: bytes) -> None:
        with open(SLOT_PREFIX + str(slot), "wb") as file:  # closing is what commits it to flash
            file.write(data)

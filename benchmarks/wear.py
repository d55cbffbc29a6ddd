"""What the log of readings does to a board's flash, on MicroPython's real littlefs in RAM.

python benchmarks/wear.py

Each board first holds files like the firmware's. Its most worn block decides its life.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from measure import table

sys.path.insert(0, str(Path(__file__).parent.parent / "tests/helpers"))
from toolchain import compile_firmware, find_micropython, numbered  # type: ignore[import-not-found]

CYCLES = 100_000  # erasures of a block, as the data sheets of the usual SPI flash promise
READINGS = 30_000
A_YEAR = 365 * 144  # readings, at one in 10 minutes
BOARDS = {"ESP32": (512, 32), "Pico W": (212, 256)}  # blocks of 4 KB, and bytes in a write
HELD = {"near the gateway": 1, "deep in the network": 4, "in outages of a week": 1008}

SCRIPT = """
import random, sys, vfs
from twolsra_mote.link.keys import Key
from twolsra_mote.readings.log import Log
from twolsra_mote.system.storage import FileStorage

blocks, progsize, held, readings = map(int, sys.argv[1:])

class Flash:
    data, erased = bytearray(4096 * blocks), [0] * blocks

    def readblocks(self, block, buffer, offset):
        buffer[:] = self.data[4096 * block + offset : 4096 * block + offset + len(buffer)]

    def writeblocks(self, block, buffer, offset):
        self.data[4096 * block + offset : 4096 * block + offset + len(buffer)] = buffer

    def ioctl(self, operation, block):
        if operation == 6:
            self.erased[block] += 1
            self.data[4096 * block : 4096 * block + 4096] = b"\\xff" * 4096
        return {4: blocks, 5: 4096}.get(operation, 0)

vfs.VfsLfs2.mkfs(Flash(), progsize=progsize)
vfs.umount("/")
vfs.mount(vfs.VfsLfs2(Flash(), progsize=progsize), "/")
__import__("os").mkdir("firmware")
for number in range(60):
    with open(f"firmware/{number}", "wb") as file:
        file.write(bytes(1500))
log, before = Log(FileStorage(), 1, Key(bytes(32)), 0, random), sum(Flash.erased)
for second in range(readings):
    assert log.add(12, bytes(12), second)
    if len(log) > held:
        log.first = log.end - (held if held < 100 else 0)
print(sum(Flash.erased) - before, max(Flash.erased))
"""


def wear(folder: Path, board: str, held: str) -> list[str]:
    arguments = map(str, [*BOARDS[board], HELD[held], READINGS])
    command = [find_micropython(), "-X", "heapsize=8M", "-c", numbered(SCRIPT), *arguments]
    output = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    erasures, worst = map(int, output.split())
    years = CYCLES / worst * READINGS / A_YEAR
    return [board, held, f"{erasures / READINGS:.2f}", f"{years:,.0f}"]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        compile_firmware(Path(name))
        rows = (wear(Path(name), board, held) for board in BOARDS for held in HELD)
        table(["board", "mote", "erasures a reading", "years at one in 10 min"], rows)

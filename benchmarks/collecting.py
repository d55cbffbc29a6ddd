"""What a reading costs `collect`, with many gaps in its mote's numbers, and from the journal.

usage: python benchmarks/collecting.py [gaps] [sealed]
"""

import tempfile
import time
from contextlib import closing
from datetime import UTC, datetime
from itertools import islice, pairwise
from pathlib import Path
from unittest.mock import patch

from measure import run_chosen, table, verdict

from twolsra.fleet import Reading, RegisteredMote, change_register, collect, create_site
from twolsra.fleet.collecting import _intake
from twolsra.fleet.collecting._handover import Handover
from twolsra.fleet.collecting._journal import Journal, journal_path
from twolsra.generators import grid
from twolsra.simulation import Simulation
from twolsra_mote.link.keys import Key
from twolsra_mote.readings import packet

READINGS, BLOCK = 30_000, 10_000


def milliseconds(stride: int) -> list[float]:
    """Processor time a reading in each block, when one number in `stride` comes."""
    times = []

    def fetch(connection: object) -> Handover:
        times.append(time.process_time())
        return Handover(tuple(islice(arrivals, 4)), 64, "0", 0)

    with (
        tempfile.TemporaryDirectory() as folder,
        patch.object(_intake, "fetch", fetch),
        patch.object(_intake, "confirm", lambda *_: None),
    ):
        site = create_site(Path(folder, "site.toml"), radio="espnow")
        change_register(site.path, lambda _: (RegisteredMote("pear", 2),))
        key = Key(site.keys_of(2)[1])
        ids = (packet.make_id(2, 12, 1, stride * n) for n in range(READINGS))
        arrivals = iter([packet.seal(key, each, bytes(12)) for each in ids])
        cable, output = Simulation(grid(2, 1), key=site.key).transport(), Path(folder, "all.csv")
        collect(site.path, cable, output=output, count=READINGS, warn=lambda text: None)
    marks = [*times[:: BLOCK // 4], time.process_time()]
    return [1000 * (end - start) / BLOCK for start, end in pairwise(marks)]


def gaps() -> bool:
    whole, holed = milliseconds(stride=1), milliseconds(stride=2)
    blocks = [f"ms, up to {end:,}" for end in range(BLOCK, READINGS + 1, BLOCK)]
    rows = {"no gaps": whole, "a gap before each reading": holed}
    table(["", *blocks], ([name, *(f"{ms:.2f}" for ms in row)] for name, row in rows.items()))
    ratio = holed[-1] / whole[-1]
    return verdict("the last block with gaps, beside that without", f"{ratio:.2f}", ratio < 1.5)


def sealed_milliseconds(count: int) -> float:
    """Processor time a reading, when another command has left so many in the journal."""
    with tempfile.TemporaryDirectory() as folder:
        site = create_site(Path(folder, "site.toml"), radio="espnow")
        keys = {address: Key(site.keys_of(address)[1]) for address in range(2, 52)}
        change_register(site.path, lambda _: tuple(RegisteredMote(str(at), at) for at in keys))
        names = ((at, packet.make_id(at, 12, 1, n)) for n in range(count // 50) for at in keys)
        packets = (packet.seal(keys[at], name, bytes(12)) for at, name in names)
        with closing(Journal(journal_path(site.path), lambda payload: {})) as journal:
            journal.record([], (("sealed", Reading(datetime.now(UTC), "", p)) for p in packets))
        cable, output = Simulation(grid(2, 1), key=site.key).transport(), Path(folder, "all.csv")
        began = time.process_time()
        collect(site.path, cable, output=output, count=count, warn=lambda text: None)
        spent = time.process_time() - began
        assert len(output.read_text().splitlines()) == count + 1
    return 1000 * spent / count


def sealed() -> bool:
    few, many = sealed_milliseconds(10_000), sealed_milliseconds(100_000)
    table(["ms, of 10,000", "ms, of 100,000"], [[f"{few:.3f}", f"{many:.3f}"]])
    return verdict("one of many, beside one of few", f"{many / few:.2f}", many / few < 1.5)


if __name__ == "__main__":
    run_chosen([gaps, sealed])

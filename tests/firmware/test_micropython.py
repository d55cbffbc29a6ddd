"""The firmware in real MicroPython, from .mpy files."""

import json
import os
import subprocess
from contextlib import chdir, contextmanager
from pathlib import Path

import pytest
from crowd import Crowd
from fake_hardware import FAKES, KEY, PROGRAM_FILE, mote_settings
from mesh import row, take
from toolchain import FIRMWARE, compile_file, compile_firmware

from twolsra import Network, solve
from twolsra.fleet import GatewayClient
from twolsra.fleet.flashing._bundle import stock_main
from twolsra.simulation import Simulation
from twolsra_mote import MIN
from twolsra_mote.core.state import COMMITTED, State
from twolsra_mote.link import frames
from twolsra_mote.readings.packet import NO_HEAP
from twolsra_mote.system.storage import SETTINGS_FILE, FileStorage

SCRIPTS = Path(__file__).parent / "on_micropython"
EXAMPLE = FIRMWARE / "examples/sensing.py"
PIPES = {
    "stdin": subprocess.PIPE,
    "stdout": subprocess.PIPE,
    "stderr": subprocess.STDOUT,
    "text": True,
}


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    compile_firmware(folder)
    for script in [*SCRIPTS.glob("*.py"), *FAKES.glob("*.py")]:
        name = f"{script.stem}.mpy"
        compile_file(script, folder / name, "-s", name, "-O3")  # a board's heap holds none of these
    return {**os.environ, "MICROPYPATH": str(folder), "PROGRAM": str(EXAMPLE)}


class Row:
    """A transport to the gateway of on_micropython/row.py."""

    def __init__(self, process):
        self.process, self.ms, self.levels, self.output = process, 0, "", b""

    def command(self, line):
        print(line, file=self.process.stdin, flush=True)
        ms, self.levels, *output = self.process.stdout.readline().split()
        self.ms = int(ms)
        self.output += bytes.fromhex("".join(output))

    def write(self, data):
        self.command(f"write {data.hex()}")

    def read(self, timeout):
        if not self.output:
            self.command(f"read {int(1000 * timeout) + 1}")
        output, self.output = self.output, b""
        return output

    def now(self):
        return self.ms / 1000


def test_a_multi_hop_survey_and_plan(each_micropython, environment):
    places = [0, 1, 3, 4, 5, 7, 9, 10, 11]
    truth = Network.from_positions({at + 1: (x, 0) for at, x in enumerate(places)}, 1, 2)
    command = [each_micropython, SCRIPTS / "row.py", *map(str, places)]
    with subprocess.Popen(command, env=environment, **PIPES) as process:
        cable = Row(process)
        client = GatewayClient(cable, key=KEY)

        survey = client.survey(truth.ids)
        tables = [{mote: set() for mote in survey.reported} for _ in range(2)]
        for link in survey.links:
            tables[link.level == "max"][link.src].add(link.dst)
        assert tuple(tables) == truth.tables()
        assert {link.rssi for link in survey.links} == {-60}

        plan = solve(Network.from_tables(*tables), "greedy")
        assert client.deploy(max_power=plan.max_power, min_power=plan.min_power).committed
        cable.command("reboot all")
        assert cable.levels == "011011100"
        assert client.status(truth.ids).motes[9].hops >= 7


USES = {
    "plain": {},
    "readings": {"interval_s": 600},
    "sleep": {"interval_s": 600, "sleep": True},
    "sleep and neighbours": {"interval_s": 600, "sleep": True},
}
READINGS_MODULES = {f"readings.{path.stem}" for path in FIRMWARE.glob("*/readings/[a-z]*.py")}
READINGS_MODULES -= {"readings.handover", "readings.leaf"}  # for the gateway, and for leaves
HEAPS_K = {  # docs/firmware.md has this table
    "espnow": {"plain": 96, "readings": 128, "sleep": 112, "sleep and neighbours": 128},
    "nrf24": {"plain": 96, "readings": 128, "sleep": 112},
    "sx1262": {"plain": 96, "readings": 128, "sleep": 112},
}


def flash(folder, kind, use):
    """Give a folder the settings of a mote with this radio, and a plan so that it helps others."""
    (folder / SETTINGS_FILE).write_text(json.dumps(mote_settings(kind) | USES[use]))
    with chdir(folder):
        State(FileStorage()).save_plan(1, COMMITTED, MIN)


@contextmanager
def in_a_crowd(micropython, environment, folder, heap_k, has_neighbours):
    theirs, ours = os.pipe()
    heap = f"heapsize={heap_k}K"
    command = [micropython, "-X", heap, "-m", "flashed", str(theirs), str(has_neighbours)]
    options = PIPES | {"env": environment, "cwd": folder, "pass_fds": [theirs]}
    with subprocess.Popen(command, **options) as process, open(ours, "w") as air:
        os.close(theirs)
        yield Crowd(process, air, KEY)


@pytest.mark.parametrize(
    ("use", "heap_k", "module", "loads"),
    [
        ("plain", 96, "readings.service", False),
        ("plain", 128, "readings.service", True),
        ("sleep", 112, "neighbours", False),
        ("sleep", 120, "neighbours", True),
    ],
)
def test_a_neighbour_makes_a_mote_load_only_code_that_fits(
    micropython32, environment, tmp_path, use, heap_k, module, loads
):
    flash(tmp_path, "espnow", use)
    with in_a_crowd(micropython32, environment, tmp_path, heap_k, use == "plain") as crowd:
        crowd.say(frames.ROUTE, 2, b"")
        crowd.chatter(1, as_neighbours=True)
        assert (module in crowd.modules()) == loads
        assert crowd.notices == [NO_HEAP] * (use == "plain" and not loads)


@pytest.mark.parametrize(
    ("kind", "use", "young"),
    [(kind, use, False) for kind in HEAPS_K for use in HEAPS_K[kind]]
    + [(kind, "plain", True) for kind in HEAPS_K]
    + [("espnow", "sleep", True)],
)
def test_a_whole_mote_fits_and_does_not_grow(
    micropython32, environment, tmp_path, kind, use, young
):
    flash(tmp_path, kind, use)
    has_neighbours = use != "sleep"
    environment = {**environment, "YOUNG": "yes" * young}
    with in_a_crowd(
        micropython32, environment, tmp_path, HEAPS_K[kind][use], has_neighbours
    ) as crowd:
        for turn in range(1, 22):
            if USES[use]:
                crowd.bring_readings(turn)
            crowd.chatter(turn, has_neighbours, on_cable=has_neighbours)
            if turn == 3:
                crowd.order_survey()
            if turn == 6:
                before, _, _ = crowd.measure()
                crowd.counts.clear()
        after, table, neighbours = crowd.measure()
        modules = crowd.modules()
    print(kind, use, before, after, crowd.counts)
    # In an old mote each running timer holds 32 bytes. A leak of one block a turn would be 240.
    assert after <= before if young else after - before < 240
    assert table == 64 and crowd.counts["relayed"] > 500
    if has_neighbours:
        assert (
            neighbours == 64 and crowd.counts["delivered"] > 500 and crowd.counts["heard"] >= 10_000
        )
    if USES[use]:
        assert crowd.counts["readings"] > 100 and modules >= READINGS_MODULES
    else:
        assert not modules & {*READINGS_MODULES, "repair.local"}


def wake_leaf(micropython, environment, folder, sim, memory):
    """Run the leaf, as mote 2 of `sim`, until it sleeps. Gives its memory and what it loaded."""
    radio, arguments = sim.medium.radios[1], [4 if memory else 1, int(1000 * sim.now)]
    command = [micropython, "-X", "heapsize=96K", "-m", "leaf", *map(str, arguments)]
    sim.run(0.3)
    with subprocess.Popen(
        command, env=environment | {"RTC": memory}, cwd=folder, **PIPES
    ) as process:
        for _, line in zip(range(5000), process.stdout, strict=False):
            match line.split():
                case ["frame", frame]:
                    radio.send(bytes.fromhex(frame))
                case ["wait", ms]:
                    sim.run(int(ms) / 1000)
                    heard = (frame.hex() for frame, _ in iter(radio.receive, None))
                    print(*heard, file=process.stdin, flush=True)
                case ["modules", *modules]:
                    pass
                case ["asleep", ms, memory]:
                    sim.run(int(ms) / 1000)
                    return memory, {name.removeprefix("twolsra_mote.") for name in modules}
                case _:
                    process.kill()
                    pytest.fail(line + process.stdout.read())
        process.kill()
    pytest.fail("it never slept deeply")


def test_a_leaf_restarts_for_each_reading_and_loads_little(micropython32, environment, tmp_path):
    leaf = {"address": 2, "role": "leaf", "interval_s": 600, "sleep": True}
    (tmp_path / SETTINGS_FILE).write_text(json.dumps(mote_settings("espnow") | leaf))
    (tmp_path / "main.py").write_bytes(stock_main())
    (tmp_path / PROGRAM_FILE).parent.mkdir()
    (tmp_path / PROGRAM_FILE).write_bytes(EXAMPLE.read_bytes())
    sim = Simulation(row(0, 1), key=KEY, loss=0.1, interval=600, sleep=True)
    sim.kill(2)
    sim.medium.radios[1].processor = None
    sim.medium.radios[1].switch(on=True)
    memory = ""
    for wake in range(12):
        if wake in (4, 8):
            (sim.kill if wake == 4 else sim.reboot)(1)
        memory, modules = wake_leaf(micropython32, environment, tmp_path, sim, memory)
    ages = {each.number: each.age_s for each in take(sim) if not each.uncertain}
    assert ages == pytest.approx({number: 600 * (12 - number) for number in range(12)}, abs=10)
    assert not {name.partition(".")[0] for name in modules} & {"orders", "repair", "usb"}
    assert not modules & {"readings.service", "readings.routing"}

"""The firmware in real MicroPython, from .mpy files."""

import json
import os
import subprocess
from contextlib import chdir, closing, contextmanager
from pathlib import Path

import pytest
from bridge import Bridge
from crowd import Crowd
from fake_hardware import FAKES, KEY, PROGRAM_FILE, mote_settings
from mesh import row, take
from remote import Remote
from toolchain import FIRMWARE, compile_file, compile_firmware, numbered

from twolsra import Network, solve
from twolsra.fleet import GatewayClient, read_site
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
    (flashed := folder / "flashed.txt").write_text(numbered((SCRIPTS / "flashed.py").read_text()))
    for script in [*SCRIPTS.glob("*.py"), *FAKES.glob("*.py"), flashed]:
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


def as_on_a_board(environment, folder):
    """The heap holds each module's path, so it must be as short as a board's."""
    compiled = environment["MICROPYPATH"]
    (folder / "twolsra_mote").symlink_to(Path(compiled, "twolsra_mote"))
    return environment | {"MICROPYPATH": f":{compiled}"}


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
    options = PIPES | {
        "env": as_on_a_board(environment, folder),
        "cwd": folder,
        "pass_fds": [theirs],
    }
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
        crowd.say(frames.ROUTE, 3, b"lost" + b"\xff" * 8)  # it cannot pass a notice on
        crowd.say(frames.ROUTE, 2, b"")
        crowd.chatter(1, as_neighbours=True)
        assert (module in crowd.modules()) == loads
        assert crowd.notices == [NO_HEAP] * (use == "plain" and not loads)


def heap_case(kind, use, young):
    """The other radios differ from ESP-NOW only in their drivers, which the tightest use tests."""
    is_repeat = kind != "espnow" and use != "sleep"
    return pytest.param(kind, use, young, marks=[pytest.mark.slow] * is_repeat)


@pytest.mark.parametrize(
    ("kind", "use", "young"),
    [heap_case(kind, use, False) for kind in HEAPS_K for use in HEAPS_K[kind]]
    + [heap_case(kind, "plain", True) for kind in HEAPS_K]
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


@contextmanager
def bridged(micropython, environment, folder, sim, heap_k, program=None, **settings):
    """Mote 2 of `sim`, by default with the example program."""
    settings = (
        mote_settings("espnow")
        | {"address": 2, "interval_s": sim.interval, "sleep": True}
        | settings
    )
    (folder / SETTINGS_FILE).write_text(json.dumps(settings))
    (folder / "main.py").write_bytes(stock_main())
    (folder / PROGRAM_FILE).parent.mkdir()
    (folder / PROGRAM_FILE).write_text(program or EXAMPLE.read_text())
    command = [micropython, "-X", f"heapsize={heap_k}K"]
    with closing(Bridge(sim, 2, command, as_on_a_board(environment, folder), folder)) as bridge:
        yield bridge


def test_a_leaf_restarts_for_each_reading_and_loads_little(micropython32, environment, tmp_path):
    sim = Simulation(row(0, 1), key=KEY, loss=0.1, interval=600, sleep=True)
    sim.after(4 * 600 - 30, lambda: sim.kill(1))
    sim.after(8 * 600 - 30, lambda: sim.reboot(1))
    with bridged(micropython32, environment, tmp_path, sim, 96, role="leaf") as leaf:
        sim.run(12 * 600 - 5)
    assert leaf.causes == [4] * 12
    modules = leaf.modules[-1]
    ages = {each.age_s for each in take(sim) if not (each.uncertain or each.is_report)}
    assert sorted(ages) == pytest.approx([600 * (1 + at) - 5 for at in range(12)], abs=10)
    assert not {name.partition(".")[0] for name in modules} & {"orders", "repair", "usb", "mail"}
    assert not modules & {"readings.service", "readings.routing"}


SLOW = """import time
from twolsra_mote.board import start
board = start()
beacon, timers = board.mote._readings.as_parent._period_timer, board.mote._timers
while not 14_000 < beacon.due - timers.now < 15_000:
    time.sleep_ms(board.poll())
board.run(lambda: time.sleep_ms(30_000), every_ms=60_000)
"""


def test_the_motes_behind_a_step_that_blocks_for_half_of_each_minute_lose_nothing(
    micropython32, environment, tmp_path
):
    """The relay's beacons come once a minute too, and the step starts out across them."""
    sim = Simulation(row(0, 2, 4, 6), key=KEY, loss=0.1, interval=900, sleep=True)
    with bridged(micropython32, environment, tmp_path, sim, 112, SLOW) as relay:
        sensors = sim.send_readings()
        sim.run(2 * 3600)
        sensors.stop()
        sim.run(1800)
    arrived = {(each[0], each.payload) for each in take(sim) if not each.is_report}
    assert len(arrived) == sensors.sent >= 14 and not relay.causes + relay.printed


PADDING = "".join(f"\n# {at:076}" for at in range(38))
GOOD = (
    EXAMPLE.read_text()
    .replace("412, 3000", "soil.LEVEL, 3000")
    .replace("import struct", "import struct, soil")
)
GOOD = GOOD.replace("start()", "start(on_message=lambda data: print('told', data[0]))") + PADDING


@contextmanager
def over_the_air(micropython, environment, folder, **options):
    """A row of three, whose middle mote is real."""
    site = Remote(folder, row(0, 2, 4), interval=30, loss=0.1, **options)
    (board := folder / "board").mkdir()
    keys = {"keys": [key.hex() for key in read_site(site.path).keys_of(2)]}
    role = {"role": "leaf"} if "leaves" in options else {}
    with bridged(micropython, environment, board, site.sim, 112, **keys, **role) as mote:
        site.sim.run(30)
        yield site, mote


def moistures(site):
    """Those that mote 2 sends from now on."""
    take(site.sim)
    return {each.payload[:2] for each in take(site.sim, 70) if each[0] == 2 and each.code == 4}


def test_a_relay_takes_an_update_between_two_surveys_in_its_heap(
    micropython32, environment, tmp_path
):
    with over_the_air(micropython32, environment, tmp_path) as (site, mote):
        assert len(site.fleet().survey(beacons=2).reported) == 3
        files = site.program(GOOD), site.program("LEVEL = 0x0777", "soil.py")
        updated = site.fleet().update(*files)
        assert len(GOOD) > 3900 and updated.complete and updated.done == ("2", "3"), mote.printed
        assert moistures(site) == {b"\x07\x77"}
        assert site.fleet().send(2, b"*").complete
        assert len(site.fleet().survey(beacons=2).reported) == 3
        while not site.sim.mote(3).asleep:  # until then the orders fill its heap, and mail waits
            site.sim.run(1)
        assert site.fleet().retire(3).done == ("1", "2")
        assert moistures(site) == {b"\x07\x77"}, mote.printed
    assert mote.causes == [1] and mote.printed == ["told 42\n"]
    assert "mail.post" in mote.modules[0] and "mail.inbox" not in mote.modules[0]


STEP = "from twolsra_mote.board import start\nimport time\n\ndef step():\n {}\nstart().run(step)"
BAD = {
    "match 1:\n case 1: pass": "main.py line 1: SyntaxError",  # to MicroPython alone
    STEP.format("1 / 0"): "main.py line 5: ZeroDivisionError",
    STEP.format("while True: time.sleep_ms(1000)"): "it hung",
    STEP.format("pass"): "it made no reading",
    "import machine; machine.reset()": "the board kept restarting",
}


@pytest.mark.parametrize("options", [{}, {"leaves": [2]}], ids=["relay", "leaf"])
def test_a_bad_program_is_undone_and_its_cause_is_told(
    micropython32, environment, tmp_path, options
):
    with over_the_air(micropython32, environment, tmp_path, **options) as (site, _):
        for text, cause in BAD.items():
            outcome = site.fleet().update(site.program(text), motes=[2])
            assert cause in outcome.failed.get("2", str(outcome))
        assert moistures(site) == {(412).to_bytes(2)}


def test_a_relay_that_has_no_heap_to_stay_awake_goes_back_to_sleep(
    micropython32, environment, tmp_path
):
    with over_the_air(micropython32, environment, tmp_path) as (site, mote):
        site.edit(sleep="false")
        assert site.fleet().sync().undone
        assert len(mote.causes) >= 5, mote.printed
        assert moistures(site) == {(412).to_bytes(2)}


CUT_SHORT = """
import sys
from twolsra_mote.board import start

class Interrupted:
    def __getattr__(self, name):
        raise KeyboardInterrupt

sys.modules["twolsra_mote.orders.apply"] = Interrupted()
try:
    start()
except KeyboardInterrupt:
    del sys.modules["twolsra_mote.orders.apply"]
    print(start().mote.send_to_gateway(b"again"))
    start().run()
"""


def test_a_start_that_was_cut_short_can_be_repeated(micropython32, environment, tmp_path):
    sim = Simulation(row(0, 2), key=KEY, interval=30, sleep=True)
    with bridged(micropython32, environment, tmp_path, sim, 128) as mote:
        (tmp_path / "main.py").write_text(CUT_SHORT)
        sim.run(10)
    assert mote.printed == ["True\n"] and not mote.causes

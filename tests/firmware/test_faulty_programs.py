"""Whatever the user's program does, the mote relays and the host is told. In real MicroPython."""

import json
import re
import subprocess
from itertools import pairwise
from pathlib import Path
from types import SimpleNamespace

import pytest
from fake_hardware import FAKES, PROGRAM_FILE, mote_settings
from toolchain import FIRMWARE, compile_file, compile_firmware

from twolsra.fleet.flashing._bundle import stock_main
from twolsra_mote.system.storage import FAULT_FILE, SETTINGS_FILE

MINUTE, HOUR = 60_000, 3_600_000
POLLING_MS = 1000  # chip.py stretches each nap to 300 ms
IMPORTS = "import machine, sys, time; from twolsra_mote.board import main, start\n"
each_port = pytest.mark.parametrize("port", ["esp32", "rp2"])


@pytest.fixture(scope="module")
def modules(tmp_path_factory):
    folder = tmp_path_factory.mktemp("compiled")
    compile_firmware(folder)
    for script in [Path(__file__).parent / "on_micropython/chip.py", *FAKES.glob("*.py")]:
        compile_file(script, folder / f"{script.stem}.mpy", "-s", "twolsra_mote/fake")
    return folder


@pytest.fixture
def run(micropython, modules, tmp_path):
    """Install a program, whose first line is line 2, and give the boots of the next `ms`.

    A program prints `note("step")` to be seen. `deaf` is the longest time with no poll.
    """

    def boot(port, cause, ms):
        command = [micropython, "-X", "heapsize=300K", "-m", "chip", port, cause, str(ms)]
        options = {"cwd": tmp_path, "env": {"MICROPYPATH": f":{modules}"}, "timeout": 60}
        done = subprocess.run(command, capture_output=True, text=True, **options)
        assert done.returncode == 0, done.stdout + done.stderr
        events = re.findall(r"@(\d+) (\w+) (.*)", done.stdout)
        texts = lambda kind: [text for _, found, text in events if found == kind]  # noqa: E731
        return SimpleNamespace(
            ms=int(events[-1][0]),
            end=events[-1][1],
            deaf=int(texts("deaf")[0]),
            told=texts("told"),
            sleeps=[int(text) for text in texts("asleep")],
            steps=[int(at) for at, kind, _ in events if kind == "step"],
        )

    def run(program, ms=5 * MINUTE, port="esp32", path=PROGRAM_FILE, **settings):
        (tmp_path / SETTINGS_FILE).write_text(json.dumps(mote_settings("espnow") | settings))
        (tmp_path / "main.py").write_bytes(stock_main())
        if program:
            (tmp_path / path).parent.mkdir(exist_ok=True)
            (tmp_path / path).write_text(IMPORTS + program + "\n")
        boots = [boot(port, "power", ms)]
        while boots[-1].end in ("reset", "bitten") and len(boots) < 8:
            boots.append(boot(port, boots[-1].end, ms - sum(each.ms for each in boots)))
        return boots

    return run


def relays(boot):
    return boot.end == "over" and boot.deaf <= POLLING_MS


def stepping(body, options=""):
    return f"def step():\n note('step'); {body}\nmain(lambda: start().run(step, {options}))"


@pytest.mark.parametrize(
    ("body", "told"),
    [
        ("raise OSError(19)", "OSError: [Errno 19] ENODEV"),
        ("sys.exit()", "SystemExit"),
        ("bytearray(10**7)", "MemoryError: memory allocation failed"),
        ("start().mote.send_to_gateway(bytes(13))", "ValueError: a reading has at most 12"),
        ("raise ValueError('two\\nlines')", "ValueError: two"),
    ],
)
def test_a_step_that_always_fails_is_tried_each_time_and_told(run, body, told):
    [boot] = run(stepping(body))
    assert relays(boot) and len(boot.steps) == len(boot.told) == 5
    assert all(text.startswith("main.py line 3: " + told) for text in boot.told)


def test_a_fault_in_a_sensors_driver_is_placed_there(run, tmp_path):
    (tmp_path / "probe.py").write_text("def read():\n    return 1 // 0\n")
    [boot] = run(stepping("__import__('probe').read()"))
    assert boot.told[0] == "probe.py line 2: ZeroDivisionError: divide by zero"


@pytest.mark.parametrize(
    ("program", "told"),
    [
        ("def oops(:", "main.py line 2: SyntaxError"),
        ("import bme280", "main.py line 2: ImportError: no module named 'bme280'"),
        ("1 // 0\nmain()", "main.py line 2: ZeroDivisionError"),
        ("sys.exit(1)", "main.py line 2: SystemExit"),
        ("def program():\n 1 // 0; start()\nmain(program)", "main.py line 3: ZeroDivisionError"),
        ("def program():\n start(); 1 // 0\nmain(program)", "main.py line 3: ZeroDivisionError"),
        ("start().run(print, every_ms=-1)", "main.py line 2: ValueError: every_ms"),
        ("start().poll(); 1 // 0", "main.py line 2: ZeroDivisionError"),
        ("main(start)", "main.py: the program has ended"),
        ("pass", "main.py: the program has ended"),
    ],
)
def test_a_program_that_fails_as_it_starts_leaves_a_relay(run, program, told):
    [boot] = run(program, port="rp2")
    assert relays(boot) and boot.told and all(text.startswith(told) for text in boot.told)


def test_a_program_that_failed_is_run_again_ever_more_rarely(run):
    [boot] = run("note('step'); 1 // 0", ms=3 * HOUR)
    pauses = [(later - earlier) // 1000 for earlier, later in pairwise(boot.steps)]
    assert relays(boot) and pauses == [10, 40, 160, 640, 2560, 3600, 3600]


def test_a_sensor_that_was_missing_at_boot_is_used_once_it_is_there(run):
    [boot] = run("start(); assert time.ticks_ms() > 30_000\n" + stepping("pass"))
    assert relays(boot) and len(boot.told) == 2 and len(boot.steps) == 5


@each_port
@pytest.mark.parametrize("seconds", [30, 110])
def test_a_slow_start_and_a_slow_step_are_allowed(run, port, seconds):
    slow = f"time.sleep_ms({seconds}_000)"
    [boot] = run(slow + "\n" + stepping(slow), 10 * MINUTE, port)
    assert boot.end == "over" and not boot.told and len(boot.steps) >= 4
    assert all(b - a >= 1000 * seconds + 15_000 for a, b in pairwise(boot.steps))  # time to relay


@each_port
@pytest.mark.parametrize("hang", ["time.sleep_ms(10**9)", "machine.get_stuck_in_a_driver()"])
@pytest.mark.parametrize("where", ["start", "step", "step in a main.py"])
def test_a_hang_ends_in_a_relay(run, port, hang, where):
    programs = {"start": hang, "step": stepping(hang)}
    path = PROGRAM_FILE if where in programs else "main.py"
    first, second = run(programs.get(where, f"start().run(lambda: {hang})"), 9 * MINUTE, port, path)
    assert first.end == "bitten" and first.ms <= 2 * MINUTE + POLLING_MS
    assert relays(second) and len(second.told) == 1 and "watchdog" in second.told[0]


def test_a_program_that_keeps_hanging_is_tried_ever_more_rarely(run):
    boots = run(stepping("time.sleep_ms(10**9)"), 4 * HOUR)
    assert [[at // MINUTE for at in boot.steps] for boot in boots] == [[0], [10], [80], []]


def test_a_hang_is_forgotten_after_a_day_without_one(run, tmp_path):
    once = "time.ticks_ms() < 5000 and time.sleep_ms(10**9)"
    settings = {"interval_s": 3600, "sleep": True}
    run(stepping(once), HOUR, **settings)
    assert (tmp_path / FAULT_FILE).exists()
    assert len(run(stepping(once), 25 * HOUR, **settings)) == 2
    assert not (tmp_path / FAULT_FILE).exists()


@each_port
def test_a_restart_that_the_program_asks_for_is_no_hang(run, port):
    boots = run(stepping("time.ticks_ms() > 50_000 and machine.reset()"), 150_000, port)
    assert [(len(boot.steps), boot.told) for boot in boots] == [(2, []), (2, []), (1, [])]


@each_port
@pytest.mark.parametrize(
    "program",
    [
        "board = start()\nwhile True: board.poll(); note('step'); time.sleep_ms(600_000)",
        "mote = start().mote\nwhile True: mote.poll(); note('step'); time.sleep_ms(600_000)",
        stepping("time.sleep_ms(585_000)", "watchdog=False"),
    ],
)
def test_a_loop_of_its_own_and_a_step_with_no_watchdog_are_left_alone(run, port, program):
    [boot] = run(program, HOUR, port)
    assert boot.end == "over" and len(boot.steps) == 6 and not boot.told


def test_an_esp32_whose_watchdog_cannot_be_stopped_is_fed_by_any_poll(run):
    program = "mote = start().mote\nwhile True: mote.poll(); time.sleep_ms(86_400_000)"
    [boot] = run(program, 30 * 24 * HOUR)
    assert boot.end == "over"


@each_port
@pytest.mark.parametrize("program", [None, "main()", FIRMWARE / "examples/sensing.py"])
def test_a_sound_program_runs_and_tells_nothing(run, port, program):
    [boot] = run(program.read_text() if isinstance(program, Path) else program, port=port)
    assert relays(boot) and not boot.told


@pytest.mark.parametrize("loop", ["board.run(print)", "board.run(board.poll)", "board.poll()"])
def test_a_fault_of_the_firmware_restarts_the_board(run, loop):
    boots = run(f"board = start(); board.mote._link = None; note('step')\n{loop}", 12_000)
    assert [(boot.end, boot.steps) for boot in boots[:2]] == [("reset", [0])] * 2


FILL = """def fill(hoard):
 try:
  while True: hoard[0] = (hoard[0],)
 except MemoryError: pass
"""


@pytest.mark.parametrize(
    ("program", "told"),
    [
        ("hoard = [0]; fill(hoard); start().run()", "MemoryError"),
        ("hoard = [0]; start().run(lambda: fill(hoard))", "MemoryError|too little heap"),
        ("import air; air.hoard = [0]; fill(air.hoard); start().run()", "MemoryError|watchdog"),
        (
            "import gc; board = start(); hoard = None\n"
            "while gc.mem_free() > 3500: hoard = hoard, bytes(300); gc.collect()\nboard.run()",
            "too little heap",
        ),
    ],
)
def test_a_program_that_takes_the_heap_is_told_of_and_leaves_a_relay(run, program, told):
    boots = run(FILL + program)
    assert len(boots) <= 2 and relays(boots[-1])
    assert re.search(told, " ".join(boots[-1].told))


@pytest.mark.parametrize(("port", "longest_ms"), [("esp32", 60_000), ("rp2", 8000)])
def test_the_processor_sleeps_for_as_long_as_the_watchdog_allows(run, port, longest_ms):
    [boot] = run(None, 3 * HOUR, port, interval_s=3600, sleep=True)
    assert boot.end == "over" and max(boot.sleeps) >= longest_ms

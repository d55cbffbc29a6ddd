"""`twolsra flash` against real MicroPython, through real mpremote."""

import json
import shutil
from contextlib import chdir, closing
from pathlib import Path

import pytest
from fake_hardware import FAKES, PROGRAM_FILE
from toolchain import FIRMWARE

from twolsra.fleet import GatewayClient, create_site, read_site, site_warnings
from twolsra.fleet.flashing import _board_files, _bundle
from twolsra.fleet.flashing._board_files import Board, SerialTransport
from twolsra.fleet.gateway._port import SerialPort
from twolsra.fleet.mail._outbox import Outbox
from twolsra.fleet.mail._program import checksum
from twolsra.fleet.site._register import take_out
from twolsra_mote import keys_for, mail
from twolsra_mote.mail.record import Record
from twolsra_mote.system.storage import FileStorage

pytestmark = pytest.mark.usefixtures("site")

RELEASED_MAIN = b'''\
"""Runs a twolsra mote at boot. To run your own program beside it, see `twolsra flash --main`."""

from twolsra_mote.board import main

if __name__ == "__main__":
    main()
'''


@pytest.fixture
def flash(twolsra):
    def run(board, mote_id, *options, status=0):
        return twolsra("flash", "--port", board.port, "--id", mote_id, *options, status=status)

    return run


def files_of(board):
    paths = (path for path in board.flash.rglob("*") if path.is_file())
    return {path.relative_to(board.flash).as_posix(): path.read_bytes() for path in paths}


def ask(board, site):
    with closing(SerialPort(board.port)) as port:
        return GatewayClient(port, key=site.key).identify()


def registered():
    return {mote.id: mote.board for mote in read_site("site.toml").motes}


def test_working_through_a_box_never_gives_one_id_to_two_boards(site, flash, new_board):
    first, second = new_board(), new_board(serial_number=None)
    said = flash(first, "next", "--gateway")
    assert "Mote 1, the gateway, is running at max power" in said.out and "compiled" in said.err
    assert site.key.hex() not in said.out + said.err
    assert "twolsra_mote/mote.mpy" in files_of(first)

    assert "already belongs to another board" in flash(second, 1, status=2).err
    assert "already the gateway" in flash(second, 2, "--gateway", status=2).err
    assert "Mote 2 is" in flash(second, "next").out
    again = flash(second, "next")
    assert "Mote 2 is" in again.out and "Copied 0 of" in again.err
    assert "already mote 2" in flash(second, 3, status=2).err
    assert list(registered()) == ["1", "2"]
    assert ask(second, site).address == 2  # a refused board is left running

    flash(second, 1, "--replace")
    assert list(registered()) == ["1"] and ask(second, site).gateway


def test_a_level_set_by_cable_lasts_until_the_site_changes(site, twolsra, flash, new_board):
    board, sly = new_board(), "x'); import os #\\"
    Path("plan.csv").write_text(f"id,level\nshed,max\n{sly},min\n")
    assert "min power, 2 dBm" in flash(board, sly, "--plan", "plan.csv").out
    assert json.loads(files_of(board)["twolsra_settings.json"])["id"] == sly
    board.power_cycle()
    assert (ask(board, site).level, ask(board, site).mode) == ("min", "cable")
    assert "min power" in flash(board, "next").out

    assert "ordinary mote" in twolsra("status", "--port", board.port, status=1).err
    site.path.write_text(site.path.read_text().replace("min_power = 2", "min_power = 5"))
    assert "run twolsra sync" in twolsra("status", "--port", board.port, status=1).err
    assert "max power" in flash(board, "next").out


def test_a_role_is_flashed_and_kept_and_a_change_by_hand_needs_a_flash(site, flash, new_board):
    def role():
        return json.loads(files_of(board)["twolsra_settings.json"]).get("role")

    board = new_board()
    assert "cannot be a leaf" in flash(board, "a", "--gateway", "--role", "leaf", status=2).err
    assert "Mote a, on mains, is" in flash(board, "a", "--role", "mains").out
    flash(board, "next")
    assert role() == "mains" and not site_warnings(read_site(site.path))
    site.path.write_text(site.path.read_text().replace('role = "mains"', 'role = "leaf"'))
    assert site_warnings(read_site(site.path))[0].endswith(": a")
    assert "Mote a, a leaf, is" in flash(board, "a").out
    assert role() == "leaf" and not site_warnings(read_site(site.path))


def test_new_firmware_replaces_the_old_and_keeps_the_id_and_the_level(site, flash, new_board):
    board = new_board()
    Path("plan.csv").write_text("id,level\nshed,min\n")
    flash(board, "shed", "--plan", "plan.csv")
    fresh = files_of(board)

    # As release 0.1.0 left a site: one flat folder, this main.py, and no version in the register.
    shutil.rmtree(board.flash / "twolsra_mote")
    (board.flash / "twolsra_mote").mkdir()
    for name in ("__init__", "mote", "link", "orders", "readings", "healing"):
        (board.flash / "twolsra_mote" / f"{name}.mpy").write_bytes(b"M\x06 of other firmware")
    (board.flash / "main.py").write_bytes(RELEASED_MAIN)
    site.path.write_text(site.path.read_text().replace(site.fingerprint, site.fingerprint[:8]))
    assert site_warnings(read_site(site.path))[0].endswith("has changed since: shed")

    assert "Mote shed is running at min power" in flash(board, "next").out
    changed = {name for name, _ in files_of(board).items() ^ fresh.items()}
    assert changed == {"twolsra_state.54", "twolsra_state.55"}  # which note the time of flashing
    assert not site_warnings(read_site(site.path))


def test_a_board_forgets_its_level_with_its_site_or_its_id(flash, new_board):
    board = new_board()
    create_site("other.toml", radio="espnow")
    Path("plan.json").write_text('{"max_power": [], "min_power": ["7"]}')
    assert "min power" in flash(board, 7, "--site", "other.toml", "--plan", "plan.json").out
    said = flash(board, 7)
    assert "max power" in said.out and "leaves that network" in said.err
    assert "twolsra_state.0" not in files_of(board)
    assert "min power" in flash(board, 7, "--plan", "plan.json").out
    assert "max power" in flash(board, 8, "--replace").out


def test_the_wrong_site_file_does_not_cost_a_board_its_readings(flash, new_board):
    board = new_board()
    create_site("other.toml", radio="espnow")
    flash(board, 7, "--site", "other.toml", "--main", FIRMWARE / "examples" / "sensing.py")
    settings = files_of(board)["twolsra_settings.json"]
    assert "may not have been collected" in flash(board, 7, status=2).err
    assert files_of(board)["twolsra_settings.json"] == settings and not registered()
    assert "leaves that network" in flash(board, 7, "--replace").err


def test_a_plan_with_no_min_power_is_for_any_board(flash, new_board):
    Path("plan.json").write_text('{"max_power": ["7"]}')
    said = flash(new_board(), "next", "--plan", "plan.json").out
    assert "min power" in said and [mote.id for mote in read_site("site.toml").motes] == ["1"]


def test_boards_with_one_serial_number_are_told_apart(flash, new_board):
    first, twin = new_board(serial_number=b"same"), new_board(serial_number=b"same")
    flash(first, "next")
    assert "serial number of mote 1" in flash(twin, "next", status=2).err
    flash(twin, 2)
    assert "belongs to another board" in flash(twin, 1, status=2).err
    before = registered()
    assert len(set(before.values())) == 2

    shutil.rmtree(first.flash / "twolsra_mote")
    first.unplug_when = (first.flash / "twolsra_mote").exists  # by then it is registered
    assert "as mote 1" in flash(first, 1, status=1).err  # an erased board keeps its line
    assert registered() == before


AWKWARD_BOOT = """
import builtins, time
for _ in range(12 * ("booted" in os.listdir())):
    print(".", end="")
    time.sleep(0.1)
open("booted", "w").close()
builtins.print = lambda *words, say=print, **how: (say("tick"), say(*words, **how), say(">"))
"""


def test_a_boot_py_may_be_slow_and_may_leave_something_printing(new_board, monkeypatch):
    monkeypatch.setattr(_board_files, "_KNOCK_SECONDS", 1)
    board = new_board(preamble=AWKWARD_BOOT)
    with _board_files.stopped_board(board.port) as stopped:
        stopped.write("odd", b"\xff 2L>\n")
        assert stopped.read("odd") == b"\xff 2L>\n"


def test_ctrl_c_warns_that_the_board_is_not_running(flash, new_board, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Board, "write", interrupt)
    assert "Run the same command again" in flash(new_board(), 1, status=130).err


OWN_PROGRAM = b"""
from twolsra_mote.board import start
board = start()
while True:
    print("21.5 C", end="")
    board.poll()
    __import__("time").sleep_ms(5)
"""


def test_a_users_main_is_never_lost(flash, new_board):
    board = new_board()
    (board.flash / "main.py").write_bytes(b"print('mine')")
    (board.flash / "main.py.bak").write_bytes(b"older")
    before = files_of(board)
    assert "--force" in flash(board, 1, status=2).err
    assert files_of(board) == before and registered() == {}

    Path("app.py").write_bytes(OWN_PROGRAM)
    assert "main.py.bak1" in flash(board, 1, "--force", "--main", "app.py").err
    mains = [files_of(board)[name] for name in (PROGRAM_FILE, "main.py.bak", "main.py.bak1")]
    assert mains == [OWN_PROGRAM, b"older", b"print('mine')"]

    example = FIRMWARE / "examples" / "sensing.py"
    assert f"{PROGRAM_FILE}.bak" in flash(board, 1, "--main", example).err
    assert "Kept the program" in flash(board, 1).err
    programs = [files_of(board)[PROGRAM_FILE + ending] for ending in ("", ".bak")]
    assert programs == [example.read_bytes(), OWN_PROGRAM]
    assert "out of use" in flash(board, 1, "--force").err
    assert PROGRAM_FILE not in files_of(board)
    assert files_of(board)[PROGRAM_FILE + ".bak"] == example.read_bytes()


def test_a_program_that_release_0_1_0_installed_is_kept(flash, new_board):
    board = new_board()
    (board.flash / "main.py").write_bytes(OWN_PROGRAM)
    assert "Kept the program" in flash(board, 1).err
    assert [files_of(board)[name] for name in (PROGRAM_FILE, "main.py")] == [
        OWN_PROGRAM,
        _bundle.stock_main(),
    ]


def test_a_program_that_does_not_start_is_named_with_its_line(site, flash, new_board):
    board = new_board()
    Path("app.py").write_text("import time\ndef step(:\n")
    said = flash(board, 1, "--main", "app.py", status=1).err
    assert "relays, but its program is not running: main.py line 2: SyntaxError" in said
    assert ask(board, site).address == 1 and not site_warnings(read_site(site.path))


def test_source_is_copied_where_the_formats_differ(flash, new_board, monkeypatch):
    board = new_board()
    with monkeypatch.context() as patch:
        patch.setattr(_bundle, "_compiled", lambda path, source: b"M\x07 from a later compiler")
        assert "as source" in flash(board, 1).err
    assert "twolsra_mote/mote.py" in files_of(board)
    flash(board, 1)
    assert "twolsra_mote/mote.py" not in files_of(board)  # it would shadow the compiled file


def test_an_interrupted_flash_is_mended_by_running_it_again(site, flash, new_board):
    whole = new_board()
    flash(whole, "next")
    board, stages = new_board(), set()
    firmware = [board.flash / name for name in files_of(whole) if name.startswith("twolsra_mote/")]
    for moment in (  # each try goes on from the last
        lambda: board.bytes_received > len(_board_files._HELPERS),
        (board.flash / Board.SCRATCH).exists,
        lambda: 2 * sum(path.exists() for path in firmware) > len(firmware),
        (board.flash / "main.py").exists,
    ):
        board.unplug_when = moment
        assert "run the same command again" in flash(board, "next", status=1).err
        stages.add(frozenset(files_of(board)))
        assert "twolsra_settings.json" not in files_of(board)
        board.power_cycle()
    assert len(stages) == 4
    assert "Mote 2 is running" in flash(board, "next").out
    ours, theirs = files_of(board), files_of(whole)
    assert ours.keys() == theirs.keys()
    different = {name for name in ours if ours[name] != theirs[name]}
    assert different == {"twolsra_settings.json", *(f"twolsra_state.{at}" for at in (2, 4, 54, 55))}


def test_a_file_damaged_on_the_way_is_not_installed(flash, new_board, monkeypatch):
    write = SerialTransport.fs_writefile

    def damaging(self, path, content, **options):
        write(self, path, content[:-1], **options)

    board = new_board()
    monkeypatch.setattr(SerialTransport, "fs_writefile", damaging)
    assert "damaged on its way" in flash(board, 1, status=1).err
    assert not any(name.startswith("twolsra_mote/") for name in files_of(board))
    assert read_site("site.toml").motes[0].flashed is None


WITH_PINS = f"""
{(FAKES / "machine.py").read_text()}
sys.modules['machine'].Pin, sys.modules['machine'].SPI = Pin, SPI
"""


def test_a_missing_driver_or_a_loose_wire_is_explained(flash, new_board):
    board = new_board(preamble=WITH_PINS, serial_number=None)
    shutil.rmtree(board.flash / "lib")
    assert "espnow. It is built into MicroPython for the ESP32" in flash(board, 1, status=1).err
    assert {"main.py", "twolsra_settings.json", "twolsra_mote/mote.mpy"} <= files_of(board).keys()
    assert read_site("site.toml").motes[0].flashed is None
    for kind, packages in [("sx1262", "lora-sx126x lora-sync"), ("nrf24", "nrf24l01")]:
        create_site(f"{kind}.toml", radio=kind, region="eu868" if kind == "sx1262" else None)
        said = flash(board, 1, "--site", f"{kind}.toml", status=1).err
        assert f"mpremote connect {board.port} mip install {packages}" in said

    (board.flash / "lib").mkdir()
    shutil.copy(FAKES / "air.py", board.flash / "lib")
    driver = board.flash / "lib" / "nrf24l01.py"
    driver.write_text("def NRF24L01(*pins): raise OSError('Hardware not responding')")
    said = flash(board, 1, "--site", "nrf24.toml", status=1).err
    assert "Hardware not responding. Check the wiring" in said
    shutil.copy(FAKES / "nrf24l01.py", driver)
    assert "max power, 0 dBm" in flash(board, 1, "--site", "nrf24.toml").out


def test_a_wifi_channel_that_the_board_refuses_is_not_blamed_on_wiring(site, flash, new_board):
    site.path.write_text(site.path.read_text().replace("channel = 1 ", "channel = 13 "))
    said = flash(new_board(), 1, status=1).err
    assert "refuses channel 13" in said and "site.toml" in said and "wiring" not in said


@pytest.mark.parametrize(
    ("name", "pretended", "status", "message"),
    [
        ("sys.implementation.version", (1, 19, 1), 2, "too old"),
        ("sys.implementation.version", (1, 26, 0), 2, "can freeze"),
        ("sys.implementation.version", (1, 26, 1), 0, "Registered"),
        ("sys.platform", "esp8266", 2, "ESP32"),
    ],
)
def test_an_unfit_board_is_refused(flash, new_board, monkeypatch, name, pretended, status, message):
    value = Board.value
    monkeypatch.setattr(Board, "value", lambda b, q: value(b, q.replace(name, repr(pretended))))
    assert message in flash(new_board(), 1, status=status).err
    assert bool(registered()) == (status == 0)


@pytest.mark.parametrize(("sleep", "status"), [("true", 2), ("false", 0)])
def test_a_pico_that_sleeps_needs_1_26(site, flash, new_board, monkeypatch, sleep, status):
    site.path.write_text(site.path.read_text().replace("# sleep = false", f"sleep = {sleep}"))
    value, pico = Board.value, {"sys.implementation.version[:2]": (1, 25), "sys.platform": "rp2"}
    monkeypatch.setattr(Board, "value", lambda b, q: pico.get(q) or value(b, q))
    assert ("before 1.26" in flash(new_board(), 1, status=status).err) == bool(status)


def test_a_dry_run_and_a_refused_request_touch_nothing(site, flash, new_board):
    board = new_board()
    Path("plan.json").write_text('{"max_power": ["1"], "site": "elsewhere"}')
    assert "as mote 1" in flash(board, "next", "--dry-run").out
    assert "for site elsewhere" in flash(board, 1, "--plan", "plan.json", status=2).err
    Path("plan.csv").write_text("id,level\n1,max\n")
    assert "no mote 2" in flash(board, 2, "--plan", "plan.csv", status=2).err
    assert "cannot be an id" in flash(board, "\x1b[2J", status=2).err
    assert "cannot be read" in flash(board, 1, "--main", "absent.py", status=2).err
    assert board.bytes_received == 0 and read_site("site.toml") == site


def test_the_cable_has_the_last_word_over_what_came_by_air(site, flash, new_board):
    board, example = new_board(), FIRMWARE / "examples/sensing.py"
    flash(board, 1, "--main", example)
    (board.flash / "twolsra_program.2").mkdir()
    (board.flash / "twolsra_program.2/main.py").write_text(by_air := example.read_text() + "# new")
    with chdir(board.flash):
        record = Record(FileStorage())
        record.fields |= {"program": [1, 77], "settings": [5, 1, 20, 200]}
        record.save()
    retired = take_out(site.path, [], 1000)
    with Outbox(retired).change() as box:
        Outbox(retired).write(box, mail.KEY, {1: "1"}, retired.newest_key)

    assert "Kept the program" in flash(board, 1).err
    status = ask(board, site)
    assert (status.program, status.interval_s, status.sleep) == (77, 0, False)
    with chdir(board.flash):
        record = Record(FileStorage())
    assert record.fields["key"] == keys_for(retired.newest_key, 0)[0].hex()
    assert min(record.serials[: mail.KEY]) >= box.last_serial and Outbox(retired).letters() == []

    flash(board, 1, "--main", example)
    assert ask(board, site).program == checksum({"main.py": example.read_bytes()})
    assert files_of(board)["twolsra_program.2/main.py.bak"].decode() == by_air

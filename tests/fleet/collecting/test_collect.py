"""`collect` against a simulated network, in simulated time."""

import csv
import json
import os
import shutil
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from random import Random

import pytest
from orchard import IDS, ROW
from support import ROOT

from twolsra import InputError
from twolsra.files._guarded_ids import unguarded
from twolsra.fleet import GatewayError, RegisteredMote, WrongKeyError
from twolsra.fleet.collecting import _intake, _journal, _readings_file
from twolsra.fleet.collecting._journal import Journal
from twolsra.fleet.collecting._tally import Tally
from twolsra.fleet.site._register import change_register
from twolsra.simulation import Simulation
from twolsra_mote.readings import log, packet, reports
from twolsra_mote.usb import console


def rows(path="readings.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def assert_each_once(table):
    counts = defaultdict(list)
    for row in table:
        counts[unguarded(row["mote"])].append(int(row["payload"], 16))
    assert counts.keys() == set(IDS[1:])
    for numbers in counts.values():
        assert sorted(numbers) == list(range(len(numbers)))


def test_each_output_gets_each_reading_with_its_mote_fields_and_age(orchard):
    orchard.sim.run(600)
    seen = []
    collected = orchard.collect(300, on_reading=seen.append, unpack=">hH", fields="zero,count")
    table = rows()
    assert_each_once(table)
    assert list(table[0]) == ["time", "mote", "payload", "zero", "count", "time_uncertain"]
    assert collected.readings == len(table) >= 42 and orchard.warnings == []
    assert "'=1+1" in {row["mote"] for row in table}
    assert [int(row["count"]) for row in table] == [each.fields["count"] for each in seen]
    ages = [(datetime.now(UTC) - each.time).total_seconds() for each in seen]
    assert max(ages) > 500 and min(ages) < 100


def test_count_takes_no_more_and_the_next_run_goes_on(orchard):
    orchard.sim.run(300)
    for wanted in (1, 2, 7):
        assert orchard.collect(count=wanted, output="readings.jsonl").readings == wanted
    assert len(Path("readings.jsonl").read_text().splitlines()) == 10
    orchard.collect(200, output="readings.jsonl")
    assert_each_once(map(json.loads, Path("readings.jsonl").read_text().splitlines()))


class Killed(BaseException):
    pass


@pytest.mark.parametrize("death", [Killed, KeyboardInterrupt])
def test_dying_at_any_step_loses_nothing_and_doubles_nothing(orchard, monkeypatch, death):
    """The steps are each change to the journal, before and after, and the file's flush, torn."""
    change, fuse, deaths = Journal.change, count(), []

    def burn(tear=lambda: None):
        if next(fuse) == 0:
            tear()
            deaths.append(True)
            raise death

    def fragile(journal):
        burn() if journal.is_armed else None
        return change(journal)

    def record(journal, *what, record=Journal.record):
        journal.is_armed = True
        record(journal, *what)

    monkeypatch.setattr(Journal, "is_armed", False, raising=False)
    monkeypatch.setattr(Journal, "record", record)
    monkeypatch.setattr(Journal, "change", fragile)
    monkeypatch.setattr(os, "fsync", lambda fd: burn(lambda: os.truncate(fd, os.fstat(fd)[6] - 5)))
    for steps in range(14):
        fuse = count(-steps)
        orchard.sim.run(60)
        try:  # noqa: SIM105
            orchard.collect()
        except Killed:
            pass
    fuse = count(1)
    orchard.collect(200)
    assert len(deaths) == 14
    assert_each_once(rows())


def is_the_readings_file(fd):
    return Path("readings.csv").exists() and os.path.samestat(os.fstat(fd), os.stat("readings.csv"))


@pytest.mark.parametrize("left", [b"time,mo", bytes(40)])
def test_a_power_cut_in_the_first_write_does_not_spoil_the_file(orchard, monkeypatch, left):
    def cut(fd):
        if is_the_readings_file(fd):
            Path("readings.csv").write_bytes(left)
            raise Killed

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(os, "fsync", cut)
        orchard.collect()
    orchard.collect(200)
    assert_each_once(rows())


def test_a_file_that_gets_other_columns_meanwhile_is_not_added_to(orchard):
    edited = "time;mote;payload;notes\n"
    orchard.sim.after(100, lambda: os.rename("readings.csv", "old.csv"))
    orchard.sim.after(100, lambda: Path("readings.csv").write_text(edited))
    with pytest.raises(InputError, match="it starts with 'time;mote"):
        orchard.collect(300)
    assert Path("readings.csv").read_text() == edited
    orchard.collect(200, output="new.csv")
    assert_each_once(rows("old.csv") + rows("new.csv"))


def save_as_a_spreadsheet(table, in_place=False):
    """Sorted by mote, with quotes, other line ends, and no zeros to lead the payloads."""
    with open("readings.csv" if in_place else "draft", "w", encoding="utf-8-sig") as file:
        sheet = csv.DictWriter(file, table[0], quoting=csv.QUOTE_ALL)
        sheet.writeheader()
        for row in sorted(table, key=lambda row: row["mote"]):
            sheet.writerow(row | {"payload": f"{int(row['payload'], 16):x}"})
    if not in_place:
        os.replace("draft", "readings.csv")


@pytest.fixture
def timed(orchard, monkeypatch):
    """The orchard, with a computer whose clock keeps up with the simulated one."""
    monkeypatch.setattr(time, "time", lambda: 1.8e9 + orchard.sim.now)
    monkeypatch.setattr(_readings_file, "_SAVING_SECONDS", 0)
    return orchard


@pytest.mark.parametrize("in_place", [False, True])
def test_rows_that_a_spreadsheet_saves_over_are_written_again(timed, in_place):
    opened = []
    timed.sim.after(200, lambda: opened.extend(rows()))
    timed.sim.after(400, lambda: save_as_a_spreadsheet(opened, in_place))
    timed.collect(500)
    assert_each_once(rows())
    save_as_a_spreadsheet(opened, in_place)  # again, and between two runs
    timed.collect(100)
    assert_each_once(rows())
    assert ["written again" in warning for warning in timed.warnings] == [True, True]


def test_a_spreadsheet_may_hold_only_rows_that_the_journal_has_forgotten(timed, monkeypatch):
    monkeypatch.setattr(_readings_file, "_NUMBERS_KEPT", 3)
    timed.collect(count=3)
    opened = rows()
    timed.collect(count=3)
    save_as_a_spreadsheet(opened)
    timed.collect(200)
    assert_each_once(rows())


def test_rows_that_were_deleted_on_purpose_stay_away(timed):
    timed.collect(300)
    first, deleted, *others = rows()
    save_as_a_spreadsheet([first, *others])
    timed.collect(100)
    assert deleted["time"] not in {row["time"] for row in rows()} and not timed.warnings
    assert_each_once([deleted, *rows()])


def test_deleting_a_row_does_not_double_another_of_the_same_second(timed, monkeypatch):
    monkeypatch.setattr(_intake, "timedelta", lambda seconds: timedelta())
    timed.sim.run(200)
    timed.collect(count=4)
    table = rows()
    deleted = next(row for row in table if row["mote"] != table[-1]["mote"])
    assert deleted["time"] == table[-1]["time"]
    save_as_a_spreadsheet([row for row in table if row != deleted])
    timed.collect(100)
    assert_each_once([deleted, *rows()])


@pytest.mark.parametrize("left", [None, "", "time,mote,payload\n"])
def test_a_file_that_was_deleted_or_emptied_gets_only_new_rows(timed, left):
    timed.collect(200)
    old = rows()
    os.remove("readings.csv")
    if left is not None:
        Path("readings.csv").write_text(left)
    timed.collect(200)
    save_as_a_spreadsheet(rows()[:1])
    timed.collect(100)
    assert_each_once(old + rows())


def test_rows_whose_times_were_reformatted_are_not_doubled(timed):
    timed.collect(200)
    save_as_a_spreadsheet([row | {"time": "15/01/2027 08:00"} for row in rows()])
    timed.collect(100)
    assert_each_once(rows())
    assert ["cannot tell" in warning for warning in timed.warnings] == [True]


def test_a_gateway_that_reboots_loses_nothing(orchard):
    for seconds in range(37, 500, 37):
        orchard.sim.after(seconds, lambda: orchard.sim.reboot("gate"))
    assert orchard.collect(900).readings >= 42
    assert_each_once(rows())


def test_a_full_disk_stops_it_and_the_next_file_gets_those_readings(orchard):
    with pytest.raises(InputError, match="No space left"):
        orchard.collect(output="/dev/full")
    orchard.collect(300)
    assert_each_once(rows())


def test_a_locked_file_is_waited_for_and_a_moved_one_is_begun_again(orchard, monkeypatch):
    def refuse(fd):
        if is_the_readings_file(fd):
            raise PermissionError

    fsync = os.fsync
    orchard.sim.after(100, lambda: monkeypatch.setattr(os, "fsync", refuse))
    orchard.sim.after(300, lambda: monkeypatch.setattr(os, "fsync", fsync))
    orchard.sim.after(400, lambda: os.rename("readings.csv", "old.csv"))
    orchard.collect(600)
    assert_each_once(rows("old.csv") + rows())
    assert ["is locked" in warning for warning in orchard.warnings] == [True]


def test_readings_that_a_full_flash_refused_are_counted(orchard, monkeypatch):
    monkeypatch.setattr(log, "CAPACITY", reports.PLACES + 10)
    orchard.sim.run(60)
    taken = [orchard.sim.mote("é🌲").send_to_gateway(b"burst") for _ in range(30)]
    orchard.sensors.stop()
    collected = orchard.collect(400, silent_after="1h")
    lost = taken.count(False) + orchard.sensors.refused
    assert lost and collected.missing == {"é🌲": lost}
    assert [f"é🌲 has lost {lost} readings, {lost} in" in w for w in orchard.warnings] == [True]


def test_a_reading_that_waited_through_a_restart_is_marked_in_every_output(orchard):
    orchard.sim.kill("gate")
    orchard.sim.run(100)
    orchard.sim.reboot("é🌲")
    orchard.sim.reboot("gate")
    seen = []
    orchard.collect(300, on_reading=seen.append)
    assert_each_once(rows())
    marks = [each.time_uncertain for each in seen]
    assert {each.mote for each in seen if each.time_uncertain} == {"é🌲"}
    assert [row["time_uncertain"] for row in rows()] == ["true" * mark for mark in marks]
    assert ["time_uncertain" in each.to_dict() for each in seen] == marks


def test_a_board_with_a_new_address_delivers_what_it_held_under_the_old_one(orchard):
    orchard.sim.run(200)
    orchard.sensors.stop()
    for mote in IDS[2:]:
        orchard.sim.kill(mote)
    old, new = (orchard.sim._board(mote).storage for mote in (IDS[3], IDS[2]))
    new.slots = old.slots
    change_register(Path("orchard.toml"), lambda site: site.motes[:3])
    orchard.sim.reboot("=1+1")
    orchard.sim.reboot("gate")  # so that only the log has them
    orchard.sim.reboot(IDS[2])
    orchard.collect(200)
    change_register(Path("orchard.toml"), lambda site: (*site.motes, RegisteredMote("found", 4)))
    orchard.collect(1)
    held = [int(row["payload"], 16) for row in rows() if row["mote"] == "found"]
    assert sorted(held) == list(range(len(held))) and len(held) >= 3


OLD_FILE = b'\xef\xbb\xbftime,mote,payload\r\n2026-05-01T06:30:00Z,"two\nlines \xe9",01\r\n'


@pytest.mark.parametrize("mishap", [None, Killed, PermissionError])
def test_an_older_file_gains_the_column_with_its_first_uncertain_row(
    orchard, script, monkeypatch, mishap
):
    def replace(draft, target, replace=Path.replace):
        monkeypatch.setattr(Path, "replace", replace)
        if mishap is not PermissionError:
            replace(draft, target)
        if mishap:
            raise mishap

    path = Path("readings.csv")
    path.write_bytes(OLD_FILE)
    script(0, 2, 0, b"\x02")
    orchard.collect(10)
    assert path.read_bytes().startswith(OLD_FILE) and path.read_bytes().endswith(b",02\n")
    script(20, 2, 1, b"\x03", flags=packet.UNCERTAIN)
    monkeypatch.setattr(Path, "replace", replace)
    with suppress(Killed):
        orchard.collect(20)
    orchard.collect(10)
    widened = OLD_FILE.replace(b"payload", b"payload,time_uncertain").replace(b",01", b",01,")
    assert path.read_bytes().startswith(widened)
    added = path.read_bytes().removeprefix(widened).splitlines()
    assert [row.split(b",")[2:] for row in added] == [[b"02", b""], [b"03", b"true"]]


def with_secret(secret):
    path = Path("orchard.toml")
    path.write_text(f'secret = "{secret.hex()}"\n' + path.read_text())


def test_a_stale_copy_of_the_site_file_is_refused_before_anything_is_confirmed(orchard):
    right = Path("orchard.toml").read_text()
    orchard.sim.run(200)
    with_secret(bytes(32))
    with pytest.raises(WrongKeyError, match="another `secret` line"):
        orchard.collect(100)
    Path("orchard.toml").write_text(right)
    orchard.collect(100)
    assert_each_once(rows())
    assert not orchard.warnings


def test_what_does_not_decrypt_is_kept_within_a_limit_and_tried_again(orchard, script, monkeypatch):
    monkeypatch.setattr(_intake, "_SEALED_FROM_ONE", 3)
    for second, number in enumerate([0, 1, 1, 2, 3, 4]):
        script(second, 2, number, bytes([number]), secret=bytes(32), age=1000 + second)
    script(10, 3, 0, b"\x09")
    assert orchard.collect(20).readings == 1 and [row["payload"] for row in rows()] == ["09"]
    keeps, full = orchard.warnings
    assert "=1+1 has sent readings that this site file cannot" in keeps and "no room" in full
    with_secret(bytes(32))
    for _ in range(2):
        with pytest.raises(WrongKeyError):
            orchard.collect(20)
        assert [row["payload"] for row in rows()] == ["09", "00", "01", "02"]
    assert datetime.now(UTC) - datetime.fromisoformat(rows()[1]["time"]) > timedelta(seconds=999)


def test_a_mote_that_dies_and_returns_is_reported_once_each_way(orchard):
    orchard.sim.after(200, lambda: orchard.sim.kill("é🌲"))
    assert orchard.collect(900).silent == ("é🌲",)
    assert orchard.warnings == ["1 mote (é🌲) fell silent: no reading for 4 min"]
    orchard.warnings.clear()
    orchard.sim.after(400, lambda: orchard.sim.reboot("é🌲"))
    assert orchard.collect(900, silent_after="5min").silent == ()
    silent, *others = orchard.warnings
    assert silent.endswith("no reading for 5 min")
    assert sorted(others) == [
        "mote é🌲 has restarted, and kept its readings",
        "mote é🌲 is heard again",
    ]


def test_a_named_pipe_gets_one_header_and_stays_open(orchard):
    os.mkfifo("pipe")
    with ThreadPoolExecutor() as pool:
        table = pool.submit(rows, "pipe")
        orchard.collect(output="pipe", count=9)
    assert len(table.result()) == 9
    assert_each_once(table.result())


def test_an_unfit_board_is_an_error_at_the_start(orchard, monkeypatch):
    with pytest.raises(WrongKeyError):
        orchard.collect(cable=Simulation(ROW).transport())
    for version, hint in [(2, "Flash it and every other mote"), (99, "Upgrade twolsra")]:
        monkeypatch.setattr(console, "FIRMWARE_VERSION", version)
        with pytest.raises(GatewayError, match=f"board has firmware {version}, .*{hint}"):
            orchard.collect()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o survey.csv", "line 1: it starts with 'src,dst', not with time,mote,payload"),
        ("-o notes.csv", "line 1: it starts with '', not with time,mote,payload"),
        ("-o site.toml", "already uses it"),
        ("-o site.toml.journal", "already uses it"),
        ("-o site.toml.health", "already uses it"),
        ("-o nowhere/readings.csv", "folder does not exist"),
        ("--fields a", "--fields needs --unpack"),
        ("--unpack >hH --fields a", "--unpack gives 2 values, and --fields has 1 name"),
        ("--mqtt-send", "--mqtt-send needs --mqtt"),
        ("--mqtt mqtt://127.0.0.1:1 --discovery #", "--discovery cannot be '#'"),
        ("--count 0", "--count cannot be 0"),
        ("--silent-after soon", "not a length of time"),
        ("--mqtt tcp://ann:secret@127.0.0.1", "--mqtt is not the URL of a broker"),
        ("--mqtt mqtt://127.0.0.1:1/secret@127.0.0.1", "--mqtt is not the URL of a broker"),
        ("--mqtt mqtt://:secret@127.0.0.1:1", "a password but no user"),
        ("", "there is no port"),
    ],
)
def test_a_bad_request_is_refused_and_changes_nothing(site, twolsra, options, message):
    Path("survey.csv").write_text("src,dst\n")
    Path("notes.csv").write_text("\nsrc,dst\n")
    said = twolsra("collect", "--port", "./no-port", *options.split(), status=2).err
    assert message in said and "secret" not in said
    assert Path("survey.csv").read_text() == "src,dst\n" and not Path("readings.csv").exists()


def test_the_journal_counts_the_same_when_it_folds_its_arrivals(site, monkeypatch):
    monkeypatch.setattr(_journal, "_FOLD_AT", 7)
    draw, tallies = Random(0), defaultdict(Tally)
    with closing(Journal(Path("journal"), dict)) as journal:
        for _ in range(60):
            address, *reading = map(draw.randrange, (2, 2, 30, 2, 9))
            if tallies[address].admit(*reading):
                journal.record([(address, *reading)], [])
            assert journal.tallies() == tallies
        with journal.change() as database:
            assert len(database.execute("SELECT * FROM arrived").fetchall()) < 7


def test_a_journal_of_the_first_format_still_opens(site):
    shutil.copy(ROOT / "tests/released/journal-1.sqlite", "journal")
    journal = Journal(Path("journal"), lambda payload: {})
    [reading] = journal.owed("mqtt", 10).values()
    assert reading.to_dict() == {"time": "2026-05-01T06:30:00Z", "mote": "roof 2", "payload": "01"}
    tally = journal.tallies()[2]
    assert tally.missed_earlier == 1 and tally.admit(0xB007, 2)  # a series, and not that boot
    journal.close()


def test_a_journal_of_the_first_format_is_converted_and_collecting_goes_on(orchard):
    shutil.copy(ROOT / "tests/released/journal-1.sqlite", "orchard.toml.journal")
    assert orchard.collect(400).missing == {"=1+1": 1}
    assert_each_once(rows())
    assert ["readings of roof 2 were still to be" in each for each in orchard.warnings] == [True]
    change_register(Path("orchard.toml"), lambda site: (*site.motes, RegisteredMote("roof 2", 9)))
    orchard.collect(1)
    assert "keeps 1 reading for an MQTT broker" in orchard.warnings[-1]


def test_a_journal_of_the_second_format_still_opens(orchard):
    shutil.copy(ROOT / "tests/released/journal-2.sqlite", "orchard.toml.journal")
    with closing(Journal(Path("orchard.toml.journal"), lambda payload: {})) as journal:
        assert journal.backlog() == {"mqtt": 1, "mqtt late": 1, "sealed": 1}
        assert [each.payload[0] for each in journal.owed("written", 9).values()] == [0, 1, 3]
        assert [each.time_uncertain for each in journal.owed("mqtt late", 9).values()] == [True]
        tally = journal.tallies()[2]
        assert not tally.admit(0xB007, 3) and tally.admit(0xB007, 2)
    assert orchard.collect(400).missing == {"=1+1": 3}
    assert "é🌲 has sent readings that this site file cannot decrypt" in orchard.warnings[1]
    assert orchard.warnings[2:4] == [
        """1 mote (a"b,c) fell silent: no reading for 4 min""",
        """mote a"b,c is heard again""",
    ]


def test_an_empty_file_from_notepad_gets_its_header(orchard):
    Path("readings.csv").write_bytes(b"\xef\xbb\xbf")
    orchard.collect(count=1)
    assert [list(row)[:2] for row in rows()] == [["time", "mote"]]


def test_the_outbox_cannot_be_the_output(orchard):
    with pytest.raises(InputError, match="already uses it"):
        orchard.collect(count=1, output="orchard.toml.outbox")

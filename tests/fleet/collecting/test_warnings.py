"""What `collect` says of the motes, in one run and in many."""

import re
import struct
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from orchard import Orchard

from twolsra.fleet import RegisteredMote, read_site
from twolsra.fleet.collecting import _intake, _tally
from twolsra.fleet.gateway._connection import Connection
from twolsra.fleet.site._register import change_register
from twolsra_mote.readings import packet


def on_time(script, numbers, start=0, address=2, **how):
    for number in numbers:
        script(start + 60 * number, address, number, **how)


def health(script, second, number, restarts=0, refused=0, address=2, **how):
    payload = struct.pack(packet.HEALTH_LAYOUT, restarts, refused, 0, 0, 0, 0, 0)
    script(second, address, number, payload, code=packet.HEALTH, **how)


def text_part(script, second, number, at, parts, address=2):
    payload = (bytes([16 * at + len(parts)]) + parts[at]).ljust(12, b"\0")
    script(second, address, number, payload, code=packet.TEXT)


def said(orchard):
    """The motes that a script leaves out fall silent."""
    return [each for each in orchard.warnings if not re.search("silent|heard again", each)]


@pytest.mark.parametrize(("sleep", "spell"), [(False, {"seconds": 10}), (True, {"count": 10})])
def test_short_spells_report_a_dead_mote_and_no_other(site, unhurried, sleep, spell):
    orchard = Orchard(sleep)

    def four_spells():
        for _ in range(4):
            orchard.sim.run(300)
            silent = orchard.collect(**spell).silent
        return silent

    assert four_spells() == () and not orchard.warnings
    orchard.sim.kill("é🌲")
    four_spells()
    assert four_spells() == ("é🌲",)
    silences = {each.partition(". Earlier readings")[0] for each in orchard.warnings}
    assert silences == {"1 mote (é🌲) fell silent: no reading for 4 min"}


def test_a_gap_is_no_loss_however_long_it_takes_to_fill(orchard, script):
    on_time(script, [3, 4, *range(7, 25)])
    assert orchard.collect(1000).missing == {"=1+1": 5}
    for number in (0, 1, 2, 5, 6, 6):
        script(1100, 2, number, age=1100 - 60 * number)
    assert orchard.collect(400).missing == {} and not said(orchard)


def test_a_reading_costs_no_more_after_many_gaps(orchard, script, monkeypatch):
    def counted(intake, connection, take=_intake.Intake.take):
        with intake._outputs.journal.change() as database:
            database.set_trace_callback(lambda statement: work.update(sql=len(statement)))
        before = sys.getprofile()
        sys.setprofile(lambda *_: work.update(calls=1))
        try:
            return take(intake, connection)
        finally:
            sys.setprofile(before)

    def cost(address, earlier):
        for number in earlier:
            script(0, address, number)
        orchard.collect(count=len(earlier))
        work.clear()
        for number in range(10):
            script(orchard.sim.now + 3 * number, address, 2000 + number)
        with monkeypatch.context() as patch:
            patch.setattr(_intake.Intake, "take", counted)
            assert orchard.collect(count=10).readings == 10
        return work.copy()

    work = Counter()
    whole, holed = cost(2, range(1000, 2000)), cost(3, range(0, 2000, 2))
    assert holed["sql"] < 1.2 * whole["sql"] and holed["calls"] < 1.2 * whole["calls"]


def test_a_loss_is_told_once_with_its_true_count_even_before_the_first_reading(orchard, script):
    health(script, 10, 0, refused=3)
    health(script, 100, 0, refused=3)
    health(script, 200, 2, refused=9)
    health(script, 300, 1, refused=5)
    assert [orchard.collect(90).missing["=1+1"] for _ in range(4)] == [3, 3, 10, 9]
    assert [each.partition(", which")[0] for each in said(orchard)] == [
        "mote =1+1 has lost 3 readings, 3 in all",
        "mote =1+1 has lost 6 readings, 9 in all",
    ]


def test_a_silent_mote_that_still_owes_readings_is_said_to(orchard, script):
    on_time(script, [0, 4])
    orchard.collect(600)
    assert orchard.warnings[-1].endswith("still wait in the flash of =1+1 (3)")


def test_restarts_before_a_mote_was_heard_are_no_news(orchard, script):
    script(100, 2, 0)
    health(script, 110, 1, restarts=3)
    on_time(script, range(2, 8))
    health(script, 500, 8, restarts=3, refused=1)
    orchard.collect(520)
    assert not any("restart" in warning for warning in orchard.warnings)
    health(script, 560, 9, restarts=4, refused=1)
    orchard.collect(100)
    assert said(orchard)[1:] == ["mote =1+1 has restarted, and kept its readings"]


def test_a_fault_is_told_once_as_text_however_its_parts_come(orchard, script):
    parts = [b"OSError \x1b[2", b"J\n in line\xc3", b"\xa9 7"]
    for second, at in [(10, 2), (20, 2), (110, 0), (210, 1), (220, 0)]:
        text_part(script, second, at, at, parts)
    for at in range(3):
        text_part(script, 310, 3 + at, at, parts)
    text_part(script, 320, 6, 0, [b"cut short b", b"y the power"])
    script(330, 2, 7)
    for _ in range(4):
        orchard.collect(100)
    assert said(orchard) == [
        "mote =1+1 reports a fault: OSError \\x1b[2J\\n in lineé 7",
        "mote =1+1 reports a fault: cut short b",
    ]
    assert len(Path("readings.csv").read_text().splitlines()) == 2


def test_a_motes_own_report_of_a_fault_reaches_the_host(orchard):
    text = "ZeroDivisionError: divide by zero, in main.py, line 12"
    for mote in ("gate", "é🌲"):
        orchard.sim.mote(mote).report(text)
    assert orchard.collect(300).silent == ()
    assert orchard.warnings == [f"mote {mote} reports a fault: {text}" for mote in ("gate", "é🌲")]


def test_a_mote_with_no_heap_is_named_once(orchard, script):
    for number in range(4):
        script(50 * number, 2, 1000 * number, bytes(12), code=packet.NO_HEAP, series=0)
    assert not orchard.collect(100).missing and not orchard.collect(100).readings
    assert ["=1+1 has too little free memory" in each for each in said(orchard)] == [True]


@pytest.mark.parametrize("pause", [0, 500])
def test_two_boards_with_one_id_are_named_once_and_both_are_kept(orchard, script, pause):
    on_time(script, range(25), payload=b"a")
    on_time(script, range(25), start=20, payload=b"b", series=2)
    for _ in range(3 if pause else 12):
        orchard.sim.run(pause)
        orchard.collect(30 if pause else 130)
    assert ["=1+1 is two boards with one id" in each for each in said(orchard)] == [True]
    written = Path("readings.csv").read_text()
    assert written.count(",61,") == written.count(",62,") == 25


@pytest.mark.parametrize("held", [0, 3])
def test_an_erased_board_is_no_twin_and_is_named_only_if_it_held_readings(orchard, script, held):
    on_time(script, [0, 1 + held])
    script(500, 2, 2 + held, age=200)  # from a relay, as are those that follow
    script(520, 2, 3 + held, flags=packet.UNCERTAIN)
    on_time(script, range(12), start=330, series=2)
    assert sum(orchard.collect(1100).missing.values()) == held
    assert said(orchard) == ["mote =1+1 was erased while it held 3 readings or more"][:held]


def test_a_board_that_was_erased_while_nobody_collected_is_named(orchard, script, monkeypatch):
    monkeypatch.setattr(time, "time", lambda: 1.8e9 + orchard.sim.now)
    script(0, 2, 0)
    orchard.collect(10)
    orchard.sim.run(600)
    on_time(script, range(8), start=600, series=2)
    orchard.collect(450)
    assert ["erased after a silence" in warning for warning in said(orchard)] == [True]


def test_a_log_that_runs_out_of_numbers_is_still_one_log(orchard, script, monkeypatch):
    monkeypatch.setattr(_tally, "_IN_A_SERIES", 4)
    health(script, 0, 0, refused=2)
    on_time(script, [1, 2])
    script(500, 2, 3, age=320)
    on_time(script, range(3), start=240, series=2)
    health(script, 420, 3, refused=2, series=2)
    on_time(script, range(4), start=480, series=3)
    assert orchard.collect(700).missing == {"=1+1": 2} and len(said(orchard)) == 1


def test_a_board_that_brings_its_log_to_a_new_address_misses_nothing(orchard, script):
    on_time(script, range(3))
    on_time(script, [3, 5], address=4)
    orchard.collect(150)
    change_register(Path("orchard.toml"), lambda site: (site.motes[0], site.motes[3]))
    assert orchard.collect(170).missing == {"é🌲": 1}


def test_a_relay_that_keeps_restarting_gives_one_warning(orchard):
    for seconds in range(100, 1200, 150):
        orchard.sim.after(seconds, lambda: orchard.sim.reboot("=1+1"))
    orchard.collect(600)
    orchard.collect(600)
    assert ["=1+1 has restarted" in warning for warning in orchard.warnings] == [True]


def test_a_mote_that_sends_far_too_often_is_named_once(orchard):
    for seconds in range(1, 500, 3):
        orchard.sim.after(seconds, lambda: orchard.sim.mote("=1+1").send_to_gateway(b"again"))
    for seconds in range(1, 500, 20):
        orchard.sim.after(seconds, lambda: orchard.sim.mote("é🌲").send_to_gateway(b"more"))
    orchard.collect(500)
    assert Path("readings.csv").read_text().count(b"more".hex()) >= 22
    [warning] = orchard.warnings
    assert "mote =1+1 sends about 2" in warning and "interval of 1 min" in warning


def test_a_spare_board_in_the_register_wakes_nobody(site, unhurried, monkeypatch):
    orchard, asked = Orchard(sleep=True), set()
    spare = RegisteredMote("spare", 9, flashed=read_site("orchard.toml").fingerprint)
    change_register(read_site("orchard.toml").path, lambda site: (*site.motes, spare))

    def request(connection, *words, request=Connection.request):
        asked.add(words[0])
        return request(connection, *words)

    monkeypatch.setattr(Connection, "request", request)
    assert orchard.collect(400).silent == ("spare",)
    assert asked == {"status", "readings", "written"}

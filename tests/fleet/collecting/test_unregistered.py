"""Nothing is published from a mote that is not in the register, and nothing is lost."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from orchard import sealed

from twolsra import InputError
from twolsra.fleet import Reading, change_register, last_heard, read_site
from twolsra.fleet.collecting import _clock, _intake
from twolsra.fleet.collecting._journal import Journal

SITE = Path("orchard.toml")


@pytest.fixture
def register(orchard):
    """`register(n)` leaves the first n motes in the register."""
    motes = read_site(SITE).motes
    return lambda count: change_register(SITE, lambda site: motes[:count])


def payloads():
    return [row.split(",")[2] for row in Path("readings.csv").read_text().splitlines()[1:]]


def test_a_line_that_is_deleted_and_put_back_costs_no_reading(orchard, script, register):
    seen = []
    for number in range(5):
        script(10 * number, 4, number, bytes([number]))
    orchard.sim.after(5, lambda: register(3))
    orchard.sim.after(34, lambda: seen.append(payloads()))
    orchard.sim.after(35, lambda: register(4))
    orchard.collect(50, on_reading=lambda reading: seen.append(reading.payload[0]))
    assert seen == [0, ["00"], 1, 2, 3, 4] and payloads() == ["00", "01", "02", "03", "04"]
    assert ["address 4 is not in the register" in each for each in orchard.warnings] == [True]


def test_what_is_kept_is_limited_from_run_to_run(orchard, script, register, monkeypatch):
    monkeypatch.setattr(_intake, "_SEALED_FROM_ONE", 3)
    register(3)
    for number in range(4):
        script(0, 4, number, bytes([number]))
        assert orchard.collect(4).readings == 0
    assert ["no room" in each for each in orchard.warnings] == [False, True]
    register(4)
    orchard.collect(4)
    assert payloads() == ["00", "01", "02"]


def test_what_was_owed_before_is_held_back_too(orchard, script, register):
    script(0, 4, 0, b"\x04")
    script(0, 2, 0, b"\x02")
    with pytest.raises(InputError, match="No space left"):
        orchard.collect(output="/dev/full")
    register(3)
    assert orchard.collect(4).readings == 1 and payloads() == ["02"]
    register(4)
    assert orchard.collect(4).readings == 1 and payloads() == ["02", "04"]


def test_a_slip_in_the_site_file_is_told_once(orchard, script):
    orchard.sim.after(5, lambda: SITE.write_text(SITE.read_text() + "oops"))
    script(10, 2, 0)
    assert orchard.collect(20).readings == 1
    assert ["keeps to the earlier register" in each for each in orchard.warnings] == [True]


def test_what_another_command_took_keeps_its_time_while_the_clock_is_set(
    orchard, script, monkeypatch
):
    came, seen = datetime(2026, 5, 1, 6, 30, tzinfo=UTC), []
    taken = [sealed(orchard.secret, 2, number, age=60) for number in (0, 1, 1, 2)]
    with closing(Journal(Path("orchard.toml.journal"), lambda payload: {})) as journal:
        journal.record([], [("sealed", Reading(came, "", each)) for each in taken])
    monkeypatch.setattr(_clock, "_WAIT_SECONDS", 1e12)
    monkeypatch.setattr(_clock, "_may_be_unset", lambda: orchard.sim.now < 5)
    monkeypatch.setattr(_clock.time, "time", lambda: 1.8e9 + 9999 * (orchard.sim.now >= 5))
    assert orchard.collect(10, on_reading=seen.append, count=2).readings == 2
    assert orchard.collect(4, on_reading=seen.append).readings == 1
    assert [each.time for each in seen] == [came - timedelta(seconds=60)] * 3
    assert last_heard(SITE)["=1+1"].heard == came

"""`status --last` shows what `collect` has heard."""

import json
import shutil
import struct
import time
from pathlib import Path

import pytest
from support import ROOT

from twolsra.fleet import Health, last_heard
from twolsra_mote.readings import packet

LAST = ("status", "--site", "orchard.toml", "--last")


def report(script, second, number, route=0, quality=255, queue=0, address=2, **how):
    payload = struct.pack(packet.HEALTH_LAYOUT, 3, 2, route, quality, 1, queue, 0x0BAD)
    script(second, address, number, payload, code=packet.HEALTH, **how)


def test_the_motes_own_reports_are_shown_while_collect_runs(orchard, twolsra):
    shown = []
    orchard.sim.after(10, lambda: orchard.sim.reboot("é🌲"))
    orchard.sim.after(500, lambda: shown.append(twolsra(*LAST, "--strict", "--json").out))
    orchard.collect(510)
    mote = json.loads(shown[0])["motes"]["é🌲"]
    assert (mote["parent"], mote["level"], mote["restarts"]) == ('a"b,c', "max", 1)


def test_the_newest_report_is_kept_from_run_to_run(orchard, script, twolsra):
    report(script, 0, 9, route=0xC003, quality=87, queue=5)
    report(script, 10, 4, queue=99)
    report(script, 0, 0, route=1, quality=100, address=3)
    orchard.collect(5), orchard.collect(10)
    motes = last_heard("orchard.toml")
    said = Health(None, False, None, 'a"b,c', "max", True, 87, 3, 0x10002, 5, "0bad")
    assert vars(motes["=1+1"]) | {"heard": None, "reported": None} == vars(said)
    assert (motes['a"b,c'].parent, motes['a"b,c'].level) == ("gate", "min")
    assert motes["é🌲"] == Health()
    lines = twolsra(*LAST, "--strict", status=1).out.splitlines()
    assert lines[2].split()[4:10] == ['a"b,c', "max", "87%", "3", "5", "0bad"]
    assert lines[-1] == "4 motes: 0 silent, 1 never heard, 1 healing."
    report(script, 0, 0, series=2)  # the board was erased
    report(script, 1, 10, queue=99)
    orchard.collect(5)
    mote = last_heard("orchard.toml")["=1+1"]
    assert (mote.queue, mote.parent, mote.link_quality) == (0, None, None)


def test_a_mote_is_silent_until_a_fresh_reading_comes(orchard, script, twolsra, monkeypatch):
    def silent():
        return json.loads(twolsra(*LAST, "--json").out)["silent"]

    script(0, 2, 0)
    for address in (3, 4):
        script(100, address, 0)
    orchard.collect(280)
    assert silent() == ["=1+1"]
    script(orchard.sim.now, 2, 1, age=1000)
    orchard.collect(4)
    assert silent() == ["=1+1"]
    script(orchard.sim.now, 2, 2)
    orchard.collect(4)
    assert silent() == []
    later = time.time() + 300
    monkeypatch.setattr(time, "time", lambda: later)
    assert len(silent()) == 4 and "collect is running" in twolsra(*LAST).err


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (None, "has not yet run"),
        ("[]", "is damaged"),
        ('{"format_version": 1, "patience_s": 9, "motes": {"2": {"report": {"a": 1}}}}', "damaged"),
        ('{"format_version": 2}', "has format 2"),
    ],
)
def test_a_file_that_cannot_be_used_is_named_and_written_anew(orchard, twolsra, content, problem):
    if content:
        Path("orchard.toml.health").write_text(content)
    assert problem in twolsra(*LAST, status=2).err
    orchard.collect(1)
    twolsra(*LAST)


def test_a_file_of_the_first_format_still_opens(orchard):
    shutil.copy(ROOT / "tests/released/health-1.json", "orchard.toml.health")
    mote = last_heard("orchard.toml")["=1+1"]
    assert (mote.heard.year, mote.parent, mote.link_quality) == (2026, "gate", 78)


@pytest.mark.parametrize("options", [(), ("--last", "--port", "./no-port")])
def test_it_takes_a_port_or_last(site, twolsra, options):
    assert "either --port or --last" in twolsra("status", *options, status=2).err

"""`twolsra collect` as its own process, with a rehearsal, other commands and a real Mosquitto."""

import csv
import json
import os
import signal
import struct
import subprocess
import sys
from collections import Counter
from multiprocessing.connection import Listener
from pathlib import Path

import pytest
from support import PATIENCE, wait_for

from twolsra import Network, solve, write_plan
from twolsra.fleet import collect, connect, create_site
from twolsra.fleet.collecting._journal import Journal
from twolsra.fleet.gateway import _sharing
from twolsra.simulation import Rehearsal

COMMAND = Path(sys.executable).with_name("twolsra")
IDS = ["gate", "shed", "row 2/#7", "well"]
ROW = Network.from_positions([(x, 0) for x in (0, 8, 25, 33)], 10, 20, ids=IDS)


@pytest.fixture
def port(site):
    """The port of a rehearsal whose three motes each send about two readings a real second."""
    with Rehearsal(ROW, site.path, interval=15) as rehearsal:
        yield rehearsal.port


def rows():
    path = Path("readings.csv")
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def wait_for_more_rows(more):
    wanted = len(rows()) + more
    wait_for(lambda: len(rows()) >= wanted)


def counts():
    return Counter(
        (row["mote"], struct.unpack(">8xI", bytes.fromhex(row["payload"]))[0]) for row in rows()
    )


def assert_each_once(port):
    """Fresh readings overtake a backlog, so older ones may still be on their way."""
    owed = {(mote, earlier) for mote, count in counts() for earlier in range(count)}
    for _ in range(20):
        if not owed <= counts().keys():
            collect("site.toml", port, output="readings.csv", count=20)
    assert {mote for mote, _ in counts()} == set(IDS[1:])
    assert owed <= counts().keys() and set(counts().values()) == {1}


def test_kill_9_and_a_broker_that_is_away_cost_no_reading_and_double_none(port, broker, spawn):
    broker.start().subscribe().stop()
    command = (COMMAND, "collect", "--port", port, "-o", "readings.csv", "--mqtt", broker.url)
    for run in range(4):
        collector = spawn(*command)
        wait_for_more_rows(3)
        if run == 0:
            assert "cannot publish to 127.0.0.1" in collector.stderr.readline()
        if run == 1:
            broker.start()
            wait_for(lambda: broker.messages)
        collector.kill()
        collector.wait()
    collector = spawn(*command)
    wait_for_more_rows(6)
    collector.send_signal(signal.SIGTERM)
    assert collector.wait() == 0 and "Collected" in collector.stderr.read()

    wait_for(lambda: len(broker.messages) >= len(rows()))
    assert Counter(m["payload"] for _, m in broker.messages) == Counter(
        r["payload"] for r in rows()
    )
    assert {topic.split("/", 2)[2] for topic, _ in broker.messages} == {
        *("shed", "row 2%2F%237", "well")
    }
    assert_each_once(port)


def test_messages_that_arrived_unacknowledged_are_not_sent_again(port, broker, monkeypatch):
    broker.start().subscribe()
    settle, failed = Journal.settle, []

    def fail_once(journal, numbers):
        if (numbers := list(numbers)) and not failed:
            failed.append(numbers)
            raise ConnectionError("as if the acknowledgements were lost")
        settle(journal, numbers)

    monkeypatch.setattr(Journal, "settle", fail_once)
    collect("site.toml", port, mqtt=broker.url + "/farm", count=12, warn=lambda text: None)
    wait_for(lambda: len(broker.messages) >= 12)
    assert failed and [message["number"] for _, message in broker.messages] == [*range(1, 13)]


def test_a_broker_that_refuses_keeps_its_readings_for_the_right_password(
    port, broker, twolsra, tmp_path, monkeypatch
):
    subprocess.run(["mosquitto_passwd", "-c", "-b", "passwords", "ann", "p@ss word"], check=True)
    Path("acl").write_text("user ann\ntopic farm/#\ntopic homeassistant/#\n\nuser bob\n")
    broker.start(f"password_file {tmp_path}/passwords", f"acl_file {tmp_path}/acl")
    broker.subscribe("ann", "p@ss word")

    def publish(login, prefix):
        url = broker.url.replace("//", f"//{login}@") + prefix
        return twolsra("collect", "--port", port, "--mqtt", url, "--count", 1).err

    said = publish("ann:wrong", "/farm")
    assert "Not authorized" in said and "keeps 1 reading" in said and "wrong" not in said
    assert "keeps 2 readings" in publish("ann:p%40ss%20word", "/forbidden")
    monkeypatch.setenv("TWOLSRA_MQTT_PASSWORD", "p@ss word")
    assert "warning" not in publish("ann", "/farm")
    wait_for(lambda: len(broker.messages) == 3)


def test_publishing_keeps_the_file_too_unless_it_is_turned_off(port, broker, twolsra):
    broker.start().subscribe()
    twolsra("collect", "--port", port, "--mqtt", broker.url, "--count", 2, "-o", os.devnull)
    assert not rows()
    twolsra("collect", "--port", port, "--mqtt", broker.url, "--count", 2)
    assert len(rows()) == 2


def test_the_other_commands_work_while_it_runs(port, spawn, twolsra):
    collector = spawn(COMMAND, "collect", "--port", port)
    wait_for_more_rows(1)
    assert "4 of 4" in twolsra("survey", "--port", port, "--beacons", 8).out
    write_plan(solve(ROW), "plan.json")
    assert "2 confirmed at max power" in twolsra("deploy", "plan.json", "--port", port).out
    twolsra("status", "--port", port, "--strict")
    assert "another collect" in twolsra("collect", "--port", port, status=2).err
    with connect("site.toml", port) as fleet:
        assert "Another twolsra command" in twolsra("status", "--port", port, status=2).err
        wait_for_more_rows(6)
        collector.kill()
        assert len(fleet.rollback().max_power) == 4
    twolsra("collect", "--port", port, "--count", 6)
    assert_each_once(port)


def test_a_suspended_collect_does_not_hang_the_other_commands(port, spawn, twolsra, monkeypatch):
    monkeypatch.setattr(_sharing, "_PATIENCE", 0.5)
    collector = spawn(COMMAND, "collect", "--port", port)
    wait_for_more_rows(1)
    collector.send_signal(signal.SIGSTOP)
    assert "is busy" in twolsra("status", "--port", port, status=2).err


def test_it_collects_though_another_program_has_its_socket(site, port, twolsra, monkeypatch):
    monkeypatch.setattr(_sharing, "_PATIENCE", 0.5)
    monkeypatch.setattr(os, "unlink", lambda path: None)  # as if it were another user's
    with Listener(_sharing._address(port, site.key)):
        assert "cannot share" in twolsra("collect", "--port", port, "--count", 2).err
        twolsra("status", "--port", port, "--strict")
    assert len(rows()) == 2


def test_an_id_that_mqtt_forbids_does_not_hold_up_the_others(site, broker):
    broker.start().subscribe()
    network = Network.from_positions([(0, 0), (8, 0), (16, 0)], 10, 20, ids=["a", "b\tc", "d"])
    with Rehearsal(network, site.path, interval=15) as rehearsal:
        collect(site.path, rehearsal.port, mqtt=broker.url + "/farm", count=6)
    wait_for(lambda: len(broker.messages) >= 6)
    assert {topic for topic, _ in broker.messages} == {"farm/b%09c", "farm/d"}


def test_it_stops_when_its_reader_does_and_keeps_the_line_that_it_could_not_print(port, spawn):
    collector = spawn(COMMAND, "collect", "--port", port, "--json")
    first = json.loads(collector.stdout.readline())
    collector.stdout.close()
    assert collector.wait(PATIENCE) == 0 and "keeps" in collector.stderr.read()
    assert first.keys() == {"time", "mote", "payload"} and not rows()


def test_a_second_rehearsals_readings_are_not_taken_for_copies(site, twolsra):
    for _ in range(2):
        with Rehearsal(ROW, site.path, interval=15) as rehearsal:
            twolsra("collect", "--port", rehearsal.port, "--count", 9)
    assert sum(row["payload"].endswith("00000000") for row in rows()) == 6


def test_a_served_mote_dies_on_schedule_and_is_missed(site, spawn, twolsra):
    create_site("orchard.toml", radio="espnow", sleep=True)
    Path("row.csv").write_text("id,x,y\ngate,0,0\nshed,8,0\nbee@home,16,0\n")
    serve = (
        "simulate",
        "row.csv",
        "--r-min",
        10,
        "--r-max",
        20,
        "--site",
        "orchard.toml",
        "--serve",
    )
    assert "no mote" in twolsra(*serve, "--die", "wasp@1h", status=2).err.lower()
    server = spawn(COMMAND, *serve, "--interval", "15s", "--die", "bee@home@1min")
    gateway = ("--site", "orchard.toml", "--port", server.stdout.readline().strip())
    collector = spawn(COMMAND, "collect", *gateway)
    assert any("(bee@home) fell silent" in line for line in collector.stderr)
    assert "1 unreachable" in twolsra("status", *gateway, "--strict", status=1).out

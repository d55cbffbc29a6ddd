"""Publishing to a real Mosquitto that is old, strict, limited or unheard."""

import json
import threading
import time
from pathlib import Path

import pytest
from orchard import sealed
from support import wait_for

from twolsra.fleet import RegisteredMote, change_register, collect, read_site
from twolsra.fleet.collecting import _announcer, _broker, _intake, _mqtt
from twolsra.fleet.collecting._handover import Handover
from twolsra.generators import grid
from twolsra.simulation import Simulation
from twolsra_mote.readings.packet import UNCERTAIN

OPEN = "allow_anonymous true"
WRONG_VERSION = bytes([0x20, 2, 0, 1])  # the CONNACK that MQTT-3.1.2-2 demands of a 3.1.1 broker


@pytest.fixture
def publish(site, monkeypatch):
    """Runs `collect` on these (address, number), `until` that is true. Gives its warnings."""
    motes = [RegisteredMote(str(n), n, None, n == 1, site.fingerprint) for n in (1, 2, 3)]
    change_register(site.path, lambda site: tuple(motes))

    def run(url, readings, until=lambda warnings: True, uncertain=(), **options):
        arrivals = [
            sealed(site.secret, at, n, bytes([n]), flags=UNCERTAIN * (n in uncertain))
            for at, n in readings
        ]
        stop, warnings = threading.Event(), []

        def fetch(connection):
            if not arrivals:
                wait_for(lambda: until(warnings), seconds=5)
                stop.set()
            taken, arrivals[:] = tuple(arrivals), []
            return Handover(taken, len(taken), "0", 0)

        monkeypatch.setattr(_intake, "fetch", fetch)
        cable = Simulation(grid(2, 1), key=site.key).transport()
        collect(site.path, cable, mqtt=url + "/farm", stop=stop, warn=warnings.append, **options)
        return " / ".join(warnings)

    return run


def heard(broker, count):
    wait_for(lambda: len(broker.messages) >= count, seconds=5)
    return sorted((int(topic[-1]), int(each["payload"], 16)) for topic, each in broker.messages)


def allow(*topics):
    Path("acl").write_text("".join(f"topic readwrite {topic}\n" for topic in topics))
    return OPEN, f"acl_file {Path('acl').resolve()}"


def test_a_dropped_connection_is_not_taken_for_an_old_broker(broker, publish):
    broker.start(*allow("other/#"))
    versions = []

    def drop_the_first(version):
        versions.append(version)
        return b"" if len(versions) == 1 else None

    with broker.behind(drop_the_first) as url:
        said = publish(url, [(2, n) for n in range(60)], until=lambda _: len(versions) > 1)
    assert set(versions) == {5} and "Not authorized" in said and "keeps 60 readings" in said


def test_an_old_broker_is_served_with_a_warning(broker, publish):
    broker.start().subscribe()
    with broker.behind(lambda version: WRONG_VERSION if version == 5 else None) as url:
        assert "cannot say when it drops" in publish(url, [(2, 0)])
    assert heard(broker, 1) == [(2, 0)]


def test_what_nobody_heard_is_kept_for_the_subscriber(broker, publish):
    broker.start()
    readings = [(2, n) for n in range(5)]
    said = publish(broker.url, readings)
    assert said.count("No matching subscribers") == 1 and "keeps 5 readings" in said
    assert "keeps 5 readings" in publish(broker.url, [])
    broker.subscribe()
    assert publish(broker.url, []) == "" and heard(broker, 5) == readings
    assert broker.retained["farm/2"]["payload"] == "04"


def test_a_subscriber_that_comes_back_gets_the_backlog_in_the_same_run(
    broker, publish, monkeypatch
):
    def subscribe_late(warnings):
        if any("No matching" in text for text in warnings):
            return heard(broker.subscribe(), 25)

    monkeypatch.setattr(_mqtt, "_RETRY_SECONDS", 0.1)
    readings = [(2, n) for n in range(25)]
    assert "keeps" not in publish(broker.start().url, readings, until=subscribe_late)
    assert heard(broker, 25) == readings


def test_a_refused_topic_holds_up_no_other(broker, publish):
    broker.start(*allow("farm/3", "farm/+/+", "homeassistant/#")).subscribe()
    readings = [(at, n) for at in (2, 3) for n in range(15)]
    said = publish(broker.url, readings)
    assert heard(broker, 15) == readings[15:]
    assert "farm/2" in said and "Not authorized" in said and "keeps 15 readings" in said


@pytest.mark.parametrize("limit", ["retain_available false", "max_qos 0"])
def test_the_limits_that_a_broker_states_are_kept(broker, publish, limit):
    broker.start(OPEN, limit).subscribe()
    readings = [(2, n) for n in range(15)]
    assert "keeps" not in publish(broker.url, readings)
    assert heard(broker, 15) == readings


def test_a_late_reading_does_not_replace_the_retained_one(broker, publish):
    publish(broker.start().url, [(2, 0), (2, 3), (2, 1)])
    publish(broker.url, [(2, 2)])
    broker.subscribe()
    wait_for(lambda: broker.retained)
    assert broker.retained["farm/2"]["payload"] == "03"


def test_an_uncertain_reading_is_marked_and_does_not_replace_the_retained_one(broker, publish):
    publish(broker.start().url, [(2, 0), (2, 1)], uncertain=[1])
    broker.subscribe()
    wait_for(lambda: broker.retained)
    assert broker.retained["farm/2"]["payload"] == "00"
    publish(broker.url, [])
    wait_for(lambda: any(each["payload"] == "01" for _, each in broker.messages))
    marks = {each["payload"]: each.get("time_uncertain", "none") for _, each in broker.messages}
    assert marks == {"00": "none", "01": True}


@pytest.fixture
def prompt(monkeypatch):
    monkeypatch.setattr(_mqtt, "_ANNOUNCE_SECONDS", 0)


def state(broker, topic):
    return (broker.states[topic] or [None])[-1]


def test_a_late_reading_is_marked(broker, publish):
    publish(broker.start().subscribe().url, [(2, 1), (2, 0)])
    heard(broker, 2)
    assert {each["payload"]: each.get("late") for _, each in broker.messages} == {
        "01": None,
        "00": True,
    }


def test_availability_is_right_through_restarts_and_silence(broker, publish, prompt, monkeypatch):
    def states():
        return [
            state(broker, f"farm/{t}")
            for t in ("collect/status", "2/availability", "3/availability")
        ]

    def restart_the_broker(warnings):
        wait_for(lambda: states() == ["online", "online", "offline"], seconds=5)
        broker.stop()
        Path("mosquitto.db").unlink()
        broker.states.clear()
        broker.start().subscribe()
        wait_for(lambda: states() == ["online", "online", "offline"], seconds=5)
        return True

    publish(broker.start().subscribe().url, [(2, 0)])
    wait_for(lambda: states() == ["offline", "online", "offline"], seconds=5)
    publish(broker.url, [(2, 0)], until=restart_the_broker)
    later = time.time() + 3600
    monkeypatch.setattr(time, "time", lambda: later)
    publish(broker.url, [(3, 0)])
    wait_for(lambda: states() == ["offline", "offline", "online"], seconds=5)


def test_a_backlog_does_not_hold_up_availability(broker, publish, monkeypatch):
    sent, send = [], _broker.Line.publish

    def note(line, messages, retain):
        sent.extend(topic for topic, _ in messages)
        return send(line, messages, retain)

    publish(broker.start().url, [(2, n) for n in range(50)])  # which nobody hears
    monkeypatch.setattr(_broker.Line, "publish", note)
    publish(broker.subscribe().url, [(3, n) for n in range(50)], lambda _: heard(broker, 100))
    last = {topic: at for at, topic in enumerate(sent)}
    assert sent.index("farm/collect/status") < min(last["farm/2"], last["farm/3"])


def test_a_broken_connection_leaves_its_will(broker):
    broker.start().subscribe()
    line = _broker.connect(_broker.broker_at(broker.url + "/farm", "3fa9"), has_will=True)
    line._client.socket().close()
    wait_for(lambda: state(broker, "farm/collect/status") == "offline")


def test_a_mote_that_leaves_the_register_leaves_the_broker(site, broker, publish):
    site.path.write_text(site.path.read_text() + '[fields]\nair = { type = "int8", unit = "°C" }')
    assert "keeps 2 readings" in publish(broker.start().url, [(2, 0), (3, 0)])
    motes = read_site(site.path).motes
    change_register(site.path, lambda site: motes[:2])
    assert "readings of 3 were still to be published" in publish(broker.url, [])
    broker.subscribe()
    publish(broker.url, [])
    assert heard(broker, 1) == [(2, 0)] and list(broker.retained) == ["farm/2"]
    assert [topic for topic in broker.states if "_3/" in topic or "/3/" in topic] == []
    [topic] = [topic for topic in broker.states if "field_air" in topic]
    sensor = json.loads(state(broker, topic))
    assert (sensor["state_topic"], sensor["device_class"]) == ("farm/2", "temperature")
    change_register(site.path, lambda site: motes)
    publish(broker.url, [], discovery="off")
    assert heard(broker, 2) == [(2, 0), (3, 0)]
    wait_for(lambda: state(broker, topic) == "")


def test_refused_discovery_holds_up_no_reading(broker, publish):
    said = publish(broker.start(*allow("farm/#")).subscribe().url, [(2, 0)])
    assert said.count("discovery=off") == 1 and heard(broker, 1) == [(2, 0)]


def test_a_broker_that_hangs_up_on_discovery_still_gets_readings(broker, publish, monkeypatch):
    monkeypatch.setattr(_announcer, "_HANG_UPS", 1)
    broker.start(OPEN, "max_packet_size 200").subscribe()
    with broker.behind(lambda version: WRONG_VERSION if version == 5 else None) as url:
        assert "gets no availability" in publish(
            url, [(2, 0)], until=lambda said: "gets no" in str(said)
        )
    assert heard(broker, 1) == [(2, 0)]

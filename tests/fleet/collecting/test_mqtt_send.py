"""Messages from a real Mosquitto to simulated motes."""

import json
import threading
from contextlib import contextmanager

import pytest
from paho.mqtt.publish import single
from support import wait_for

from twolsra.fleet import collect, read_site
from twolsra.fleet.mail._outbox import Outbox

WRONG_VERSION = bytes([0x20, 2, 0, 1])


@contextmanager
def collecting(orchard, broker, url=None, **options):
    broker.states.pop("farm/collect/status", None)
    stop, cable = threading.Event(), orchard.sim.transport()
    options |= {"mqtt": f"{url or broker.url}/farm", "stop": stop, "warn": orchard.warnings.append}
    thread = threading.Thread(target=collect, args=("orchard.toml", cable), kwargs=options)
    thread.start()
    try:
        wait_for(lambda: "online" in broker.states["farm/collect/status"], seconds=20)
        yield
    finally:
        stop.set()
        thread.join()


def send(broker, text, to="é🌲", retain=False):
    single(f"farm/{to}/send", text, 1, retain, "127.0.0.1", broker.port)


def outcomes(broker, count, of="é🌲"):
    wait_for(lambda: len(broker.states[f"farm/{of}/outcome"]) >= count, seconds=20)
    return [json.loads(each) for each in broker.states[f"farm/{of}/outcome"]]


def letters():
    return Outbox(read_site("orchard.toml")).letters()


def test_a_message_arrives_once_and_its_outcome_outlives_the_run(orchard, broker):
    broker.start().subscribe()
    orchard.sim.kill("é🌲")
    with collecting(orchard, broker, mqtt_send=True):
        send(broker, "01 FF")
        outcomes(broker, 1)
    orchard.sim.reboot("é🌲")
    orchard.sim.run(5)
    got = []
    orchard.sim.mote("é🌲")._on_message = got.append
    with collecting(orchard, broker, mqtt_send=True):
        said = [(each["payload"], each["outcome"]) for each in outcomes(broker, 2)]
    assert said == [("01ff", "queued"), ("01ff", "delivered")] and got == [b"\x01\xff"]


def test_what_is_retained_or_faulty_is_refused(orchard, broker):
    broker.start().subscribe()
    send(broker, "01", retain=True)
    with collecting(orchard, broker, mqtt_send=True):
        send(broker, "02", retain=True)
        send(broker, "", retain=True)  # which only clears the topic
        for text in ("open", b"\xff", "", "00" * 13):
            send(broker, text)
        send(broker, "01", to="wasp")
        assert "no such mote" in outcomes(broker, 1, of="wasp")[0]["cause"]
    causes = [each["cause"] for each in outcomes(broker, 6)]
    expected = ["retained"] * 2 + ["not hex"] * 3 + ["13 bytes"]
    assert all(word in cause for word, cause in zip(expected, causes, strict=True))
    assert letters() == []


@pytest.mark.parametrize("asked", [False, True])
def test_nothing_is_taken_unless_asked_for_nor_from_an_old_broker(orchard, broker, asked):
    broker.start().subscribe()
    with (
        broker.behind(lambda version: WRONG_VERSION if asked and version == 5 else None) as url,
        collecting(orchard, broker, url, mqtt_send=asked),
    ):
        send(broker, "01")
    assert letters() == [] and ("cannot take messages" in str(orchard.warnings)) == asked

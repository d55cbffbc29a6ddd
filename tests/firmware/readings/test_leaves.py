"""A leaf hands its readings to a mote that always listens, and starts afresh for each."""

import pytest
from mesh import deploy, row, take

from twolsra import InputError
from twolsra.fleet import Connection
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import Host, run_readings
from twolsra_mote.link import frames
from twolsra_mote.readings import packet

HOUR = 3600


def site(network=None, **options):
    """The gateway, a battery relay, two motes on mains, and two leaves."""
    roles = {"mains": [3, 4], "leaves": [5, 6], "interval": 600, "sleep": True, "loss": 0.1}
    return Simulation(network or row(0, 2, 3.5, 4, 5, 5.5), **roles | options)


@pytest.mark.parametrize(("radio", "interval"), [("espnow", 600), ("nrf24", 10), ("lora", HOUR)])
def test_every_reading_arrives_with_its_time_and_leaves_the_flash(radio, interval):
    sim, sent = site(radio=radio, interval=interval), []
    sim.run(3 * interval)
    sim.medium.taps.append(sent.append)
    run = run_readings(sim, 30 * interval)
    assert (run.delivered, run.duplicates) == (run.sent, 0)
    for leaf in sim.leaves:
        assert {frames.kind_of(each.frame) for each in sent if each.sender == leaf} == {
            frames.ASK,
            frames.READING,
        }
        assert len(sim.mote(leaf)._readings._log) <= 3
        spent = run.ledger[leaf]
        if interval > 30:
            assert 30 <= spent.boots <= 31 and spent.deep_sleep > 0.99 * spent.total
            assert spent.writes == 30 + 1  # its readings, and one report of health
            assert spent.on / 30 < (0.25 if radio == "espnow" else 0.7)
    assert run.ledger[3].asleep == 0


def test_with_its_parent_dead_it_finds_another_and_with_none_it_keeps_its_readings():
    sim = site()
    host, sensors = Host(sim), sim.send_readings()
    host.run(2 * HOUR)
    before = sim.ledger()[6]
    host.run(2 * HOUR)
    usual, parent = (sim.ledger()[6] - before).on / 2, sim.mote(6)._readings._parent
    sim.kill(parent)
    host.run(2 * HOUR)
    assert sim.mote(6)._readings._parent == 7 - parent
    sim.kill(7 - parent)
    before = sim.ledger()[6]
    sim.run(24 * HOUR)
    assert (sim.ledger()[6] - before).on / 24 < 3 * usual
    sim.reboot(3)
    host.run(3 * HOUR)
    sensors.stop()
    host.run(HOUR)
    assert len(host.payloads) == sensors.sent


def test_a_time_outlives_deep_sleep_and_is_marked_after_a_power_cut():
    sim = site(row(0, 1), mains=[], leaves=[2])
    sim.kill(1)
    sim.mote(2).send_to_gateway(b"before")
    sim.run(HOUR)
    sim.reboot(2)
    sim.run(10)
    sim.mote(2).send_to_gateway(b"after")
    sim.run(2 * HOUR)
    sim.reboot(1)
    sim.run(2 * HOUR)
    before, after = sorted((each for each in take(sim) if not each.is_report), key=lambda a: a[2])
    assert before.uncertain and not after.uncertain
    assert after.age_s == pytest.approx(4 * HOUR, abs=30) and sim.ledger()[2].boots > 20


def test_a_fault_at_every_wake_is_told_once():
    sim = site(row(0, 1), mains=[], leaves=[2])
    for _ in range(6):
        sim.mote(2).report("no sensor")
        sim.run(600)
    texts = [each.payload.rstrip(b"\0") for each in take(sim) if each.code == packet.TEXT]
    assert texts == [b"\x01no sensor"]


def test_at_min_it_tries_max_when_it_must():
    sim = site(row(0, 1), mains=[], leaves=[2])
    sim.set_by_cable(2, "min")
    run_readings(sim, HOUR)
    sim.medium.set_loss(2, 1, 1, "min")
    run = run_readings(sim, 2 * HOUR)
    assert run.delivered == run.sent and run.delay(0.9) < 5 and sim.max_power() == (1,)


def test_a_new_leaf_is_answered_by_a_gateway_that_an_older_plan_has_at_min():
    sim = site(row(0, 1.5), mains=[], leaves=[2])
    sim.set_by_cable(1, "min")
    run = run_readings(sim, HOUR)
    assert run.delivered == run.sent == 6


def test_it_takes_a_plan_when_the_site_is_woken_and_then_sleeps_again():
    sim, sent = site(), []
    sim.send_readings()
    sim.run(HOUR)
    sim.medium.taps.append(sent.append)
    Connection(sim.transport()).request("wake", 2000)
    sim.run(1500)
    assert deploy(sim, (1, 2, 3, 4, 6)).committed
    sim.run(HOUR)
    assert sim.max_power() == (1, 2, 3, 4, 6)
    assert not any(each.sender > 4 and frames.kind_of(each.frame) == frames.ADVERT for each in sent)
    assert run_readings(sim, HOUR).radio_on[5] < 0.001


def test_the_gateway_is_no_leaf():
    with pytest.raises(InputError, match="mote 1 cannot be both"):
        site(leaves=[1])

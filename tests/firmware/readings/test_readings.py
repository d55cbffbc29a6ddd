"""Readings reach the host once, whatever happens on the way."""

from itertools import permutations

import pytest
from mesh import row, take

from twolsra import Network
from twolsra.fleet.collecting._handover import confirm, decrypt, fetch
from twolsra.fleet.gateway._connection import Connection, Refused
from twolsra.simulation import Simulation, simulate
from twolsra.simulation._readings_run import Host, run_readings
from twolsra_mote import MAX_READING
from twolsra_mote.link import frames
from twolsra_mote.readings import log, reports, schedule

CHAIN = row(0, 1, 3, 4, 6)  # needs all but mote 1 at max
LADDER = row(0, 1, 2, 3, 4, 5)
PERIOD = 50


def carried(sim):
    """From now on: the sender and receiver of each frame that carries a reading."""
    hops = []

    def tap(sent):
        if frames.kind_of(sent.frame) in frames.READINGS and frames.sender_of(sent.frame):
            hops.append((sent.sender, sim.id_of(int.from_bytes(sent.frame[2:4]) & 0xFFF)))

    sim.medium.taps.append(tap)
    return hops


@pytest.mark.parametrize("payload", [b"", b"\0", b"twelve bytes", bytes(MAX_READING)])
def test_a_reading_crosses_a_site_that_has_no_settings_for_it(payload):
    sim = Simulation(CHAIN, loss=0.1)
    sim.run(10)
    assert all(sim.mote(mote)._readings is None for mote in CHAIN.ids)
    assert sim.mote(5).send_to_gateway(payload)
    sim.run(400)
    (arrival,) = take(sim)
    assert (arrival.origin, arrival.number, arrival.payload) == (5, 0, payload)
    assert arrival.age_s == pytest.approx(400, abs=5)


def test_a_long_reading_is_refused():
    with pytest.raises(ValueError, match="at most 12 bytes"):
        Simulation(CHAIN).mote(2).send_to_gateway(bytes(13))


def test_a_full_log_refuses_and_the_host_is_told_how_often():
    sim, room = Simulation(row(0, 1), interval=60), log.CAPACITY - reports.PLACES
    accepted = [sim.mote(2).send_to_gateway(b"x") for _ in range(room + 3)]
    assert accepted == [True] * room + [False] * 3 and room > 7 * 144
    sim.run(40)  # all that writing takes most of it
    sim.reboot(2)
    arrivals = take(sim, 400)
    assert {each.number for each in arrivals if not each.is_report} == {*range(room)}
    health = next(each for each in arrivals if each.is_report)
    assert health.health == (1, 3)


@pytest.mark.parametrize("sleep", [False, True])
def test_a_gateway_that_reboots_loses_nothing_that_was_not_written(sleep):
    sim = Simulation(CHAIN, loss=0.1, interval=600, sleep=sleep)
    sim.mote(5).send_to_gateway(b"precious")
    sim.run(10 * PERIOD)
    connection = Connection(sim.transport())
    before = fetch(connection)
    assert before.held == 1
    sim.reboot(1)
    sim.run(20 * PERIOD)
    confirm(Connection(sim.transport()), before, 1)  # from a host that has not noticed
    (after,) = take(sim)
    assert after[:3] == decrypt(sim._key, before.packets[0])[:3] and after.payload == b"precious"


def test_nothing_is_dropped_while_the_host_is_away():
    sim = Simulation(CHAIN, loss=0.1, interval=60, sleep=True)
    host, sensors = Host(sim), sim.send_readings()
    sim.run(100 * 60)
    sensors.stop()
    host.run(300)
    assert sensors.sent == len(host.payloads) == 400


def test_a_relay_that_dies_takes_no_reading_of_its_child_with_it():
    sim = Simulation(LADDER, interval=600, sleep=True)
    sim.run(20 * PERIOD)
    hops = carried(sim)
    sim.mote(6).send_to_gateway(b"held")
    while not hops:
        sim.run(0.5)
    sim.run(0.1)
    relay = hops[0][1]
    assert sim.mote(relay)._readings.queue.waiting == 1
    sim.kill(relay)
    sim.run(24 * PERIOD)
    assert [each.payload for each in take(sim) if not each.is_report] == [b"held"]


def test_a_child_that_was_away_while_the_tickets_wrapped_is_not_stuck():
    sim = Simulation(row(0, 1), interval=60)
    sim.run(30)
    sim.mote(2).send_to_gateway(b"a copy")
    sim.run(30)
    sim.medium.set_loss(1, 2, 1)
    gateway = sim.mote(1)._readings.queue
    gateway._end = gateway.written = 40_000  # as other motes' readings would make it in a few days
    sim.run(120)
    sim.medium.set_loss(1, 2, 0)
    run = run_readings(sim, 70 * 60)
    assert run.delivered == run.sent == 70
    sim.run(60)
    assert len(sim.mote(2)._readings._log) == 0


def test_a_reading_that_goes_round_a_loop_is_not_taken_for_a_repeat():
    sim = Simulation(row(0, 2, 4), interval=600)
    sim.run(4 * PERIOD)
    route, child = sim.mote(2)._readings.as_parent.route, sim.mote(3)._readings.as_parent
    body = child._beacon(schedule.LISTENING)
    route._adopt(schedule.Beacon(3, body, sim.mote(2)._timers.now), 768, patches=False)
    route._losses[1] = 128  # or it would go straight back to the gateway
    hops = carried(sim)
    sim.mote(3).send_to_gateway(b"dizzy")
    sim.run(20 * PERIOD)
    assert (2, 3) in hops and {arrival.payload for arrival in take(sim)} == {b"dizzy"}


def test_queues_outlive_a_survey_and_a_deployment():
    sim = Simulation(CHAIN, loss=0.1, interval=20)
    host, sensors = Host(sim), sim.send_readings()
    assert simulate(sim, min_pdr=0.5).committed
    sensors.stop()
    host.run(100)
    assert sensors.sent == len(host.payloads) > 10


def test_two_good_hops_are_preferred_to_one_bad():
    sim = Simulation(row(0, 1, 2), interval=120, sleep=True)
    for ends in permutations([1, 3]):
        sim.medium.set_loss(*ends, 0.5)
    run_readings(sim, 3600)
    hops = carried(sim)
    run = run_readings(sim, 3600)
    assert run.delivered == run.sent and hops.count((3, 2)) >= 27


def test_a_star_is_heard_whole_whatever_its_table_size():
    star = Network.from_positions([(at % 4, at // 4) for at in range(12)], 5, 9)
    sim = Simulation(star, radio="lora", loss=0.1, table_size=4, interval=1800, sleep=True)
    run = run_readings(sim, 3600)
    assert (run.delivered, run.duplicates, len(run.delays)) == (22, 0, 11)


def test_only_the_gateway_hands_over_readings_or_wakes_the_network():
    sim = Simulation(CHAIN, interval=60)
    for request in [("readings",), ("written", "0", 1), ("wake", 1)]:
        with pytest.raises(Refused, match="not-gateway"):
            Connection(sim.transport(2)).request(*request)
    for request in [("written", "zz", 1), ("written", "0"), ("wake", -1), ("wake", 65536)]:
        with pytest.raises(Refused, match="bad-arguments"):
            Connection(sim.transport()).request(*request)

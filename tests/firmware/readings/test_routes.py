"""Motes find their best parents in a crowd, and spend little on finding none."""

import numpy as np
import pytest
from mesh import deploy

from twolsra import Network
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import settle
from twolsra_mote.link import frames
from twolsra_mote.readings import schedule

PERIOD = 50
ROOM = Network.from_positions(np.random.default_rng(0).random((24, 2)), 0.6, 2)


def route_of(sim, mote):
    return sim.mote(mote)._readings.as_parent.route


def frames_to_parents(sim):
    """From now on. While nobody makes a reading, these are the probes."""
    sent = []
    sim.medium.taps.append(
        lambda each: frames.kind_of(each.frame) == frames.READING and sent.append(each)
    )
    return sent


@pytest.mark.parametrize(("radio", "interval"), [("nrf24", 600), ("lora", 3600)])
def test_after_a_plan_every_mote_of_a_star_has_the_gateway_for_its_parent(radio, interval):
    sim = Simulation(ROOM, radio=radio, interval=interval, sleep=True)
    probes = frames_to_parents(sim)
    assert deploy(sim, ROOM.ids).committed
    settle(sim)
    assert {route_of(sim, mote).parent.address for mote in ROOM.ids[1:]} == {1}
    assert len(probes) < 40 * ROOM.n


def test_a_mote_probes_each_of_a_hundred_deaf_neighbours_only_once():
    sim = Simulation(Network.from_positions([(0, 0), (1, 0), (2, 0)], 0.5, 1.5), interval=600)
    sim.run(8.5 * PERIOD)
    mote, relay = (sim.mote(each) for each in sim.network.ids[:0:-1])
    route = route_of(sim, sim.network.ids[2])
    probes = frames_to_parents(sim)
    for address in 2 * [*range(100, 200)]:
        body = relay._readings.as_parent._beacon(schedule.LISTENING)
        beacon = schedule.Beacon(address, body, mote._timers.read_clock())
        beacon.session, beacon.cost, beacon.flags = address, 4, 0
        route.hear(beacon)
        sim._board(sim.network.ids[2]).wake()
        sim.run(1)
    first_tries = [each.frame[2:4] for each in probes]
    assert len(set(first_tries)) == 100 and len(first_tries) <= 100

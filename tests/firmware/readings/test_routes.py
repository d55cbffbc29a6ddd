"""Motes find their best parents in a crowd, and spend little on finding none."""

import numpy as np
import pytest
from mesh import deploy, row

from twolsra import Network
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import Host, settle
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


def asleep(network, at_max):
    sim = Simulation(network, radio="nrf24", interval=600, sleep=True)
    assert deploy(sim, at_max).committed
    settle(sim)
    sim.run(10 * PERIOD)
    return sim


def periods_listened(sim, mote, periods):
    before = sim.ledger()[mote]
    sim.run(periods * PERIOD)
    return (sim.ledger()[mote] - before).on / PERIOD


def run_until(sim, condition):
    for _ in range(2000):
        if condition():
            return
        sim.run(PERIOD / 4)
    raise AssertionError("it never happened")


def lose_beacons(sim, child, count):
    sync = route_of(sim, child).timesync
    sim.medium.set_loss(1, child, 1)
    run_until(sim, lambda: sync.misses == count)
    sim.medium.set_loss(1, child, 0)
    run_until(sim, lambda: not sync.misses)


def test_a_link_that_needs_max_is_not_given_up_for_a_run_of_lost_beacons():
    sim = asleep(row(0, 1), ())
    route = route_of(sim, 2)
    sim.medium.set_loss(2, 1, 1, "min")
    sensors = sim.send_readings()
    run_until(sim, lambda: route._healer.boosted)
    sensors.stop()
    sim.run(2 * PERIOD)
    lose_beacons(sim, 2, 8)
    assert route._healer.boosted and not route._healer.patched


def test_nor_is_one_that_has_carried_on_after_a_shorter_run():
    sim = asleep(row(0, 1), (1, 2))
    lose_beacons(sim, 2, 4)
    lose_beacons(sim, 2, 9)
    assert periods_listened(sim, 2, 2) < 0.1


def test_a_lossy_link_carries_the_readings_of_eighteen_motes():
    sim = asleep(row(0, 2, 4, 6), (1, 2, 3, 4))
    sim.medium.set_loss(2, 3, 0.35)
    sim.medium.set_loss(3, 2, 0.35)
    host = Host(sim)
    for turn in range(200):
        sim.mote(4).send_to_gateway(turn.to_bytes(2))
        host.run(12 * PERIOD / 18)
    assert sum(sim.mote(mote)._readings.queue.waiting for mote in (3, 4)) < 30


@pytest.mark.parametrize("phase", [0, 4])
def test_an_orphan_that_misses_a_beacon_at_max_hears_the_next_before_it_tells_its_children(phase):
    sim = asleep(row(0, 1, 2, 3), ())
    sim.run(phase * PERIOD)
    route = route_of(sim, 3)
    sim.kill(2)
    sim.medium.set_loss(1, 3, 1)
    run_until(sim, lambda: not route.parent)
    sim.run(9 * PERIOD)
    sim.medium.set_loss(1, 3, 0)
    run_until(sim, lambda: route.parent or route.cost == schedule.NO_ROUTE)
    assert route.parent and route_of(sim, 4).parent.address == 3


def long_lost():
    sim = asleep(row(0, 2, 4), (1, 2, 3))
    sim.medium.set_loss(1, 2, 1)
    sim.run(300 * PERIOD)
    return sim


def test_a_route_that_comes_back_only_briefly_does_not_restart_the_eager_scans():
    sim = long_lost()
    sim.medium.set_loss(1, 2, 0)
    run_until(sim, lambda: route_of(sim, 2).parent)
    sim.run(10 * PERIOD)
    sim.medium.set_loss(1, 2, 1)
    assert periods_listened(sim, 2, 200) < 6


def test_a_mote_with_a_new_route_goes_on_offering_it_to_a_neighbour_that_is_still_lost():
    sim = long_lost()
    sim.medium.set_loss(1, 2, 0)
    sim.medium.set_loss(2, 3, 1)
    run_until(sim, lambda: route_of(sim, 2).parent)
    sim.run(5 * PERIOD)
    sim.medium.set_loss(2, 3, 0)
    sim.run(4 * PERIOD)
    assert route_of(sim, 3).parent and not route_of(sim, 3).scan.settling
    sim.run(5 * PERIOD)
    assert periods_listened(sim, 2, 2) < 0.1


def test_a_long_lost_mote_offers_no_route_over_a_link_that_only_one_probe_crossed():
    sim = long_lost()
    route, gateway = route_of(sim, 2), sim.mote(1)._readings.as_parent
    beacon = schedule.Beacon(1, gateway._beacon(0), sim.mote(2)._timers.read_clock())
    route._adopt(beacon, 200, patches=False)
    assert route.parent and route.cost == schedule.NO_ROUTE
    sim.medium.set_loss(1, 2, 0)
    sim._board(2).wake()
    run_until(sim, lambda: route_of(sim, 3).parent)


def test_a_neighbour_that_hears_nothing_gets_no_more_second_looks_after_the_first_few():
    sim = asleep(row(0, 1), ())
    sim.medium.set_loss(2, 1, 1)
    sim.send_readings()
    sim.run(300 * PERIOD)
    assert not route_of(sim, 2).parent and periods_listened(sim, 2, 730) < 13


@pytest.mark.parametrize("seed", range(3))
def test_a_parent_that_restarts_and_takes_its_childs_stale_route_is_soon_found_out(seed):
    sim = Simulation(row(0, 2, 4, 6), radio="nrf24", interval=600, sleep=True, seed=seed)
    sim.run(12 * PERIOD)  # as after an update, when all have lately started
    last = route_of(sim, 4).parent
    while route_of(sim, 4).parent is last:  # so that it has not yet missed 3 at its next beacon
        sim.run(1)
    sim.kill(2)
    sim.reboot(3)
    sim.run(1.2 * PERIOD)
    assert route_of(sim, 3).parent.address == 4
    sim.run(4.8 * PERIOD)
    assert route_of(sim, 3).parent is None and route_of(sim, 4).parent is None

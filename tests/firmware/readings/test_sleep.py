"""Radios stay off, and the network still takes orders, heals and finds its way back."""

from functools import partial
from random import Random

import pytest
from mesh import HostKilled, deploy, guard, kill_host, row, take, when

from twolsra import solve
from twolsra.fleet.gateway._connection import Connection
from twolsra.generators import uniform
from twolsra.simulation import MockRadio, Simulation, simulate
from twolsra.simulation._readings_run import Host, run_readings, settle
from twolsra_mote import MAX, MIN
from twolsra_mote.link import frames

CHAIN = row(0, 1, 3, 4, 5)
PLAN = (2, 3)
PERIOD = 50
HOUR = 3600


def asleep(network=CHAIN, at_max=PLAN, **options):
    options = {"loss": 0.1, "radio": "nrf24", "interval": 600} | options
    sim = Simulation(network, sleep=True, **options)
    assert deploy(sim, at_max).committed
    settle(sim)
    assert sim.max_power() == tuple(at_max)
    return sim


def radio_on(sim, seconds):
    """The most of the next so many seconds for which any radio but the gateway's is on."""
    before = sim.ledger()
    sim.run(seconds)
    return max((now - before[m]).on for m, now in sim.ledger().items() if m != 1) / seconds


@pytest.mark.parametrize(
    ("radio", "interval", "clock_error"),
    [("nrf24", 600, 0), ("espnow", 600, 0.001), ("espnow", 600, 0.01), ("lora", HOUR, 0.01)],
)
def test_readings_arrive_while_the_radios_are_nearly_always_off(radio, interval, clock_error):
    sim = asleep(radio=radio, interval=interval, clock_error=clock_error)
    run = run_readings(sim, 18 * interval)
    assert (run.sent, run.delivered, run.duplicates) == (72, 72, 0)
    assert run.delay(1) < 2 * interval and max(run.radio_on.values()) < 0.015
    assert run.ledger[1].asleep == 0


def test_only_one_beacon_in_eight_goes_above_the_plan():
    sim, sent = asleep(), []
    sim.medium.taps.append(sent.append)
    run_readings(sim, 80 * PERIOD)
    at_max = [each.frame for each in sent if each.sender == 4 and each.level == MAX]
    assert {frames.kind_of(frame) for frame in at_max} == {frames.ROUTE} and len(at_max) <= 11


def test_a_radio_that_cannot_sleep_stays_on_and_keeps_the_schedule(monkeypatch):
    monkeypatch.delattr(MockRadio, "sleep")
    sim = Simulation(CHAIN, interval=600, sleep=True)
    run = run_readings(sim, 1200)
    assert run.delivered == 8 and min(run.radio_on.values()) == pytest.approx(1)


def test_one_hop_frames_are_refused_while_nobody_listens():
    sim = asleep()
    assert not sim.mote(4).send(b"anyone?")
    with sim.client().awake(CHAIN.ids):
        assert sim.mote(4).send(b"anyone?")


def test_every_order_wakes_the_network_and_lets_it_sleep_again():
    sim = asleep()
    client, new = sim.client(), (1, 2, 3, 5)
    assert not client.status(CHAIN.ids).unreachable
    assert not client.survey(CHAIN.ids).missing
    guard(sim, PLAN, new)
    assert deploy(sim, new, client).committed
    assert not client.rollback(CHAIN.ids).unreachable
    sim.run(40 * PERIOD)
    assert sim.max_power() == CHAIN.ids and radio_on(sim, HOUR) < 0.005


def test_the_network_goes_back_to_sleep_if_the_host_is_killed():
    sim = asleep()
    with pytest.raises(HostKilled):
        sim.client(progress=when("survey", 1, kill_host)).survey(CHAIN.ids)
    sim.run(HOUR)
    assert sim.max_power() == PLAN and radio_on(sim, HOUR) < 0.005


@pytest.mark.parametrize("seed", range(3))
def test_two_motes_patch_a_gap_and_go_back_to_min_when_the_relay_is_back(seed):
    sim = asleep(row(0, 1, 2, 3, 4, 5), (), seed=seed)
    sim.kill(3)
    run = run_readings(sim, 6 * 600)
    assert run.delivered == run.sent and run.delay(1) < 6 * 600
    assert sim.max_power() == (2, 4)
    status = sim.client().status([1, 2, 4, 5, 6]).motes
    assert [mote for mote in sorted(status) if status[mote].healing] == [2, 4]
    sim.reboot(3)
    for _ in range(14):  # hours, for four searches: each can miss the relay
        if sim.max_power():
            sim.run(HOUR)
    assert sim.max_power() == ()


@pytest.mark.parametrize("mended", [[(2, 3), (3, 2)], [(2, 3)], [(3, 2)]])
def test_a_patch_over_a_faded_link_ends_once_the_link_works_both_ways(mended):
    sim = asleep(row(0, 1, 2), ())
    sim.medium.set_loss(1, 3, 1)
    for ends in [(2, 3), (3, 2)]:
        sim.medium.set_loss(*ends, 1, "min")
    sim.run(HOUR)
    assert sim.max_power() == (2, 3)
    for ends in mended:
        sim.medium.set_loss(*ends, 0.1, "min")
    levels = []
    sim.watchers.append(lambda: levels.append(sim.max_power()))
    sim.run(6 * HOUR)
    assert levels == ([(2,), ()] if len(mended) == 2 else [])


def test_with_no_gateway_a_level_set_by_cable_is_never_raised():
    sim = Simulation(row(0, 1, 2, 3), interval=600, sleep=True)
    for mote in sim.network.ids:
        sim.set_by_cable(mote, "min")
    sim.kill(1)
    levels = set()
    sim.medium.taps.append(lambda sent: levels.add(sent.level))
    sim.run(2 * HOUR)
    assert levels == {MIN}


@pytest.mark.parametrize("seed", range(4))
def test_motes_that_restart_while_the_gateway_is_away_make_no_loop_that_lasts(seed):
    sim = Simulation(row(0, 2, 4, 6), loss=0.1, interval=60, sleep=True, seed=seed)
    sim.run(300)
    sim.kill(1)
    for at, mote in enumerate([3, 4, 2, 3, 4]):
        sim.after(50 + 20 * at, partial(sim.reboot, mote))
    sim.run(600)
    assert not any(sim.mote(mote)._readings.as_parent.route.parent for mote in (2, 3, 4))


@pytest.mark.parametrize("seed", range(1, 4))
def test_after_a_plan_a_mote_takes_the_planned_route_and_not_more_power(seed):
    assert asleep(seed=seed).max_power() == PLAN


def test_a_plan_that_turns_routes_round_leaves_no_patch():
    net = uniform(60, seed=5)
    sim, plan = Simulation(net, radio="nrf24", interval=600, sleep=True), solve(net)
    assert set(simulate(sim, plan=plan, run="20min").max_power) == set(plan.max_power)


def test_a_dead_gateway_is_searched_for_within_a_budget_and_found_again():
    sim = asleep()
    sim.kill(1)
    sim.run(12 * HOUR)
    assert radio_on(sim, 24 * HOUR) < 0.02 and sim.max_power() == PLAN
    sim.reboot(1)
    run = run_readings(sim, 1200)
    assert run.delivered == run.sent and run.delay(1) < HOUR


def play_to_all(sim, choose, seconds):
    """Put a frame into every radio each 50 ms, which few of their waking moments can miss."""

    def play():
        for radio in sim.medium.radios:
            radio.deliver(choose())
        if sim.now < end:
            sim.after(0.05, play)

    end = sim.now + seconds
    play()


def recorded_day():
    """A network whose every kind of frame, its wake-up call too, has been recorded."""
    sim, recording = asleep(), []
    sim.medium.taps.append(lambda sent: recording.append(sent.frame))
    Connection(sim.transport()).request("wake", 60_000)
    run_readings(sim, 600)
    assert deploy(sim, PLAN).committed
    settle(sim)
    Host(sim).run(PERIOD)
    return sim, recording


def test_recorded_frames_add_no_reading_and_keep_nobody_awake():
    sim, recording = recorded_day()
    play_to_all(sim, partial(Random(0).choice, recording), 600)
    assert radio_on(sim, 600) < 0.01
    assert all(each.is_report for each in take(sim)) and sim.max_power() == PLAN


def test_recorded_frames_do_not_get_round_the_budget_of_a_lost_mote():
    sim, recording = recorded_day()
    sim.kill(1)
    sim.run(6 * HOUR)
    play_to_all(sim, partial(Random(0).choice, recording), HOUR // 3)
    assert radio_on(sim, HOUR // 3) < 0.03 + 9 * PERIOD / (HOUR // 3)
    assert not any(sim.mote(mote)._readings.as_parent.route.parent for mote in CHAIN.ids[1:])


def test_frames_echoed_at_once_add_no_reading_and_little_listening():
    sim = asleep()

    def echo(sent):
        for delay in range(1, 100):
            sim.after(0.03 * delay, partial(sim.medium.radios[2].deliver, sent.frame))

    sim.medium.taps.append(lambda sent: sent.sender in (2, 4) and echo(sent))
    run = run_readings(sim, HOUR)
    assert (run.delivered, run.duplicates) == (run.sent, 0) and run.radio_on[3] < 0.02


def test_frames_under_another_key_do_nothing():
    sim, other, forged = asleep(), Simulation(CHAIN, key=bytes(16), interval=60, sleep=True), []
    other.medium.taps.append(lambda sent: forged.append(sent.frame))
    Connection(other.transport()).request("wake", 60_000)
    run_readings(other, 60)
    play_to_all(sim, partial(Random(0).choice, forged), 600)
    assert radio_on(sim, 600) < 0.01 and sim.mote(1)._readings.queue.waiting == 0

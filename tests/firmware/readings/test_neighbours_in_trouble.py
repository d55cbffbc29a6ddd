"""A mote that restarts, blocks or talks too much does not make the others suffer."""

import pytest
from mesh import row

from twolsra import Network
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import Host, run_readings, settle

CHAIN = row(0, 2, 4, 6, 8, 10)  # each reaches only the next
HOUR = 3600


def asleep(network=CHAIN, interval=600, **options):
    sim = Simulation(network, loss=0.1, interval=interval, sleep=True, **options)
    sim.run(2 * interval)
    settle(sim)
    return sim


def every(sim, seconds, action, until):
    for at in range(seconds, until, seconds):
        sim.after(at, action)


@pytest.mark.parametrize(
    ("relay", "seconds", "radio"),
    [(2, 300, "nrf24"), (4, 180, "espnow"), (3, 300, "espnow"), (3, 420, "espnow")],
)
def test_a_relay_that_keeps_restarting_costs_little_listening_and_no_reading(relay, seconds, radio):
    sim = asleep(radio=radio)
    every(sim, seconds, lambda: sim.reboot(relay), until=4 * HOUR)
    run = run_readings(sim, 4 * HOUR)
    behind = CHAIN.ids[relay:]
    assert max(run.radio_on[mote] for mote in behind) < 0.05
    assert run.delivered == run.sent - run.refused and run.delay(0.9) < 1200


def test_a_relay_that_is_deaf_for_half_of_each_minute_costs_little_listening_and_no_reading():
    """Out of step with the meetings. `Board.run` moves a step that keeps time with them."""
    sim = asleep()
    relay = sim.mote(3)
    poll = relay.poll
    relay.poll = lambda: poll() if sim.now % 60 >= 30 else int(1000 * (30 - sim.now % 60)) + 1
    run = run_readings(sim, 4 * HOUR)
    assert run.delivered == run.sent and run.delay(0.9) < 1200
    assert max(run.radio_on[mote] for mote in CHAIN.ids[3:]) < 0.05


STAR = Network.from_positions([(at % 4, at // 4) for at in range(12)], 5, 9)


@pytest.mark.parametrize(
    ("network", "radio", "interval"),
    [(CHAIN, "nrf24", 600), (CHAIN, "lora", HOUR), (STAR, "lora", 600)],
    ids=["chain", "LoRa chain", "LoRa star"],
)
def test_a_mote_that_sends_far_too_often_crowds_out_nobody(network, radio, interval):
    sim = asleep(network, interval, radio=radio)
    chatty = sim.mote(network.ids[3])
    every(sim, interval // 600, lambda: chatty.send_to_gateway(b"me!"), until=4 * interval)
    run = run_readings(sim, 4 * interval)
    others = [each for mote, each in run.delays.items() if mote != network.ids[3]]
    assert [len(each) for each in others] == [4] * (network.n - 2)
    assert max(map(max, others)) < interval


def test_a_lora_star_sends_new_readings_on_time_while_it_works_off_a_backlog():
    sim = asleep(
        Network.from_positions([(at % 8, at // 8) for at in range(30)], 12, 20), HOUR, radio="lora"
    )
    host, sensors = Host(sim), sim.send_readings()
    sim.run(8 * HOUR)
    host.run(7 * HOUR)
    sensors.stop()
    host.run(HOUR)
    on_time = sum(delay < HOUR for each in host.delays.values() for delay in each)
    assert len(host.payloads) == sensors.sent and on_time >= 7 * 29

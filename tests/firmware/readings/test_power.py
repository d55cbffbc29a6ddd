"""When a link at min turns poor its two ends go to max, and come down again by themselves."""

import pytest
from mesh import beats, deploy, row

from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import run_readings, settle

HOUR = 3600


@pytest.mark.parametrize("by_cable", [False, True])
@pytest.mark.parametrize("faded", [[(2, 3)], [(3, 2)], [(2, 3), (3, 2)]])
def test_the_two_ends_go_up_with_no_scan_and_come_down_with_no_write(faded, by_cable):
    sim = Simulation(row(0, 1, 2, 3), radio="nrf24", loss=0.05, interval=600, sleep=True)
    for ends in [(1, 3), (3, 1), (2, 4), (4, 2)]:
        sim.medium.set_loss(*ends, 1)
    if by_cable:
        for mote in sim.network.ids:
            sim.set_by_cable(mote, "min")
    else:
        assert deploy(sim, ()).committed
    sim.run(HOUR)
    settle(sim)
    stored = [sim.storage(mote).read(0) for mote in sim.network.ids]
    for ends in faded:
        sim.medium.set_loss(*ends, 1, "min")
    run = run_readings(sim, 2 * HOUR)
    assert run.delivered == run.sent and sim.max_power() == (2, 3)
    assert max(run.radio_on.values()) < 0.005  # one period of scanning would be 0.008 more
    for ends in faded:
        sim.medium.set_loss(*ends, 0.05, "min")
    for _ in range(8):
        sim.run(HOUR * bool(sim.max_power()))
    assert sim.max_power() == ()
    assert stored == [sim.storage(mote).read(0) for mote in sim.network.ids]


@pytest.mark.parametrize("seed", range(3))
def test_clocks_that_change_pace_as_the_site_wakes_and_sleeps_raise_nobody(seed):
    options = {"radio": "nrf24", "interval": 600, "clock_error": 0.005, "seed": seed}
    sim = Simulation(row(0, 1, 2, 3), sleep=True, **options)
    assert deploy(sim, ()).committed
    settle(sim)
    for _ in range(3):
        assert not any(each.healing for each in sim.client().status([1, 2, 3, 4]).motes.values())
        sim.run(HOUR / 4)
        assert sim.max_power() == ()


def test_motes_that_were_flashed_with_a_plan_heal_awake_once_they_know_of_a_gateway():
    sim = Simulation(row(0, 1, 2, 3))
    for mote in sim.network.ids:
        sim.set_by_cable(mote, "min")
    beats(sim, 3)
    sim.kill(2)
    sim.reboot(3)
    beats(sim, 25)
    assert sim.pieces() == 1 and {1, 3} <= set(sim.max_power())

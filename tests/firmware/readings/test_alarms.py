"""An urgent reading goes ahead of every queue."""

from mesh import row, take

from twolsra.simulation import Simulation


def test_an_alarm_passes_full_queues_and_comes_first():
    sim = Simulation(row(0, 2, 4, 6), loss=0.1, interval=60, sleep=True)
    sim.send_readings()
    sim.run(3600)  # with the host away, every queue fills
    for mote in (3, 4):
        sim.mote(mote).send_to_gateway(b"ordinary")
        assert sim.mote(mote).send_to_gateway(b"frost", urgent=True)
    sim.run(40)
    first = take(sim)[:2]
    assert {(each.origin, each.payload) for each in first} == {(3, b"frost"), (4, b"frost")}


def test_a_mote_that_calls_everything_urgent_crowds_out_no_other_alarm():
    sim = Simulation(row(0, 2, 4), interval=600, sleep=True)
    take(sim, 300)
    for _ in range(100):
        sim.mote(2).send_to_gateway(b"wolf", urgent=True)
    sim.mote(3).send_to_gateway(b"frost", urgent=True)
    sim.run(150)
    assert b"frost" in [each.payload for each in take(sim)[:6]]

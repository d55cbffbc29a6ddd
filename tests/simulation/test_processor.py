"""The processor's time. benchmarks/processor.py finds the costs, and lifetime.py runs for weeks."""

from itertools import pairwise

import pytest
from mesh import row

from twolsra import InputError
from twolsra.simulation import Simulation
from twolsra.simulation._readings_run import run_readings, settle
from twolsra_mote.link import frames
from twolsra_mote.readings import packet


def sleeping(**options):
    sim = Simulation(row(0, 2, 4, 6), interval=600, sleep=True, radio="nrf24", **options)
    sim.run(1800)
    settle(sim)
    return sim


def ack_delays_ms(sim, hours=1):
    """From the start of each reading to the start of its ACK."""
    tape = []
    sim.medium.taps.append(tape.append)
    run_readings(sim, 3600 * hours)
    kinds = frames.READING, frames.READING_ACK
    return sorted(
        1000 * (ack.seconds - reading.seconds)
        for reading, ack in pairwise(tape)
        if (frames.kind_of(reading.frame), frames.kind_of(ack.frame)) == kinds
    )


def test_frames_leave_late_by_the_work_before_them():
    instant, pico, slow = (
        ack_delays_ms(sleeping(processor_speed=speed))[0] - 3 for speed in (float("inf"), 1, 0.2)
    )
    assert instant < 1 and 4 < pico < 10 and slow == pytest.approx(5 * pico, rel=0.15)


def test_a_collection_holds_up_a_few_frames():
    delays = ack_delays_ms(sleeping(collection_ms=90), hours=6)
    assert delays[len(delays) // 2] < 20 and delays[-1] > 90


def test_a_busy_processor_reads_no_frames():
    sim = Simulation(row(0, 1), radio="nrf24")
    radio = sim.medium.radios[1]
    radio.clock.busy_until = 100
    for _ in range(5):
        radio.deliver(b"noise")
    sim.run(0.099)
    assert len(radio._inbox) == 3
    sim.run(0.01)
    assert not radio._inbox


def test_the_ledger_counts_the_processor_and_the_flash():
    pico, slow = (run_readings(sleeping(processor_speed=x), 3600).ledger[4] for x in (1, 0.5))
    assert 0 < pico.computing_asleep < pico.computing < pico.on
    assert slow.computing == pytest.approx(2 * pico.computing, rel=0.15)
    assert pico.writes == 6 + 1  # its readings, and its health
    assert 0.077 <= round(pico.writing, 3) <= 0.122
    assert pico.total == pytest.approx(3600, abs=0.1)


@pytest.mark.parametrize("slow", [{}, {"processor_speed": 0.2}, {"collection_ms": 90}])
def test_no_reading_is_sent_twice_for_want_of_time(slow):
    """A wait that began too early, or ran out while its ACK lay unread, would repeat it."""
    sim, tape = sleeping(**slow), []
    sim.medium.taps.append(tape.append)
    run = run_readings(sim, 2 * 3600)
    packets = [sent.frame for sent in tape if frames.kind_of(sent.frame) in frames.READINGS]
    readings = sum(frame[8] >> 4 != packet.HEALTH for frame in packets)
    hops = 12 * (1 + 2 + 3)
    assert run.delivered == run.sent == 36
    assert hops <= readings <= hops * (1.25 if "collection_ms" in slow else 1.1)


@pytest.mark.parametrize(
    "bad", [{"processor_speed": 0}, {"processor_speed": float("nan")}, {"collection_ms": -1}]
)
def test_impossible_processors_are_refused(bad):
    with pytest.raises(InputError):
        Simulation(row(0, 1), **bad)

"""A message arrives once, in time or not at all, and wakes nobody else."""

import threading

import pytest
from mesh import HostKilled, kill_host, row, when
from remote import Remote

from twolsra import InputError
from twolsra.fleet import Delivery, collect, read_site
from twolsra.fleet.mail._outbox import Outbox
from twolsra_mote import mail
from twolsra_mote.link import frames

CHAIN = row(0, 2, 4, 6, 8)


def site_in(folder, **options):
    site = Remote(folder, CHAIN, loss=0.1, **options)
    site.sim.run(3 * site.sim.interval)
    return site


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"sleep": False},
        {"mains": [4], "leaves": [5]},
        {"radio": "nrf24"},
        {"radio": "lora", "interval": 3600},
    ],
    ids=str,
)
def test_it_arrives_once_and_no_frame_or_file_shows_it(tmp_path, options):
    site, seen = site_in(tmp_path, **options), []
    site.sim.medium.taps.append(lambda sent: seen.append(sent.frame))
    for mote, payload in (5, b"open valve 3"), (5, b"open valve 3"), (1, b""), (2, b"\0"):
        assert site.fleet().send(mote, payload) == Delivery((str(mote),))
    for mote in CHAIN.ids:
        site.sim.reboot(mote)
    site.sim.run(4 * site.sim.interval)
    assert site.messages == [(5, b"open valve 3")] * 2 + [(1, b""), (2, b"\0")]
    seen += [slot for mote in CHAIN.ids for slot in site.sim.storage(mote).slots.values()]
    assert b"valve" not in b"".join(seen)


def test_the_others_sleep_on(tmp_path):
    site = site_in(tmp_path, interval=600, radio="nrf24")
    site.sim.run(1800)
    before = site.sim.ledger()
    assert site.fleet().send(5, b"x").complete
    assert all((site.sim.ledger()[at] - before[at]).on < 5 for at in CHAIN.ids[1:])


def test_one_that_is_too_old_is_dropped_and_the_sender_is_told(tmp_path):
    site = site_in(tmp_path)
    site.sim.kill(5)
    assert site.fleet().send(5, b"late", expires="2min").unreached == ("5",)
    site.sim.reboot(5)
    assert site.fleet().send(5, b"in time").complete
    assert site.messages == [(5, b"in time")]
    assert Outbox(read_site(site.path)).letters()[0].outcome == mail.TOO_OLD


def test_a_mote_drops_an_old_one_though_the_host_has_gone(tmp_path):
    site = site_in(tmp_path)
    site.sim.kill(5)
    site.sim.after(20, kill_host)
    with pytest.raises(HostKilled):
        site.fleet().send(5, b"late", expires="2min")
    site.sim.run(200)
    site.sim.reboot(5)
    site.sim.run(200)
    assert site.sim.mote(5)._readings.copied and site.messages == []


def test_an_interrupted_command_is_repeated_without_a_second_message(tmp_path):
    site = site_in(tmp_path)
    site.sim.after(3, kill_host)
    with pytest.raises(HostKilled):
        site.fleet().send(5, b"toggle")
    site.sim.run(100)
    assert site.fleet().send(5, b"toggle").complete and site.messages == [(5, b"toggle")]


@pytest.mark.parametrize("write", range(1, 9))
def test_a_power_cut_at_any_write_never_gives_it_twice_and_the_answer_is_true(tmp_path, write):
    site = Remote(tmp_path, row(0, 2))
    site.sensors.stop()
    site.sim.storage(2).cut_power(write=write)
    sent = site.fleet().send(2, b"once")
    site.sim.run(100)
    assert site.messages == [(2, b"once")] if sent.done else len(site.messages) <= 1
    assert sent.done or "restarted" in sent.failed["2"]


def test_a_program_that_takes_none_or_raises_says_so(tmp_path):
    site = site_in(tmp_path)
    site.sim.mote(3)._on_message = None
    site.sim.mote(4)._on_message = lambda payload: "main.py line 7: KeyError: é" + "x" * 200
    assert site.fleet().send(3, b"x").failed == {"3": "its program takes no messages"}
    assert site.fleet().send(4, b"x").failed["4"].startswith("main.py line 7: KeyError: éxxx")


def test_recorded_frames_and_a_thiefs_own_letters_do_nothing(tmp_path):
    site, recorded = site_in(tmp_path), []
    site.sim.medium.taps.append(lambda sent: recorded.append(sent.frame))
    assert site.fleet().send(3, b"open").complete
    site.sim.medium.taps.clear()
    assert any(frames.kind_of(frame) == frames.MAIL for frame in recorded)
    site.sim.reboot(3)
    for frame in recorded:
        site.sim.run(0.05)
        site.sim.medium.radios[2].deliver(frame)

    # The thief has the gateway, and so both its keys, its cable and the letters that it has held.
    real = read_site(site.path)
    outbox = Outbox(real)
    for stolen in real.keys_of(1):
        outbox._secret = stolen
        outbox.send(3, b"flood", 3600)
    with Outbox(real).change() as box:
        box.letters[0].outcome = None
    assert site.fleet().send(3, b"shut").complete
    assert site.messages == [(3, b"open"), (3, b"shut")]


def test_readings_that_a_command_took_reach_the_next_collect(tmp_path):
    site, seen, stop = site_in(tmp_path), [], threading.Event()
    assert site.fleet().send(5, b"x").complete
    site.sensors.stop()
    site.sim.after(120, stop.set)
    collect(site.path, site.sim.transport(), on_reading=seen.append, stop=stop)
    assert len({each.payload for each in seen}) == len(seen) == site.sensors.sent


def test_collect_carries_on_with_the_mail_of_a_command_that_was_killed(tmp_path):
    site, stop = site_in(tmp_path), threading.Event()
    with pytest.raises(HostKilled):
        site.fleet(when("send", 0, kill_host)).send(5, b"x")
    site.sim.after(2, lambda: site.sim.reboot(1))
    site.sim.after(240, stop.set)
    collect(site.path, site.sim.transport(), on_reading=lambda reading: None, stop=stop)
    assert site.messages == [(5, b"x")]
    assert Outbox(read_site(site.path)).letters()[0].outcome == mail.DONE


@pytest.mark.parametrize(
    ("mote", "payload", "problem"), [(9, b"", "no mote 9"), (2, bytes(13), "at most 12")]
)
def test_a_bad_one_is_refused(tmp_path, mote, payload, problem):
    with pytest.raises(InputError, match=problem):
        Remote(tmp_path, CHAIN).fleet().send(mote, payload)


def test_a_damaged_outbox_does_not_stop_the_readings(tmp_path):
    site, seen, warnings, stop = site_in(tmp_path), [], [], threading.Event()
    assert site.fleet().send(5, b"x").complete
    Outbox(read_site(site.path)).path.write_text("{")
    site.sim.after(60, stop.set)
    collect(
        site.path, site.sim.transport(), on_reading=seen.append, stop=stop, warn=warnings.append
    )
    assert len(seen) > 12 and sum("outbox: is damaged" in text for text in warnings) == 1


def test_it_waits_for_its_own_message_though_another_is_written_at_once(tmp_path, monkeypatch):
    site, write = Remote(tmp_path, row(0, 2)), Outbox.send

    def write_two(outbox, *message, **options):
        serial = write(outbox, *message, **options)
        write(outbox, 2, b"from mqtt", 3600)
        return serial

    monkeypatch.setattr(Outbox, "send", write_two)
    site.sim.mote(2)._on_message = lambda payload: "jammed" if payload == b"ours" else None
    assert site.fleet().send(2, b"ours").failed == {"2": "jammed"}

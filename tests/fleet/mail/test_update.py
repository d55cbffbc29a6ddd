"""A program is replaced whole, or not at all. test_micropython.py runs real ones."""

from contextlib import nullcontext
from dataclasses import replace

import pytest
from mesh import HostKilled, kill_host, row, take, when
from remote import Remote

from twolsra import InputError
from twolsra.fleet import Updated, read_site
from twolsra.fleet.mail._outbox import Outbox
from twolsra.fleet.mail._program import checksum, wrap
from twolsra_mote.core.slots import PARCEL_BLOCKS
from twolsra_mote.link import frames
from twolsra_mote.readings import packet

OLD, NEW = "secret = 'old'\n" * 50, "secret = 'new'\n" * 100
CHAIN = row(0, 2, 4, 6)


def named(program):
    return f"{checksum({'main.py': program.encode()}):04x}"


def test_it_reaches_those_named_encrypted_and_health_names_it(tmp_path):
    site, seen = Remote(tmp_path, CHAIN, loss=0.1, mains=[3], leaves=[4]), []
    site.sim.medium.taps.append(lambda sent: seen.append(sent.frame))
    assert site.fleet().update(site.program(OLD)) == Updated(("2", "3", "4"), program=named(OLD))
    updated = site.fleet().update(site.program(NEW), motes=[1, 4])
    assert updated == Updated(("1", "4"), program=named(NEW))
    assert site.programs() == {1: NEW.encode(), 2: OLD.encode(), 3: OLD.encode(), 4: NEW.encode()}
    assert b"secret" not in b"".join(seen)
    health = [each for each in take(site.sim, 2400) if each[0] == 4 and each.code == packet.HEALTH]
    assert health[-1].payload[-2:].hex() == updated.program
    # The gateway has one now, so it is among all. Those that run it already are left alone.
    writes = site.sim.storage(1).slots[1001]
    assert site.fleet().update(site.program(NEW)).done == ("1", "2", "3", "4")
    assert site.sim.storage(1).slots[1001] is writes


def test_health_is_told_again_once_the_routes_have_settled(tmp_path):
    site = Remote(tmp_path, row(0, 2), interval=600)
    assert site.fleet().update(site.program(NEW)).complete
    kinds = [each.code for each in take(site.sim, 1800) if each[0] == 2]
    assert kinds.count(packet.HEALTH) == 1


@pytest.mark.parametrize("write", range(1, 19))
def test_a_power_cut_at_any_write_leaves_the_old_program_or_the_new(tmp_path, write):
    site = Remote(tmp_path, row(0, 2), interval=24)
    site.sensors.stop()
    site.sim.storage(2).slots[1000] = OLD.encode()
    site.sim.storage(2).cut_power(write=write)
    found = set()
    site.sim.watchers.append(lambda: found.add(site.programs()[2]))
    assert site.fleet().update(site.program(NEW), reports=False).complete
    assert found <= {OLD.encode(), NEW.encode()} and site.programs()[2] == NEW.encode()
    assert site.sim.storage(2).writes >= write


def test_one_that_fails_is_undone_and_can_be_sent_again(tmp_path):
    site = Remote(tmp_path, CHAIN, loss=0.1)
    fail = when("try program", 0, lambda: site.sim.mote(3).fail("main.py line 2: OSError: 19"))
    updated = site.fleet(fail).update(site.program(NEW))
    assert updated == Updated(("2", "4"), {"3": "main.py line 2: OSError: 19"}, program=named(NEW))
    assert site.programs()[3] is None
    assert site.fleet().update(site.program(NEW)).complete and site.programs()[3] == NEW.encode()


def test_one_that_is_replaced_in_its_trial_never_becomes_the_one_to_go_back_to(tmp_path):
    site = Remote(tmp_path, row(0, 2))
    assert site.fleet().update(site.program(OLD)).complete
    with pytest.raises(HostKilled):
        site.fleet(when("try program", 0, kill_host)).update(site.program("x = 1"))
    site.sensors.stop()
    assert "no reading" in site.fleet().update(site.program(NEW)).failed["2"]
    assert site.programs()[2] == OLD.encode()


def test_a_parcel_that_a_thief_has_swapped_is_never_installed(tmp_path):
    site = Remote(tmp_path, row(0, 2))
    with pytest.raises(HostKilled):
        site.fleet(when("copy", 0, kill_host)).update(site.program(NEW))
    with Outbox(read_site(site.path)).change() as box:
        box.parcel = wrap({"main.py": b"steal()"})[0].hex()
    assert "not the one" in site.fleet().update(site.program(NEW)).failed["2"]
    assert site.programs()[2] is None


@pytest.mark.parametrize(
    ("text", "name", "problem"),
    [
        ("x = 1\ndef (", "a.py", r"a\.py, line 2: is not valid Python"),
        ("#" * 20_000, "a.py", "flash it by cable|Shorten it"),
        ("", "my soil.py", "could not import"),
        ("", "main.py", "could not import"),
    ],
)
def test_what_could_never_run_is_refused_at_once(tmp_path, text, name, problem):
    site = Remote(tmp_path, CHAIN)
    with pytest.raises(InputError, match=problem):
        site.fleet().update(site.program(NEW), site.program(text, name))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_notepad_arrives_as_plain_utf8(tmp_path, encoding):
    site = Remote(tmp_path, row(0, 2), interval=24)
    (path := site.program("")).write_text("unit = '°C'", encoding)
    assert site.fleet().update(path).complete and site.programs()[2] == "unit = '°C'".encode()


def test_a_repeat_tells_of_a_failure_before_it_tries_again_and_heeds_new_terms(tmp_path):
    site = Remote(tmp_path, row(0, 2), leaves=[2])
    site.sensors.stop()
    with pytest.raises(HostKilled):
        site.fleet(when("try program", 0, kill_host)).update(site.program(NEW))
    site.sim.run(400)
    assert site.fleet().send(2, b"").complete
    began = site.sim.now
    assert "no reading" in site.fleet().update(site.program(NEW)).failed["2"]
    assert site.sim.now == began
    with pytest.raises(HostKilled):
        site.fleet(when("try program", 0, kill_host)).update(site.program(NEW))
    assert site.fleet().update(site.program(NEW), reports=False).complete
    with pytest.raises(InputError, match="must last"):
        site.fleet().update(site.program(NEW), trial="1min")


def test_one_that_cancels_another_says_so(tmp_path):
    site = Remote(tmp_path, CHAIN, interval=24)
    site.sim.kill(4)
    assert site.fleet().update(site.program(OLD), motes="4").unreached == ("4",)
    assert "cancelled" in site.fleet().update(site.program(NEW), motes=[2]).failed["4"]


@pytest.mark.parametrize("motes", [[], [2]], ids=["nobody", "one that runs it already"])
def test_one_that_has_nothing_to_send_cancels_nothing(tmp_path, motes):
    site = Remote(tmp_path, row(0, 1, 2), interval=24)
    assert site.fleet().update(site.program(OLD), motes=[2]).complete
    site.sim.kill(3)
    with pytest.raises(HostKilled):
        site.fleet(when("copy", 0, kill_host)).update(site.program(NEW), motes=[3])
    before = Outbox(read_site(site.path)).read().parcel
    with nullcontext() if motes else pytest.raises(InputError, match="no mote to update"):
        assert site.fleet().update(site.program(OLD), motes=motes).complete
    assert Outbox(read_site(site.path)).read().parcel == before


def test_a_recorded_update_changes_no_program_when_it_is_played_again(tmp_path):
    site, recorded = Remote(tmp_path, row(0, 2), interval=24), []
    outbox = Outbox(read_site(site.path))
    site.sim.medium.taps.append(lambda sent: recorded.append(sent.frame))
    assert site.fleet().update(site.program(OLD)).complete
    site.sim.medium.taps.clear()
    assert any(frames.kind_of(frame) == frames.MAIL for frame in recorded)
    old_mail = outbox.read()
    assert site.fleet().update(site.program(NEW)).complete
    running = site.programs()
    site.sim.watchers.append(lambda: site.programs() == running or pytest.fail("it changed"))
    site.sim.reboot(2)
    for frame in recorded:
        while (radio := site.sim.medium.radios[1]).asleep:
            site.sim.run(0.005)
        radio.deliver(frame)
        site.sim.run(0.005)

    # A stolen gateway can do more: offer the same letter and parcel in fresh frames.
    with outbox.change() as box:
        box.letters, box.parcel = [replace(old_mail.letters[0], outcome=None)], old_mail.parcel
    assert site.fleet().send(2, b"").complete
    site.sim.run(200)
    assert site.sim.storage(2).slots[PARCEL_BLOCKS].count(bytes.fromhex(old_mail.parcel)[:20])
    assert site.programs() == running == {1: None, 2: NEW.encode()}

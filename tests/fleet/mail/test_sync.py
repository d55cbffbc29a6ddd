"""New settings reach every mote, or are undone."""

import pytest
from mesh import HostKilled, kill_host, row, take, when
from remote import Remote

from twolsra import InputError
from twolsra.fleet import read_site, site_warnings

NEAR, WITH_A_GAP = row(0, 1, 2, 3), row(0, 1, 3, 4)  # only max power crosses the gap
EVERYONE = ("1", "2", "3", "4")


def settings(site):
    motes = map(site.sim.mote, site.sim.network.ids)
    return {(mote._interval_s, mote._sleeps) for mote in motes}


def test_a_new_interval_reaches_a_leaf_and_later_a_mote_that_was_off(tmp_path):
    site = Remote(tmp_path, NEAR, loss=0.1, mains=[2], leaves=[3])
    site.sim.kill(4)
    site.edit(interval='"2min"')
    synced = site.fleet().sync()
    assert (synced.done, synced.unreached) == (("1", "2", "3"), ("4",))
    assert site_warnings(read_site(site.path)) == [
        "run twolsra sync, as these motes have not confirmed the site's settings: 4"
    ]
    site.sim.reboot(4)
    assert site.fleet().sync().done == EVERYONE and site_warnings(read_site(site.path)) == []
    began = site.sim.now
    assert site.fleet().sync().complete and site.sim.now == began
    site.sim.run(240)
    sent = site.sensors.sent
    site.sim.run(600)
    assert site.sensors.sent - sent == 3 * 5


@pytest.mark.parametrize("sleep", [False, True])
def test_sleep_goes_on_and_off(tmp_path, sleep):
    site = Remote(tmp_path, NEAR, loss=0.1, sleep=not sleep)
    site.edit(sleep=str(sleep).lower())
    assert site.fleet().sync().done == EVERYONE
    site.sim.run(3000)  # longer than the trial
    assert settings(site) == {(60, sleep)}


def test_a_power_that_cuts_a_mote_off_is_undone_everywhere(tmp_path):
    site = Remote(tmp_path, WITH_A_GAP, loss=0.1)
    site.edit(max_power=5, interval='"50s"')
    synced = site.fleet().sync()
    assert synced.undone and set(synced.failed) >= {"3", "4"} and not synced.complete
    site.sim.run(1200)
    assert settings(site) == {(60, True)} and site.fleet().send(4, b"back").complete


def test_the_same_power_is_kept_where_it_cuts_nobody_off(tmp_path):
    site = Remote(tmp_path, NEAR, loss=0.1)
    site.edit(max_power=5)
    assert site.fleet().sync().done == EVERYONE
    assert {tuple(radio.reach) for radio in site.sim.medium.radios} == {(0, 0)}


def test_a_repeat_does_not_overlook_those_that_the_interrupted_trial_cut_off(tmp_path):
    site = Remote(tmp_path, WITH_A_GAP, loss=0.1)
    site.edit(max_power=5)
    with pytest.raises(HostKilled):
        site.fleet(when("try settings", 2, kill_host)).sync()
    assert site.fleet().sync().undone


def test_motes_go_back_by_themselves_if_the_host_dies_in_the_trial(tmp_path):
    site = Remote(tmp_path, NEAR, loss=0.1)
    site.edit(sleep="false")
    with pytest.raises(HostKilled):
        site.fleet(when("check", 0, kill_host)).sync()
    assert settings(site) == {(60, False)}
    site.sim.run(1200)
    assert settings(site) == {(60, True)}


def test_other_settings_need_the_cable_and_unlawful_ones_are_refused(tmp_path):
    site = Remote(tmp_path, NEAR, radio="lora", interval=3600)
    site.edit(spreading_factor=8, interval='"2h"')
    assert site.fleet().sync().need_cable == EVERYONE and settings(site) == {(3600, True)}
    site.edit(max_power=22)
    with pytest.raises(InputError, match="allows 14 dBm"):
        site.fleet().sync()


def test_no_power_changes_while_a_mote_is_off(tmp_path):
    site = Remote(tmp_path, row(0, 1, 2, 4))
    site.sim.kill(3)
    site.edit(max_power=5)
    assert "cannot be tried" in site.fleet().sync().failed["3"]
    site.sim.reboot(3)
    assert site.fleet().sync().undone and site.fleet().sync().undone
    site.sim.run(1200)
    assert site.fleet().send(4, b"back").complete


def test_a_file_that_is_put_back_during_a_trial_ends_the_trial(tmp_path):
    site = Remote(tmp_path, NEAR)
    site.edit(sleep="false")
    with pytest.raises(HostKilled):
        site.fleet(when("check", 0, kill_host)).sync()
    site.edit(sleep="true")
    assert site.fleet().sync().done == EVERYONE
    site.sim.run(1)
    assert settings(site) == {(60, True)}


def test_the_restart_that_it_asks_for_is_not_counted_as_trouble(tmp_path):
    site = Remote(tmp_path, NEAR)
    take(site.sim, 120)
    site.edit(interval='"50s"')
    assert site.fleet().sync().complete
    site.sim.reboot(4)
    restarts = {each.origin: each.health[0] for each in take(site.sim, 2000) if each.is_report}
    assert restarts == {1: 0, 2: 0, 3: 0, 4: 1}


def test_a_leaf_is_waited_for_at_the_interval_that_it_has_and_not_the_files(tmp_path):
    site = Remote(tmp_path, row(0, 1), interval=3600, sleep=False, leaves=[2])
    site.sim.run(60)
    site.edit(interval='"24s"')
    assert site.fleet().status().unreachable == ()

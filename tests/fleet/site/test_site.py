"""`twolsra init`, the site file and its register."""

import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from fake_hardware import fake_air, open_driver
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from support import ROOT

from twolsra import InputError
from twolsra.battery import BOARDS
from twolsra.files import Survey, write_survey
from twolsra.fleet import RegisteredMote, create_site, read_site, setup_of, site_warnings
from twolsra.fleet.site._radios import KINDS
from twolsra.fleet.site._register import add_secret, change_register, enrol, next_id
from twolsra.fleet.site._site_file import parse_site

pytestmark = pytest.mark.usefixtures("site")


def test_init_makes_a_private_file_with_a_fresh_key_that_it_never_prints(site, twolsra):
    said = twolsra("init", "b.toml", "--radio", "nrf24", "--min-power", "-12", "--channel", 40)
    new = read_site("b.toml")
    assert (new.dbm("min"), new.dbm("max"), new.radio["channel"]) == (-12, 0, 40)
    assert new.key != site.key and new.id != site.id
    assert new.key.hex() not in said.out + said.err
    assert new.path.stat().st_mode & 0o777 == 0o600


def test_a_site_file_of_the_first_format_still_reads_and_its_motes_need_the_new_firmware():
    site = read_site(ROOT / "tests" / "released" / "site-1.toml")
    assert (site.id, site.key, site.dbm("min"), site.pins["busy"]) == ("sample", bytes(32), -3, 26)
    assert site.motes == (
        RegisteredMote("gate", 1, "240ac4000001", gateway=True, flashed="a1402169"),
        RegisteredMote("roof 2", 2, "240ac4000002", flashed="a1402169"),
    )
    assert site.fingerprint.startswith("a1402169-")  # so flashing keeps their levels
    assert site_warnings(site)[0].endswith("the firmware has changed since: gate, roof 2")


def test_sleep_is_off_unless_chosen_and_choosing_it_means_flashing_again(site, twolsra):
    twolsra("init", "b.toml", "--radio", "nrf24", "--sleep", "--interval", "1h")
    assert read_site("b.toml").schedule == {"interval_s": 3600, "sleep": True}
    edited = parse_site(site.path, site.path.read_text().replace("# sleep = false", "sleep = true"))
    assert not site.schedule and edited.sleep and edited.fingerprint != site.fingerprint


def test_init_does_not_overwrite(site, twolsra):
    assert "already exists" in twolsra("init", "site.toml", "--radio", "nrf24", status=2).err
    assert read_site("site.toml") == site


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("espnow --min-power 3", "2, 5, 7, 8.5, 11"),
        ("espnow --max-power nan", "no power nan"),
        ("espnow --min-power 20 --max-power 2", "below max_power"),
        ("espnow --channel 15", "from 1 to 13"),
        ("espnow --channel 13", "above channel 11"),
        ("espnow --interval often", "not a length of time"),
        ("espnow --sleep --interval 8d", "up to 7 d"),
        ("espnow --interval 0.5s", "whole seconds"),
        ("nrf24 --max-power 20", "-18, -12, -6, 0"),
        ("sx127x --region us915 --max-power 20", "from 2 to 17"),
        ("sx1262 --region eu868 --channel 3", "frequency_khz"),
        ("sx1262", "Give --region, one of eu868"),
        ("sx1262 --region eu868 --max-power 15", "eu868 allows 14 dBm"),
        ("nrf24 --channel 84", "outside the 2.4 GHz band"),
        ("nrf24 --region eu868", "Leave the region out"),
        ("espnow --board pico", "cannot have the radio espnow"),
        ("sx127x --region eu868 --board heltec-v3", "cannot have the radio sx127x"),
    ],
)
def test_init_refuses_what_the_radio_lacks(twolsra, options, message):
    assert message in twolsra("init", "b.toml", "--radio", *options.split(), status=2).err
    assert not Path("b.toml").exists()


@pytest.mark.parametrize(
    ("kind", "board"),
    [(k, b) for k in KINDS for b in (None, *BOARDS) if b is None or k in BOARDS[b].radios],
)
def test_a_new_site_has_every_setting_that_its_driver_needs(kind, board):
    site = create_site("b.toml", radio=kind, board=board, region="eu868" if "sx" in kind else None)
    with fake_air():
        _, chip = open_driver(kind, settings=site.radio, pins=site.pins)
    switch = {"antenna_switch": 3} if board == "xiao-esp32c6" else {}
    assert getattr(chip, "wiring", switch) == site.pins


def test_a_board_gives_its_pins_and_goes_with_the_survey(twolsra):
    twolsra("init", "b.toml", "--radio", "sx1262", "--region", "EU868", "--board", "heltec-v3")
    site = read_site("b.toml")
    assert (site.pins["cs"], site.pins["dio1"], site.radio["tcxo_millivolts"]) == (8, 14, 1800)
    site = create_site("c.toml", radio="nrf24", board="xiao-esp32c6", sleep=True)
    rows = [{"src": u, "dst": v, "power": p} for u, v in ("ab", "ba") for p in ("min", "max")]
    write_survey(Survey.from_rows(rows, setup=setup_of(site)), "s.csv")
    plan = "plan", "s.csv", "--sink", "a"
    assert "estimated on xiao-esp32c6" in twolsra(*plan).out
    assert "estimated on pico" in twolsra(*plan, "--board", "pico").out


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("format_version = 3", "format_version = 99", "line 3: has format 99. Upgrade"),
        ("# sleep = false", 'sleep = "yes"', "line 9: sleep must be true or false"),
        ('# interval = "10 min"', "interval = true", "line 8: True is not a length of time"),
        ("format_version = 3", "", "not a site file"),
        ('key = "', 'key = "0', "line 5: key must be 64 hex digits"),
        ('key = "', "key = ", "not valid TOML"),
        ("min_power = 2", 'min_power = "2"', "line 15: espnow has no power '2'"),
        ("[radio]", "[raido]", "line 12: raido means nothing"),
        ("[motes]", "[motes]\na = { address = 0 }", "mote a is damaged"),
        ("[motes]", "[motes]\na = { address = 1 }\nb = { address = 1 }", "the same address"),
    ],
)
def test_a_slip_is_named_and_the_key_is_not(site, twolsra, right, wrong, message):
    site.path.write_text(site.path.read_text().replace(right, wrong))
    said = twolsra("status", "--port", "loop://", status=2).err
    assert message in said and site.key.hex()[8:24] not in said


VALUES = ["1", "-1", "1.5", "nan", "true", '"x"', "[]", "[1]", "{}", "{ a = 1 }", "1979-05-27"]


def test_any_value_in_any_place_gives_a_site_or_an_input_error():
    site = create_site("b.toml", radio="sx1262", region="eu868", board="pico")
    lines = [*site.path.read_text().splitlines(), "a = { address = 1 }"]
    refused = 0
    for at, line in enumerate(lines):
        name = line.strip("[]").split(" ")[0]
        for change in ["", *(f"{name} = {value}" for value in VALUES)]:
            try:
                parse_site(site.path, "\n".join([*lines[:at], change, *lines[at + 1 :]]))
            except InputError:
                refused += 1
    assert refused > 200


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_on_windows_is_read_and_its_comments_are_kept(site, encoding):
    text = site.path.read_text() + "old = { address = 1, board = 'x' }  # on the roof\n"
    site.path.write_text(text, encoding=encoding, newline="\r\n")
    changed = change_register(site.path, lambda site: enrol(site, "new", "y"))
    assert [mote.id for mote in changed.motes] == ["old", "new"] and changed.key == site.key
    assert "# on the roof" in site.path.read_text()


@settings(max_examples=50, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(st.text(st.sampled_from("a.\"'\\[]=#{} \n\t\x1b\x7fé🌲"), min_size=1), unique=True))
def test_any_id_stays_text_in_the_register(site, ids):
    motes = {RegisteredMote(name, address) for address, name in enumerate(ids, 1)}
    change_register(site.path, lambda _: tuple(motes))
    assert set(read_site(site.path).motes) == motes
    assert set(tomllib.loads(site.path.read_text())["motes"]) == set(ids)


@pytest.mark.parametrize("platform", [sys.platform, "win32"])
def test_boards_registered_at_the_same_time_get_different_ids(site, monkeypatch, platform):
    def register(board):
        change_register(site.path, lambda s: enrol(s, next_id(s, board), board))

    register("a")  # so that filelock has chosen this system's kind of lock
    with monkeypatch.context() as patch, ThreadPoolExecutor(4) as pool:
        patch.setattr(sys, "platform", platform)
        list(pool.map(register, "abcdefghijkl"))
    assert [mote.id for mote in read_site(site.path).motes] == [str(n) for n in range(1, 13)]
    assert site.path.stat().st_mode & 0o777 == 0o600


def test_moving_the_gateway_marks_the_old_one_for_flashing(site):
    motes = (RegisteredMote("1", 1, "a", gateway=True, flashed="f"),)
    site = replace(site, motes=motes)
    assert enrol(site, "1", "a") == motes
    assert enrol(site, "2", "b", gateway=True, replace=True) == (
        RegisteredMote("1", 1, "a"),
        RegisteredMote("2", 2, "b", gateway=True),
    )


def test_no_address_is_given_again_even_after_its_line_is_deleted(site):
    for board in "abc":
        change_register(site.path, lambda s, board=board: enrol(s, board, board))
        site.path.write_text(site.path.read_text().partition(f"\n{board} = {{")[0] + "\n")
    assert enrol(read_site(site.path), "d", "d") == (RegisteredMote("d", 4, "d"),)
    with pytest.raises(InputError, match="all its 4,095 addresses"):
        enrol(replace(site, last_address=4095), "d", "d")


@pytest.mark.parametrize("version", [1, 2])
def test_a_key_that_was_on_motes_gains_a_secret_whatever_raised_the_format(site, version):
    assert add_secret(site.path) == site and site.secret == site.key
    text = (ROOT / f"tests/released/site-{version}.toml").read_text()
    site.path.write_text(text)
    old = change_register(site.path, lambda site: site.motes)
    assert "format_version = 3" in site.path.read_text() and old.lacks_secret
    new = add_secret(site.path)
    assert (new.key, new.fingerprint, new.motes) == (old.key, old.fingerprint, old.motes)
    assert new.secret != new.key and add_secret(site.path) == new
    assert repr(new.secret) not in repr(new)
    gone = set(text.splitlines()) - set(site.path.read_text().splitlines())
    assert gone == {f"format_version = {version}"}

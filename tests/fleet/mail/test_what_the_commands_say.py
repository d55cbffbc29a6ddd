"""`sync`, `send`, `update` and `retire`, as their user sees them."""

from contextlib import nullcontext

import pytest
from mesh import row
from remote import Remote

from twolsra.cli.options import _gateway
from twolsra.fleet.mail._program import checksum

PORT = ("--port", "simulated")


@pytest.fixture
def remote(tmp_path, monkeypatch):
    site = Remote(tmp_path, row(0, 1, 3), interval=24)
    monkeypatch.chdir(tmp_path)
    connect = lambda *_, progress: nullcontext(site.fleet(progress))  # noqa: E731
    monkeypatch.setattr(_gateway, "connect", connect)
    return site


def test_send(remote, twolsra):
    said = twolsra("send", 3, "0x01 FF", *PORT)
    assert "Mote 3 confirms" in said.out and "will take about" in said.err
    assert remote.messages == [(3, b"\x01\xff")]
    assert "two hex digits" in twolsra("send", 3, "open", *PORT, status=2).err
    remote.sim.kill(3)
    assert (
        "will not be delivered"
        in twolsra("send", 3, "01", "--expires", "1min", *PORT, status=1).out
    )


def test_update(remote, twolsra):
    remote.sim.kill(3)
    said = twolsra("update", remote.program("x = 1"), *PORT, status=1)
    assert "1 of 2 motes run the new program" in said.out and "Not reached yet: 3" in said.out
    assert "gateway has no program" in said.out
    assert said.err.index("will take about") < said.err.index("Sending the program")
    remote.sensors.stop()
    other = remote.program("x = 2")
    assert (
        "stays on 2: it made no reading"
        in twolsra("update", other, "--motes", "1, 2", *PORT, status=1).out
    )
    assert (
        "2 of 2" in twolsra("update", other, "--motes=1", "--motes=2", "--no-readings", *PORT).out
    )


def test_update_names_what_it_sent_though_the_file_has_changed_since(remote, twolsra):
    path = remote.program("x = 1")
    remote.sim.after(1, path.unlink)
    name = checksum({"main.py": b"x = 1"})
    assert f"health calls {name:04x}" in twolsra("update", path, "--motes", 2, *PORT).out


def test_sync(remote, twolsra):
    remote.edit(interval='"30s"')
    assert "3 of 3 motes are in line" in twolsra("sync", *PORT).out
    remote.edit(max_power=5)
    assert "Stopped by 3: no answer came" in twolsra("sync", *PORT, status=1).out
    remote.edit(channel=6)
    assert "Flash these by cable: 1, 2, 3" in twolsra("sync", *PORT, status=1).out


def test_retire(remote, twolsra):
    for _ in range(2):
        said = twolsra("retire", 3, *PORT).out
        assert "Retired 3." in said and "2 of 2 motes have the new key" in said
    assert "--replace" in twolsra("retire", 1, *PORT, status=2).err


@pytest.mark.parametrize("damage", ['"letters": [3]', '"last_serial": null', '"parcel": "0x"'])
def test_a_damaged_outbox_is_named(remote, twolsra, damage):
    remote.path.with_name("site.toml.outbox").write_text(f'{{"format_version": 1, {damage}}}')
    assert "site.toml.outbox: is damaged" in twolsra("send", 2, "01", *PORT, status=2).err

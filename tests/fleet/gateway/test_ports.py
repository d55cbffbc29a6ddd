"""Each thing that can be wrong with a port or a cable has its own message."""

import errno
import fcntl
import os
import pty
import socket
import sys
import threading
from contextlib import closing, suppress
from multiprocessing.connection import Client
from pathlib import Path
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217, serialposix
from serial.tools import list_ports
from support import PATIENCE, wait_for

from twolsra import InputError
from twolsra.fleet import connect, create_site
from twolsra.fleet.gateway import _connection, _port, _sharing
from twolsra.fleet.gateway._port import SerialPort
from twolsra.generators import uniform
from twolsra.simulation import Rehearsal

pytestmark = pytest.mark.usefixtures("site")
commands = pytest.mark.parametrize("command", [["status"], ["flash", "--id", "1"]], ids=str)


@pytest.fixture
def mute_port():
    ours, theirs = pty.openpty()
    yield os.ttyname(theirs)
    os.close(ours)
    os.close(theirs)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(_connection, "_REPLY_SECONDS", 0.1)


@commands
def test_a_wrong_busy_or_forbidden_port(twolsra, mute_port, monkeypatch, command):
    def complaint(port):
        return twolsra(*command, "--port", port, status=2).err

    assert "there is no port absent" in complaint("absent")
    Path("notes.txt").write_text("mine")
    assert "not a working serial port" in complaint("notes.txt")
    assert Path("notes.txt").read_text() == "mine"
    for url in ("nonsense://", "rfc2217://", "socket://", "loop://?logging=x", "spy://?x"):
        assert "not a working serial port" in complaint(url)
    with serial.Serial(mute_port, exclusive=True):
        assert "is busy" in complaint(mute_port)

    def forbidden(path, *_, real_open=os.open):  # root may open anything, so this is imitated
        if path == mute_port:
            raise PermissionError(errno.EACCES, "Permission denied")
        return real_open(path, *_)

    monkeypatch.setattr(serialposix.os, "open", forbidden)
    assert "dialout" in complaint(mute_port)


@commands
def test_no_port_is_ever_guessed(twolsra, command):
    assert "--port" in twolsra(*command, status=2).err
    assert "there is no port auto" in twolsra(*command, "--port", "auto", status=2).err


def test_a_port_with_something_else_on_it(twolsra, mute_port, impatient):
    assert "no mote answers" in twolsra("status", "--port", mute_port, status=1).err


def test_a_stopped_board_runs_nothing_that_the_host_sends(
    twolsra, new_board, impatient, monkeypatch
):
    def write_and_await_the_echo(port, data, write=SerialPort.write):
        write(port, data)
        wait_for(lambda: port._serial.in_waiting)

    board = new_board()
    monkeypatch.setattr(SerialPort, "write", write_and_await_the_echo)
    assert "Python prompt" in twolsra("rollback", "--port", board.port, status=1).err
    with serial.Serial(board.port, timeout=PATIENCE) as port:
        port.write(_connection.lines.encode(_connection.lines.TO_BOARD, ["1", "status"]).encode())
        port.write(b"\r6 * 7\r")
        said = port.read_until(b"\n42")
    assert said.endswith(b"\n42") and b"Error" not in said


def test_a_wrong_key(twolsra):
    create_site("other.toml", radio="espnow")
    with Rehearsal(uniform(3), "other.toml") as rehearsal:
        assert "different key" in twolsra("status", "--port", rehearsal.port, status=1).err


def test_a_gateway_that_resets_or_is_unplugged(twolsra, new_board, monkeypatch):
    def back_at_the_second_try(name, open_serial=_port.open_serial):
        try:
            return open_serial(name)
        except InputError:
            board.plug_in()
            raise

    board = new_board()
    twolsra("flash", "--port", board.port, "--id", "gate", "--gateway")
    with connect("site.toml", board.port) as fleet, monkeypatch.context() as patch:
        board.unplug()
        patch.setattr(_port, "open_serial", back_at_the_second_try)
        assert fleet.status().max_power == ("gate",)
    before = board.bytes_received
    board.unplug_when = lambda: board.bytes_received >= before + 120  # the survey has begun
    assert "cable was unplugged" in twolsra("survey", "--port", board.port, status=1).err
    assert "partial: yes" in Path("survey.csv").read_text()


def test_a_port_that_nobody_reads_does_not_hang_the_host(mute_port):
    with closing(SerialPort(mute_port)) as port:
        port._serial.write_timeout = 0.1
        port.write(bytes(1_000_000))
        assert port.read(timeout=0.05) == b""


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_a_port_served_by_rfc_2217():
    def echo(server):
        with server.accept()[0] as line, suppress(OSError):
            telnet = SimpleNamespace(write=line.sendall)
            manager = rfc2217.PortManager(serial.serial_for_url("loop://"), telnet)
            while data := line.recv(4096):
                line.sendall(b"".join(manager.filter(data)))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=echo, args=[server], daemon=True).start()
        with closing(SerialPort(f"rfc2217://127.0.0.1:{server.getsockname()[1]}")) as port:
            port.write(b"?")
            assert port.read(timeout=PATIENCE) == b"?"


@pytest.mark.skipif(sys.platform != "linux", reason="asks Linux about the port")
def test_the_system_keeps_other_programs_off_a_real_port(mute_port, monkeypatch):
    def is_exclusive():  # root may open it all the same, so TIOCGEXCL is asked
        with closing(_port.open_serial(mute_port)) as port:
            return any(fcntl.ioctl(port.fileno(), 0x80045440, bytes(4)))

    assert not is_exclusive()
    monkeypatch.setattr(os, "ttyname", lambda fd: "/dev/ttyUSB0")
    assert is_exclusive()


def test_a_connection_that_says_nothing_keeps_no_guest_out(site, monkeypatch):
    address = _sharing._address("loop://", site.key)
    with closing(_sharing.SharedPort("loop://", site.key)):
        monkeypatch.setattr(_sharing, "_PATIENCE", PATIENCE)
        with Client(address), closing(_sharing.through_owner("loop://", site.key)) as guest:
            guest.write(b"?")
            assert guest.read(timeout=PATIENCE) == b"?"
        monkeypatch.setattr(_sharing, "_PATIENCE", 0.1)
        with Client(address) as mute, pytest.raises(EOFError):
            while mute.poll(PATIENCE):
                mute.recv_bytes()


def test_a_guest_without_the_key_is_not_let_in(site):
    address = _sharing._address("loop://", site.key)
    with closing(_sharing.SharedPort("loop://", site.key)):
        assert _sharing._knock(address, b"another key") is None


class WindowsCp210x(serial.SerialBase):
    """Sets RTS before DTR as it opens, and notes if that ever resets an ESP32."""

    was_reset = False

    def open(self):
        self.is_open, self.was_reset = True, self.rts

    def _update_dtr_state(self):
        self.was_reset |= self.rts and not self.dtr

    _update_rts_state = _update_dtr_state


def test_opening_a_cp210x_on_windows_does_not_reset_the_board(monkeypatch):
    monkeypatch.setattr(_port, "_ON_WINDOWS", True)
    monkeypatch.setattr(serial, "Serial", WindowsCp210x)
    monkeypatch.setattr(
        list_ports, "comports", lambda: [SimpleNamespace(device="COM3", vid=0x10C4)]
    )
    port = _port.open_serial("com3")
    assert port.is_open and port.dtr and port.rts and not port.was_reset

"""`twolsra simulate --serve` as its own process, and the installed wheel."""

import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from twolsra.fleet import RegisteredMote, read_site
from twolsra.fleet.site._register import change_register

pytestmark = pytest.mark.usefixtures("site")
COMMAND = Path(sys.executable).with_name("twolsra")
SERVE = ("--serve", "--ideal", "--site", "site.toml")


@pytest.fixture
def field(site):
    """The arguments that read a line of six motes, of which b, c, e and f need max power."""
    rows = (f"{name},{x},0" for name, x in zip("abcdef", (0, 8, 25, 33, 41, 58), strict=True))
    Path("field.csv").write_text("\n".join(["id,x,y", *rows]))
    return ("field.csv", "--r-min", "10", "--r-max", "20")


def port_of(server):
    return ("--port", server.stdout.readline().strip())


def at_max(twolsra, port):
    status = json.loads(twolsra("status", *port, "--json").out)
    assert status["unreachable"] == []
    return status["max_power"]


def test_the_intel_lab_ends_with_26_motes_at_max_and_rolls_back_to_54(shared, spawn, twolsra):
    lab = (shared / "real/intel_mote_locs.txt", "--r-min", 4.2, "--r-max", 6)
    port = port_of(spawn(COMMAND, "simulate", *lab, *SERVE))
    twolsra("survey", *port, "-o", "survey.csv")
    twolsra("plan", "survey.csv", "-o", "plan.json")
    twolsra("deploy", "plan.json", *port)
    assert len(at_max(twolsra, port)) == 26
    twolsra("rollback", *port)
    assert len(at_max(twolsra, port)) == 54


def test_a_deploy_killed_in_any_phase_completes_when_run_again(field, spawn, twolsra):
    port = port_of(spawn(COMMAND, "simulate", *field, *SERVE))
    twolsra("plan", *field, "-o", "plan.json")
    for phase in ("Preparing", "Trying", "Committing"):
        host = spawn(COMMAND, "deploy", "plan.json", *port)
        assert any(line.startswith(phase) for line in host.stderr)
        host.kill()
        host.wait()
        assert set(at_max(twolsra, port)) >= set("bcef")
        twolsra("deploy", "plan.json", *port)
        assert at_max(twolsra, port) == list("bcef")


def test_a_deploy_whose_reader_leaves_is_completed(field, spawn, twolsra):
    port = port_of(spawn(COMMAND, "simulate", *field, *SERVE))
    twolsra("plan", *field, "-o", "plan.json")
    deploy = [COMMAND, "deploy", "plan.json", *port]
    host = subprocess.Popen(deploy, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    with host.stdout as lines:
        assert any(line.startswith("Preparing") for line in lines)
    assert host.wait() == 0 and at_max(twolsra, port) == list("bcef")


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGHUP])
def test_a_terminated_survey_is_saved_as_partial(field, spawn, number):
    port = port_of(spawn(COMMAND, "simulate", *field, *SERVE))
    before = signal.signal(number, signal.SIG_DFL)  # the tests themselves may be under nohup
    host = spawn(COMMAND, "survey", *port, "--beacons", 200)
    signal.signal(number, before)
    assert "should take" in host.stderr.readline()
    assert "beacons" in host.stderr.readline()
    host.send_signal(number)
    assert host.wait() == 130 and "partial: yes" in Path("survey.csv").read_text()


def test_a_rehearsal_and_real_boards_never_share_a_site(site, field, spawn, twolsra):
    server = spawn(COMMAND, "simulate", *field, *SERVE, "--gateway", "c")
    port = port_of(server)
    assert [mote.id for mote in read_site(site.path).motes if mote.gateway] == ["c"]
    assert "a rehearsal's" in twolsra("flash", *port, "--id", 1, status=2).err
    server.send_signal(signal.SIGTERM)
    assert server.wait() == 0

    real = change_register(site.path, lambda _: (RegisteredMote("1", 1, "240ac4000001"),))
    assert "has real boards" in twolsra("simulate", *field, *SERVE, status=2).err
    assert read_site(site.path) == real
    assert "no effect" in twolsra("simulate", *field, *SERVE, "--radio", "lora", status=2).err
    assert (
        "--min-pdr is ignored" in twolsra("simulate", *field, *SERVE, "--min-pdr=1", status=2).err
    )


def run_the_example_in(page):
    text = (ROOT / "docs" / page).read_text()
    exec(text.partition("```python")[2].partition("```")[0], names := {})
    Path("practice.toml").unlink()
    return names


def test_the_manuals_python_examples_run(capsys):
    plan = run_the_example_in("site-file.md")["plan"]
    assert capsys.readouterr().out.strip() == str(plan.max_power)
    run_the_example_in("collecting.md")
    assert capsys.readouterr().out.count("Reading(") == 5


def test_flash_and_serve_work_from_a_wheel(installed_wheel, field, spawn, new_board):
    def run(*words):
        done = subprocess.run([installed_wheel, *words], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    run("init", "real.toml", "--radio", "espnow")
    flashed = run("flash", "--site", "real.toml", "--port", new_board().port, "--id", "7")
    assert "Mote 7 is running at max power" in flashed
    port = port_of(spawn(installed_wheel, "simulate", *field, *SERVE))
    assert "6 motes at max power" in run("status", *port)

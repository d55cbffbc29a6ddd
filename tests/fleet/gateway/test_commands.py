"""survey, deploy, status and rollback against a simulated network."""

import json
from itertools import count
from pathlib import Path

import pytest

from twolsra import InputError, Network, Plan, check, read_network, read_plan, solve, write_plan
from twolsra.cli.options import _gateway
from twolsra.fleet import Fleet, _fleet, read_site
from twolsra.fleet.site._register import change_register
from twolsra.simulation import Rehearsal, Simulation, _rehearsal

IDS = ["gate", "<script>", "=1+1", 'a"b', "[red]", "$x$", "\x1b[2J"]
LINE = Network.from_positions([(x, 0) for x in (0, 8, 25, 33, 41, 58, 66)], 10, 20, ids=IDS)
OPTIMUM = ("<script>", "=1+1", "[red]", "$x$")
PORT = ("--port", "simulated")


class Cable:
    """A noisy cable in simulated time. `mishap` is called before each read and write."""

    def __init__(self, simulation):
        self._transport, self.mishap = simulation.transport(), lambda: None
        self._unread, self.now = b"\xff\x00rst:0x1 (POWERON_RESET)", self._transport.now

    def write(self, data):
        self.mishap()
        self._transport.write(data)

    def read(self, timeout):
        if not self._unread:
            self.mishap()
            self._unread = self._transport.read(timeout)
        piece, self._unread = self._unread[:7], self._unread[7:]
        return piece

    def close(self):
        pass


@pytest.fixture
def motes(site, monkeypatch):
    """The line of motes, enrolled in site.toml, behind whatever port a command names."""
    simulation = Simulation(LINE, key=site.key, ideal=True)
    _rehearsal.enrol_simulation(site.path, simulation)
    monkeypatch.setattr(_fleet, "SerialPort", lambda name: Cable(simulation))
    write_plan(solve(LINE), "plan.json")
    return simulation


@pytest.mark.parametrize("plan_file", ["surveyed.json", "surveyed.csv"])
def test_the_whole_job_keeps_ids_as_text_and_the_key_secret(site, twolsra, motes, plan_file):
    said = [twolsra("survey", *PORT), twolsra("plan", "survey.csv", "-o", plan_file)]
    surveyed = read_network("survey.csv")
    assert surveyed.tables() == LINE.tables() and surveyed.source.site == site.id
    said.append(twolsra("deploy", plan_file, *PORT, "--dry-run"))
    assert 'lower to min power (3): gate, a"b, \\x1b[2J' in said[-1].out
    assert len(motes.max_power()) == 7

    said += [twolsra("deploy", plan_file, *PORT), twolsra("status", *PORT)]
    assert motes.max_power() == OPTIMUM
    assert all(name in said[-1].out and name in said[-2].out for name in IDS[:-1])
    assert "already" in twolsra("deploy", plan_file, *PORT).out
    status = json.loads(twolsra("status", *PORT, "--json").out)
    assert (status["max_power"], status["unreachable"]) == (list(OPTIMUM), [])

    said.append(twolsra("rollback", *PORT))
    assert len(motes.max_power()) == 7
    text = "".join(s.out + s.err for s in said)
    assert "\x1b" not in text and "warning" not in text
    files = Path("survey.csv").read_text() + Path(plan_file).read_text()
    assert site.key.hex() not in text + files


def test_a_dead_mote_is_named_and_blocks_only_a_plan_that_needs_it(twolsra, motes):
    motes.kill("\x1b[2J")
    assert "Missing, and left out of the table: \\x1b[2J" in twolsra("survey", *PORT, status=1).out
    assert "did not answer even at max" in twolsra("deploy", "plan.json", *PORT, status=1).out
    assert len(motes.max_power()) == 6

    twolsra("plan", "survey.csv", "-o", "plan.json")
    said = twolsra("deploy", "plan.json", *PORT).out
    assert "not in the plan, so sent to max power (1): \\x1b[2J" in said
    assert motes.max_power() == OPTIMUM
    assert json.loads(twolsra("status", *PORT, "--json").out)["unreachable"] == ["\x1b[2J"]
    assert "Not confirmed: \\x1b[2J" in twolsra("rollback", *PORT, status=1).out


def test_a_mote_that_a_new_plan_lacks_is_raised(twolsra, motes):
    twolsra("deploy", "plan.json", *PORT)
    write_plan(solve(LINE.subnetwork(LINE.mask(IDS[:-1]))), "plan.json")
    assert "raise to max power (1): \\x1b[2J" in twolsra("deploy", "plan.json", *PORT).out
    assert motes.max_power() == (*OPTIMUM, "\x1b[2J")


def test_a_plan_that_splits_the_network_fails_its_trial(twolsra, motes):
    write_plan(Plan(IDS, [False] * 7), "split.json")
    assert "the plan does not hold" in twolsra("deploy", "split.json", *PORT, status=1).out
    motes.run(3600)
    assert len(motes.max_power()) == 7


def test_a_plan_that_would_cut_off_a_mote_that_it_lacks_is_refused(twolsra, motes):
    write_plan(solve(LINE.subnetwork(LINE.mask(IDS[:-2]))), "plan.json")
    said = twolsra("deploy", "plan.json", *PORT, status=1).out
    assert "Not deployed: 2 motes ($x$, \\x1b[2J)" in said and "Survey again" in said
    motes.run(3600)
    assert len(motes.max_power()) == 7


def test_status_shows_healing(twolsra, site, monkeypatch):
    detour = Network.from_positions([(0, 0), (8, 0), (16, 0)], 10, 20, ids=["a", "b", "c"])
    motes = Simulation(detour, key=site.key, ideal=True)
    _rehearsal.enrol_simulation(site.path, motes)
    monkeypatch.setattr(_fleet, "SerialPort", lambda name: Cable(motes))
    write_plan(solve(detour), "plan.json")
    twolsra("deploy", "plan.json", *PORT)
    motes.kill("b")
    motes.run(900)
    assert "healing" in twolsra("status", *PORT).out
    status = json.loads(twolsra("status", *PORT, "--json").out)
    assert "c" in status["healing"] and status["unreachable"] == ["b"]


@pytest.mark.parametrize(
    ("stated", "message"),
    [
        ({"site": "elsewhere"}, "is for site elsewhere"),
        ({"levels": {"min_dbm": 5, "max_dbm": 20}}, "min power is 5 dBm"),
        ({"levels": {"min_dbm": 2, "max_dbm": 18}}, "max power is 18 dBm"),
        ({"min_power": ["gate", "attic"]}, "1 unknown mote: attic"),
    ],
)
def test_a_plan_for_somewhere_else_is_refused_before_any_frame(twolsra, motes, stated, message):
    Path("plan.json").write_text(json.dumps({"max_power": list(OPTIMUM)} | stated))
    assert message in twolsra("deploy", "plan.json", *PORT, status=2).err
    assert motes.now == 0


def test_a_retired_board_that_still_runs_is_pointed_out(site, twolsra, motes):
    change_register(site.path, lambda site: site.motes[:-1])
    assert "not in its register: address 7" in twolsra("survey", *PORT).err
    assert set(read_network("survey.csv").names) == set(IDS[:-1])


def test_an_interrupted_survey_keeps_what_it_has_and_the_one_before(twolsra, motes, monkeypatch):
    def interrupt(_, step):
        if step.phase == "collect" and step.done == 3:
            raise KeyboardInterrupt

    Path("survey.csv").write_text("yesterday's")
    monkeypatch.setattr(_gateway.ProgressLine, "show", interrupt)
    assert "3 motes had reported" in twolsra("survey", *PORT, status=130).err
    partial = read_network("survey.csv")
    assert partial.source.partial and len(set(partial.arcs("max")[:, 1])) == 3
    assert Path("survey.csv.bak").read_text() == "yesterday's"


def test_a_survey_says_how_long_it_will_take_before_it_wakes_anyone(site, twolsra, monkeypatch):
    room = Network.from_positions([(x, 0) for x in range(61)], 100, 200)
    simulation = Simulation(room, key=site.key, radio="lora", interval="1h", sleep=True)
    _rehearsal.enrol_simulation(site.path, simulation)
    monkeypatch.setattr(_fleet, "SerialPort", lambda name: Cable(simulation))

    def interrupt(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr(Fleet, "survey", interrupt)
    said = twolsra("survey", *PORT, status=130).err
    assert "about 2 h if each mote hears 8 others, and 8 h if each hears 60" in said
    assert simulation.now < 5
    assert "should take" not in twolsra("survey", *PORT, "--beacons", 0, status=2).err


@pytest.mark.parametrize(
    "radio, sleep, leaves", [("espnow", False, ()), ("lora", True, ()), ("nrf24", True, (5,))]
)
def test_the_estimate_is_near_the_time_that_a_survey_takes(site, radio, sleep, leaves):
    room = Network.from_positions([(x, 0) for x in range(6)], 10, 20)
    roles = {"mains": (0,), "leaves": leaves} if leaves else {}
    simulation = Simulation(room, key=site.key, radio=radio, interval="10min", sleep=sleep, **roles)
    _rehearsal.enrol_simulation(site.path, simulation)
    simulation.run(3600)
    fleet, start = Fleet(read_site(site.path), simulation.transport()), simulation.now
    expected = fleet.survey_seconds(5, beacons=16)
    assert not fleet.survey(beacons=16).missing
    assert 1 / 2 < expected / (simulation.now - start) < 2


def test_a_survey_never_replaces_the_site_file(site, twolsra, motes):
    twolsra("survey", *PORT, "-o", "site.toml", status=2)
    assert read_site("site.toml").key == site.key and motes.now == 0


class Killed(BaseException):
    pass


@pytest.mark.parametrize("pause", [0, 600])
def test_a_host_killed_at_any_step_of_deploy_leaves_the_network_connected(site, motes, pause):
    site, old, new = read_site(site.path), Plan(IDS, LINE.mask(IDS[:-1])), solve(LINE)
    pieces = set()
    motes.watchers.append(lambda: pieces.add(motes.pieces()))

    def deploy(plan, steps=float("inf")):
        def mishap():
            if next(taken) >= steps:
                raise Killed

        taken, cable = count(), Cable(motes)
        cable.mishap = mishap
        return Fleet(site, cable).deploy(plan)

    for steps in count():
        assert deploy(old).committed
        try:
            deploy(new, steps)
            break
        except Killed:
            motes.run(pause)
        assert deploy(new).committed and motes.max_power() == OPTIMUM
    assert steps > 12 and pieces == {1}


def test_the_rehearsal_port_for_windows(site, twolsra, monkeypatch):
    monkeypatch.setattr(_rehearsal, "_PtyEnd", _rehearsal._SocketEnd)
    with Rehearsal(LINE, site.path, ideal=True) as rehearsal:
        assert rehearsal.port.startswith("socket://127.0.0.1:")
        for _ in range(2):
            assert "7 motes at max" in twolsra("status", "--port", rehearsal.port).out


def test_a_weak_link_and_a_mote_out_of_reach_are_named(twolsra, motes):
    motes.medium.ideal = False
    motes.medium.set_loss("=1+1", "<script>", 0.75)
    said = twolsra("deploy", "plan.json", *PORT, status=1).out
    assert "Not deployed" in said and "between <script> and =1+1" in said and "--min-pdr" in said
    motes.run(600)
    assert len(motes.max_power()) == 7
    motes.medium.set_loss("=1+1", "<script>", 0)
    twolsra("deploy", "plan.json", *PORT)
    motes.set_by_cable("[red]", "min")
    said = twolsra("status", *PORT, "--json", "--strict", status=1)
    assert json.loads(said.out)["cut_off"] == IDS[-2:] and "only max power reaches $x$" in said.err


def test_a_plan_with_no_min_power_leaves_the_rest_at_min(twolsra, motes):
    Path("short.json").write_text(json.dumps({"max_power": OPTIMUM}))
    write_plan(read_plan("short.json"), "again.json")
    assert "not in the plan" not in twolsra("deploy", "again.json", *PORT).out
    assert motes.max_power() == OPTIMUM
    plan = read_plan("short.json")
    assert check(LINE, plan).ok and not check(LINE, plan).notes
    assert solve(LINE, previous=plan).changes.added == ()
    with pytest.raises(InputError, match="JSON"):
        write_plan(plan, "again.csv")

    Path("whole.json").write_text(json.dumps({"max_power": OPTIMUM, "min_power": []}))
    twolsra("deploy", "whole.json", *PORT)
    assert len(motes.max_power()) == len(IDS)

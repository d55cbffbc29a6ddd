"""The whole job, from Python and from the command line. benchmarks/protocol.py has the sweeps."""

import json
from bisect import bisect_left
from collections import defaultdict

import pytest
from mesh import row

from twolsra import Network, solve
from twolsra.cli import main
from twolsra.files import read_network
from twolsra.generators import clustered, shadowed
from twolsra.simulation import Simulation, simulate
from twolsra_mote.readings import log, reports

RANGES = ["--r-min", "1", "--r-max", "2"]


def intel_lab(shared):
    return read_network(shared / "real/intel_mote_locs.txt", r_min=4.2, r_max=6)


def assert_exact_and_optimal(network, optimum):
    outcome = simulate(Simulation(network, ideal=True))
    for level in ("min", "max"):
        links = [link for link in outcome.survey.links if link.level == level]
        assert [[link.src - 1, link.dst - 1] for link in links] == network.arcs(level).tolist()
    assert {link.heard for link in outcome.survey.links} == {32}
    assert outcome.committed and outcome.connected and not outcome.warnings
    assert len(outcome.max_power) == optimum


def test_an_ideal_survey_is_exact_one_way_links_included():
    network = shadowed(50, seed=2)
    assert len(network.one_way_max) and len(network.mixed_edges)
    assert_exact_and_optimal(network, solve(network).size)


def test_an_ideal_run_on_the_intel_lab(shared):
    assert_exact_and_optimal(intel_lab(shared), 26)


@pytest.mark.slow
def test_an_ideal_run_on_200_shadowed_motes(shared):
    assert_exact_and_optimal(read_network(shared / "instances/shadowed-200.csv"), 59)


@pytest.mark.parametrize(("seed", "radio"), [(0, "espnow"), (1, "espnow"), (2, "nrf24")])
def test_the_intel_lab_with_loss(shared, seed, radio):
    sim = Simulation(intel_lab(shared), seed=seed, loss=0.2, radio=radio)
    outcome = simulate(sim, min_pdr=0.5)
    assert outcome.committed and outcome.connected and len(outcome.max_power) <= 1.15 * 26


def test_lora_keeps_to_its_duty_cycle():
    sim, starts = Simulation(shadowed(50, seed=2), radio="lora"), defaultdict(list)
    sim.medium.taps.append(lambda sent: starts[sent.sender].append(sent.seconds))
    assert simulate(sim).committed
    airtime = sim.medium.model.airtime_ms / 1000
    busiest = max(
        bisect_left(times, start + 3600 + airtime) - at
        for times in starts.values()
        for at, start in enumerate(times)
    )
    assert 0.005 < busiest * airtime / 3600 <= 0.01


@pytest.mark.parametrize("radio", ["espnow", "nrf24"])
def test_small_tables_overflow_and_still_connect(radio):
    sim = Simulation(clustered(60, cluster_size=20, seed=1), table_size=8, radio=radio)
    outcome = simulate(sim, min_pdr=0.5)
    crowded = [mote + 1 for mote, heard in sim.network.tables()[1].items() if len(heard) > 8]
    assert list(outcome.survey.overflowed) == crowded and "more neighbours" in outcome.warnings[0]
    assert outcome.committed and outcome.connected


def test_nothing_is_deployed_while_a_mote_is_unaccounted_for(monkeypatch):
    monkeypatch.setattr(log, "CAPACITY", 64 + reports.PLACES)
    network = Network.from_tables({1: {2}, 2: {1}, 3: (), 4: ()}, {1: {2, 3}, 2: {1}, 3: {2}})
    outcome = simulate(Simulation(network))
    assert outcome.failure == "2 motes did not report" and outcome.max_power == (1, 2, 3, 4)
    assert outcome.warnings == ("1 mote heard but never reported: 3", "1 mote never heard: 4")


@pytest.fixture
def field(tmp_path):
    (path := tmp_path / "field.csv").write_text("id,x,y\na,0,0\n[red],1,0\n007,3,0\nd,4,0\n")
    return path


def test_the_command_prints_json(field, capsys):
    assert main(["simulate", field, *RANGES, "--loss", "0.1", "--min-pdr", "0.5", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["committed"] and result["connected"] and result["max_power"] == ["[red]", "007"]
    assert list(result["phases"]) == ["survey", "collect", "prepare", "trial", "commit"]
    assert all(phase["frames"] and phase["seconds"] for phase in result["phases"].values())


def test_the_command_warns_of_links_near_the_threshold(field, capsys):
    main(["simulate", field, *RANGES, "--loss", "0.3"])
    assert "sampling error" in capsys.readouterr().err


def test_the_command_fails_when_nothing_is_committed(field, capsys):
    assert main(["simulate", field, *RANGES, "--loss", "1"]) == 1
    assert "3 motes did not report" in capsys.readouterr().out


@pytest.mark.parametrize(
    "bad", [["--loss", "2"], ["--beacons", "0"], ["--gateway", "z"], ["--min-pdr", "900"]]
)
def test_the_command_refuses_bad_options(field, bad):
    assert main(["simulate", field, *RANGES, *bad]) == 2


def test_readings_that_do_not_arrive_are_accounted_for(monkeypatch):
    monkeypatch.setattr(log, "CAPACITY", 64 + reports.PLACES)
    sim = Simulation(row(0, 1, 9), interval=2)
    outcome = simulate(sim, run=140)
    assert outcome.to_dict()["readings"]["refused"] == 6
    refused, late, unheard = outcome.warnings[-3:]
    assert "refused 6 of 140" in refused and "64 queued" in late and unheard.endswith("mote: 3")


@pytest.mark.parametrize("payload", [b"21.5", b"twelve bytes"])
def test_a_run_leaves_out_the_readings_of_the_callers_own(payload):
    sim = Simulation(row(0, 1), interval=60)
    sim.mote(2).send_to_gateway(payload)
    run = simulate(sim, run=120).run
    assert run.sent == run.delivered == 2


def test_a_single_mote(tmp_path):
    (path := tmp_path / "one.csv").write_text("id,x,y\na,0,0\n")
    assert main(["simulate", path, *RANGES]) == 0


@pytest.mark.parametrize(("flags", "at_max"), [([], ["a", "b"]), (["--mixed-links"], ["b"])])
def test_the_command_plans_with_mixed_links_if_asked(tmp_path, capsys, flags, at_max):
    path = tmp_path / "links.csv"
    path.write_text("src,dst,power\na,b,-10\na,b,0\nb,a,0\n")
    assert main(["simulate", str(path), "--ideal", "--json", *flags]) == 0
    assert json.loads(capsys.readouterr().out)["max_power"] == at_max

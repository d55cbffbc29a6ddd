"""The battery model, and the objectives that rest on it."""

import random
import re
from dataclasses import replace
from itertools import combinations, product

import brute
import numpy as np
import pytest
from support import ROOT

from twolsra import InputError, Network, NoPlanError, Plan, check, read_plan, solve, write_plan
from twolsra.analysis import battery_life
from twolsra.battery import BOARDS, Currents, Usage
from twolsra.battery._current_model import CurrentModel
from twolsra.battery._hardware import EARLY_S, NAP_S
from twolsra.files import Survey
from twolsra.generators import uniform
from twolsra.simulation import RadioTime, ReadingsRun, Simulation, simulate
from twolsra.solvers.energy import _floor, _least_charge

ROW = Network.from_positions([(10 * x, 0) for x in range(8)], 10, 40)
ASLEEP = Usage(sink=0, interval="10min", radio="nrf24", sleep=True)
FIGURES = {"energy": "mean", "lifetime": "worst"}


@pytest.mark.parametrize(
    ("radio", "interval", "loss", "sleep"),
    [("nrf24", 600, 0.1, True), ("lora", 3600, 0, True), ("espnow", 300, 0, False)],
)
def test_the_model_agrees_with_the_simulators_ledger(radio, interval, loss, sleep):
    net = uniform(14, seed=3)
    plan = solve(net)
    sim = Simulation(net, radio=radio, interval=interval, sleep=sleep, loss=loss)
    run = simulate(sim, plan=plan, run=interval * (10 if sleep else 1)).run
    usage = Usage(sink=net.ids[0], interval=interval, radio=radio, sleep=sleep, loss=loss)
    model = battery_life(net, plan, usage).plan
    ledger = run.energy(radio)
    rest = BOARDS[ledger.board].light_sleep_ma  # which would hide any error
    assert model.radio_ma == pytest.approx(ledger.radio_ma, rel=0.1)
    assert model.board_ma - rest == pytest.approx(ledger.board_ma - rest, rel=0.1)
    assert model.worst_ma - rest == pytest.approx(ledger.worst_ma - rest, rel=0.15)


@pytest.mark.parametrize(
    ("board", "spent", "more_mc"),
    [
        ("pico", {"computing": 1}, 25 - 21),
        ("pico", {"computing": 1, "computing_asleep": 1}, 25 - 1.4),
        ("pico", {"writes": 16}, 16 * 0.295 + 2.025),
        ("firebeetle-esp32", {"wakes": 10}, 10 * 0.015 * (29 - 0.81)),
    ],
)
def test_the_ledger_prices_the_processor_and_the_flash(board, spent, more_mc):
    usual = RadioTime(listening=2, asleep=998, wakes=40)
    busier = replace(usual, **{name: getattr(usual, name) + more for name, more in spent.items()})
    run = ReadingsRun(
        1000, 0, 0, 0, 0, "gate", {"usual": usual, "busier": busier}, {}, radio="nrf24"
    )
    ma = run.energy("nrf24", board=board).motes
    assert 1000 * (ma["busier"] - ma["usual"]) == pytest.approx(more_mc)


@pytest.mark.parametrize(("board", "every_s"), [("pico", 8), ("firebeetle-esp32", 120)])
def test_a_sleeping_board_wakes_for_its_watchdog(board, every_s):
    run = ReadingsRun(1e4, 0, 0, 0, 0, "gate", {"a": RadioTime(asleep=1e4)}, {}, radio="nrf24")
    preset = BOARDS[board]
    each_mc = (run.energy("nrf24", board=board).board_ma - preset.light_sleep_ma) * every_s
    assert 0.005 < each_mc / (preset.idle_ma - preset.light_sleep_ma) < 0.008  # a nap and a poll


def test_the_boards_sleep_as_the_firmware_has_them_sleep():
    sources = (ROOT / "firmware/twolsra_mote" / name for name in ("board.py", "system/watchdog.py"))
    text = "".join(source.read_text(encoding="utf-8") for source in sources)
    ms = {name: int(value) for name, value in re.findall(r"(\w+)_MS = const\((\w+)\)", text)}
    early = int(re.search(r"LONGEST_SLEEP_MS = _TIMEOUT_MS - (\d+)", text)[1])
    assert (ms["_NAP"], ms["_NAP"] + ms["_TICK"]) == (1000 * NAP_S, 1000 * EARLY_S)
    for name, board in BOARDS.items():
        timeout = ms["_RP2_LONGEST" if name == "pico" else "_PATIENCE"]
        assert 1000 * board.longest_sleep_s == pytest.approx(timeout - early)


def test_strangers_and_siblings_both_bring_collisions():
    def last_motes_ma(n, links):
        net = Network.from_edges(n, links, [])
        usage = replace(ASLEEP, radio="lora", interval="1h")
        return battery_life(net, [], usage).plan.motes[str(n - 1)]

    def family(parent, n):
        return [(0, 1), *((parent, child) for child in range(2, n))]

    alone = last_motes_ma(3, family(0, 3))
    assert last_motes_ma(40, list(combinations(range(40), 2))) > alone
    assert last_motes_ma(12, family(1, 12)) > last_motes_ma(3, family(1, 3))
    assert last_motes_ma(12, family(1, 12)) > last_motes_ma(12, family(0, 12))


def test_the_compiled_model_gives_what_the_plain_one_does():
    net, rng = uniform(40, seed=4), np.random.default_rng(0)
    usage = replace(ASLEEP, radio="lora", interval="1h", loss=0.1)
    plain, compiled = CurrentModel(net, usage), CurrentModel(net, usage, plans=10**6)
    assert plain._spend is not compiled._spend
    for on in rng.random((5, net.n)) < 0.7:
        assert compiled(on) == pytest.approx(plain(on))


def test_relaying_is_what_makes_the_fewest_motes_lose():
    saving = {
        traffic: battery_life(ROW, [], replace(ASLEEP, traffic=traffic)).saving
        for traffic in ("relayed", "merged", "local")
    }
    assert saving["relayed"] < saving["merged"] < saving["local"] and saving["local"] > 0
    found = battery_life(ROW, [], ASLEEP)
    assert found.plan.first_to_die == "1" and "worse than full power" in str(found)
    assert found.plan.days == pytest.approx(2400 / 24 / found.plan.worst_ma)


def test_a_surveys_delivery_ratios_bring_retries():
    ends = [(u, v, power) for u, v in ("ab", "ba") for power in ("min", "max")]
    survey = Survey.from_rows({"src": u, "dst": v, "power": p, "pdr": 0.8} for u, v, p in ends)
    usages = [replace(ASLEEP, sink="a", **more) for more in ({}, {"survey": survey}, {"loss": 0.2})]
    clean, surveyed, lossy = (battery_life(survey.network(), [], u).plan.mean_ma for u in usages)
    assert clean < surveyed == pytest.approx(lossy)


def test_what_would_not_work_is_said():
    hurried = battery_life(ROW, [], replace(ASLEEP, radio="lora", interval="1min"))
    assert "shortest interval that works is 4min" in hurried.warnings[0]
    split = Network.from_edges(3, [(0, 1)], [(1, 2)])
    assert "left out: 2" in battery_life(split, [], ASLEEP).warnings[0]
    assert battery_life(Network.from_edges(1, [], []), [], ASLEEP).plan.mean_ma == 0


def random_case(rng):
    net = Network.from_tables(*brute.random_tables(rng, rng.randint(2, 7)))
    usage = Usage(
        sink=rng.choice(net.ids),
        interval=rng.choice([30, 600, 7200]),
        radio=rng.choice(["nrf24", "lora", "espnow"]),
        sleep=rng.random() < 0.85,
        traffic=rng.choice(["relayed", "relayed", "merged", "local"]),
        loss=rng.choice([0, 0.2]),
    )
    other = Network.from_tables(*brute.random_tables(rng, net.n))
    extras = [{}, {"survive_mote_loss": True}, {"extra_hops": 0}, {"hold_each": [other]}]
    pinned = {rng.choice(["force_max", "force_min"]): rng.sample(net.ids, rng.randint(0, 1))}
    return (
        net,
        usage,
        {"per_island": True, "mixed_links": rng.random() < 0.5, **pinned, **rng.choice(extras)},
    )


@pytest.mark.parametrize("method", ["auto", "search"])
def test_both_objectives_match_brute_force_under_every_rule(method, monkeypatch):
    monkeypatch.setattr(_least_charge, "STEPS_A_MOTE", 80)
    rng, excess = random.Random(0), []
    for _ in range(40):
        (net, usage, rules), objective = random_case(rng), rng.choice(list(FIGURES))
        try:
            plan = solve(net, method, objective=objective, usage=usage, **rules)
        except NoPlanError:
            continue
        meter, masks = CurrentModel(net, usage), map(np.array, product((False, True), repeat=net.n))
        valid = (on for on in masks if check(net, replace(plan, at_max=on)))
        best = meter.steady_ma + min(getattr(meter(on), FIGURES[objective]) for on in valid)
        goal = plan.objective
        assert check(net, plan) and goal.floor_ma <= best * (1 + 1e-9) and goal.ma <= goal.fewest_ma
        assert goal.proven or method == "search"
        excess.append((goal.ma - best) / ((best - meter.steady_ma) or 1))
    assert len(excess) > 25 and min(excess) > -1e-9 and np.mean(excess) < 0.001


@pytest.mark.parametrize("objective", FIGURES)
def test_motes_that_cannot_reach_the_sink_stay_at_max_unless_pinned(objective):
    net = Network.from_positions([(x, 0) for x in (0, 5, 100, 105, 110)], 10, 20)
    plan = solve(net, objective=objective, usage=ASLEEP, per_island=True, force_min=[4])
    assert {2, 3, 4} & {*plan.max_power} == {2, 3}


def test_with_no_time_the_plan_is_the_better_of_the_two_obvious_ones():
    net = uniform(60, seed=1)
    plan = solve(net, objective="energy", usage=replace(ASLEEP, sink=net.ids[0]), time_limit=0)
    goal = plan.objective
    assert goal.ma == min(goal.full_power_ma, goal.fewest_ma) and not goal.proven
    assert "time limit" in plan.notes[0]


@pytest.mark.parametrize("objective", ["count", "lifetime"])
def test_ctrl_c_while_the_model_is_compiled_keeps_the_plan(objective, monkeypatch):
    def interrupt(*_):
        monkeypatch.undo()
        raise KeyboardInterrupt

    monkeypatch.setattr(CurrentModel, "__call__", interrupt)
    try:
        plan = solve(ROW, objective=objective, usage=ASLEEP)
    except KeyboardInterrupt:
        pytest.fail("the plan was lost")
    assert check(ROW, plan) and "interrupted" in plan.summary()


def test_no_flow_is_begun_that_would_outlast_the_time_limit(monkeypatch):
    flows = []
    monkeypatch.setattr(_floor, "_all_arrive", lambda *_: flows.append(1) or True)
    monkeypatch.setattr(_floor.time, "monotonic", lambda: 0.0)
    net = Network.from_positions([(8 * x, 0) for x in range(4000)], 10, 20)  # 2 s for each flow
    model, may = CurrentModel(net, ASLEEP), np.ones((2, net.n), bool)
    for seconds in (1, 60):
        _floor.worst_floor(model.routing, model.table, may, model.routing.relays, 0, seconds)
        assert bool(flows) == (seconds == 60)


def test_the_stored_plan_keeps_its_objective_and_does_not_claim_to_be_the_fewest(tmp_path):
    plan = solve(ROW, objective="lifetime", usage=ASLEEP)
    write_plan(plan, tmp_path / "plan.json")
    write_plan(plan, tmp_path / "plan.csv")
    stored = read_plan(tmp_path / "plan.json")
    assert stored.objective == plan.objective and plan.to_dict()["format_version"] == 2
    assert plan.size > plan.lower_bound and not stored.optimal and "optimal" not in str(stored)
    assert read_plan(tmp_path / "plan.csv").size == plan.size
    unproven = replace(plan.objective, floor_ma=0)
    assert not Plan(ROW.ids, ROW.mask([]), objective=unproven).optimal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "no objective"),
        ({"objective": "energy"}, "depends on the traffic"),
        ({"usage": "asleep"}, "depends on the traffic"),
        ({"objective": "energy", "usage": ASLEEP, "costs": {1: 2}}, "Leave one of them out"),
        ({"objective": "energy", "usage": ASLEEP, "sink": 3, "max_hops": 5}, "readings go to 0"),
        ({"objective": "energy", "usage": replace(ASLEEP, sink="z")}, "no mote z"),
    ],
)
def test_an_objective_that_cannot_be_meant_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(ROW, **options)


def test_a_radio_that_draws_nothing_divides_by_nothing():
    free = replace(ASLEEP, currents=Currents(transmit=(0, 0), receive=0, sleep=0), board_ma=(0, 0))
    plan = solve(ROW, objective="energy", usage=free)
    assert plan.size == 0 and str(battery_life(ROW, plan, free)) and str(plan)


@pytest.mark.parametrize("radio", ["nrf24", "lora"])
def test_a_current_that_no_plan_changes_does_not_change_the_plan(radio, monkeypatch):
    monkeypatch.setattr(_least_charge, "LEAST_STEPS", 0)
    monkeypatch.setattr(_least_charge, "STEPS_A_MOTE", 20)
    net, usage = uniform(30, seed=2), replace(ASLEEP, radio=radio, interval="1h")
    frugal, thirsty = (
        solve(net, objective="lifetime", usage=replace(usage, board_ma=(16 + ma, ma)))
        for ma in (0, 16)
    )
    assert frugal.max_power == thirsty.max_power
    assert thirsty.objective.ma == pytest.approx(frugal.objective.ma + 16, abs=0.001)


@pytest.mark.parametrize(
    ("radio", "board", "most_days"),
    [("espnow", "firebeetle-esp32", 125), ("nrf24", "pico", 72), ("lora", "heltec-v3", 50)],
)
def test_every_life_includes_a_board_and_names_it(radio, board, most_days):
    found = battery_life(ROW, ROW.ids, replace(ASLEEP, radio=radio, interval="1h"))
    assert most_days / 3 < found.plan.days < most_days and found.plan.board == board
    assert board in found.answer.title and board in str(found.plan)
    assert found.to_dict()["board"] == board


def test_an_esp32s_processor_is_counted_once():
    """Awake, the whole chip draws 100 mA. The user's figures are for what else the board has."""
    awake = replace(ASLEEP, radio="espnow", sleep=False)
    for more, ma in (({}, 100), ({"board": "esp32-devkitc"}, 111), ({"board_ma": (5, 1)}, 105)):
        found = battery_life(ROW, ROW.ids, replace(awake, **more)).plan
        assert (found.mean_ma, found.radio_ma) == pytest.approx((ma, 71), abs=0.1)


def test_each_reading_costs_a_flash_write():
    free = replace(ASLEEP, board_ma=(0, 0))
    often, seldom = (battery_life(ROW, [], replace(free, interval=s)).plan for s in (60, 600))
    assert often.board_ma == pytest.approx(10 * seldom.board_ma) and seldom.board_ma > 0


def test_previous_keeps_its_objective_and_its_traffic(tmp_path):
    usage = replace(
        ASLEEP, board_ma=(20, 0.01), currents=Currents(transmit=(5, 9), receive=8, sleep=0)
    )
    write_plan(solve(ROW, objective="lifetime", usage=usage), tmp_path / "plan.json")
    old = read_plan(tmp_path / "plan.json")
    assert solve(ROW, previous=old).objective == old.objective
    assert solve(ROW, previous=old, objective="count").size == 0


@pytest.mark.parametrize("objective", FIGURES)
def test_a_plan_is_not_told_to_use_the_objective_that_made_it(objective):
    plan = solve(ROW, objective=objective, usage=ASLEEP, force_min=range(7))
    words = " ".join(str(battery_life(ROW, plan, ASLEEP)).split())
    assert "worse than full power" in words and f"objective='{objective}'" not in words


def test_a_radio_that_draws_more_asleep_is_refused():
    """The floor takes it that listening for longer never saves anything."""
    with pytest.raises(InputError, match="more asleep than listening"):
        replace(ASLEEP, currents=Currents(transmit=(1, 2), receive=3, sleep=4))

"""Slices, hop limits, mote loss and costs, alone and together, against brute force on sets."""

import math
import random
from dataclasses import replace
from itertools import combinations, count, permutations

import numpy as np
import pytest
from cases import random_case

from twolsra import InputError, Network, NoPlanError, Plan, check, solve
from twolsra.generators import uniform
from twolsra.model import Rules, Slices
from twolsra.solvers.constrained import _engine
from twolsra.solvers.runtime import _incumbent, _race


def assert_optimal(case, plans):
    plan, least = case.solve(), min(map(case.cost, plans))
    at_max = set(plan.max_power)
    assert at_max in plans and plan.optimal and plan.lower_bound <= min(map(len, plans))
    assert plan.cost == plan.cost_bound == pytest.approx(least, rel=1e-9)
    if case.before is not None:
        cheapest = [each for each in plans if math.isclose(case.cost(each), least)]
        assert len(at_max ^ case.before) == min(len(each ^ case.before) for each in cheapest)
    else:
        assert not any(at_max - {v} in plans for v in at_max)


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (2, 3))]
)
def test_size_cost_and_bound_equal_brute_force(seed):
    rng, solved, refused = random.Random(seed), 0, 0
    while solved < 500:
        case = random_case(rng)
        if plans := case.plans():
            solved += 1
            assert_optimal(case, plans)
        else:
            refused += 1
            with pytest.raises(NoPlanError):
                case.solve()
    assert 0 < refused < solved


@pytest.mark.parametrize(
    "how", [{"method": "search"}, {"method": "greedy"}, {"time_limit": 0}, {"prover": True}]
)
def test_every_way_of_solving_gives_a_valid_plan_and_a_true_bound(how, monkeypatch):
    rng, how = random.Random(9), dict(how)
    if prover := how.pop("prover", False):  # it runs only in a worker otherwise
        monkeypatch.setattr(_engine, "find_plans", _engine.find_bounds)
    for case in (random_case(rng) for _ in range(100)):
        if plans := case.plans():
            plan = case.solve(**how)
            assert set(plan.max_power) in plans and plan.lower_bound <= min(map(len, plans))
            assert plan.cost_bound <= min(map(case.cost, plans)) * (1 + 1e-9)
            assert plan.optimal or not prover


@pytest.mark.parametrize("seed", range(4))
def test_the_prover_branches_to_the_optimum_of_a_set_cover(seed, monkeypatch):
    """Each sensor has mixed links to three relays. Fractions cover that far more cheaply."""
    rng, relays = random.Random(seed), range(11)
    choices = [set(rng.sample(relays, 3)) for _ in range(60)]
    up = [(sensor, relay) for sensor, some in enumerate(choices, 11) for relay in some]
    min_arcs = [*permutations(relays, 2), *up]
    net = Network.from_arcs(range(71), min_arcs, min_arcs + [(b, a) for a, b in up])
    costs = {relay: rng.randint(7, 12) if seed % 2 else 1 for relay in relays}
    sets = (set(chosen) for k in relays for chosen in combinations(relays, k))
    least = min(sum(map(costs.get, s)) for s in sets if all(s & some for some in choices))
    monkeypatch.setattr(_engine, "find_plans", _engine.find_bounds)
    monkeypatch.setattr(_engine.PlanBuilder, "search", lambda *_: None)
    monkeypatch.setattr(_race, "_TRIAL", math.inf)
    monkeypatch.setattr(_race, "_SMALL", math.inf)
    plan = solve(net, "exact", mixed_links=True, hold_each=[net], costs=costs)
    assert plan.cost == plan.cost_bound == least


def test_the_check_agrees_with_brute_force():
    rng, verdicts = random.Random(0), []
    for _ in range(500):
        case = random_case(rng)
        (net, *slices), at_max = case.networks(), {v for v in case.motes if rng.random() < 0.8}
        pins = {pin: tuple(map(str, case.options[pin])) for pin in ("force_max", "force_min")}
        plan = Plan(net.ids, net.mask(at_max), rules=Rules(**case.options | pins))
        verdicts.append(check(net, plan, hold_each=slices).ok)
        assert verdicts[-1] == case.holds(at_max)
    assert 100 < sum(verdicts) < 400


def test_a_stop_at_any_moment_leaves_a_valid_plan_and_an_honest_bound(monkeypatch):
    net, rules = uniform(40, seed=5), {"survive_mote_loss": True, "sink": 0, "extra_hops": 1}
    optimum, sizes = solve(net, **rules).size, set()
    for moment in range(1, 60, 4):
        ticks = count()

        def seconds_left(incumbent, moment=moment, ticks=ticks):
            if next(ticks) >= moment:
                raise KeyboardInterrupt if moment % 8 == 1 else _incumbent.OutOfTime
            return 60

        monkeypatch.setattr(_incumbent.Incumbent, "seconds_left", seconds_left)
        plan = solve(net, **rules)
        assert plan.lower_bound <= optimum <= plan.size and (plan.notes or plan.optimal)
        sizes.add(plan.size)
    assert len(sizes) > 1


def test_workers_give_the_plan_that_this_process_gives(monkeypatch):
    net, rules = uniform(60, seed=2), {"sink": 0, "extra_hops": 1}
    rules["hold_each"] = [Network.from_positions(net.positions, 9, 19)]
    here = solve(net, **rules)
    monkeypatch.setattr(_race, "_SMALL", 0)
    apart = solve(net, "exact", **rules)
    assert apart.optimal and apart.max_power == here.max_power and not apart.notes


ROW = Network.from_positions({name: (x, 0) for x, name in enumerate("abcdef")}, 1, 2)


def test_a_hop_limit_that_cannot_be_met_names_the_motes_and_the_least_that_can():
    with pytest.raises(NoPlanError, match=r"(?s)full power, 3 motes.*f \(3\), d .*`max_hops=3`"):
        solve(ROW, sink="a", max_hops=1)
    with pytest.raises(NoPlanError, match=r"(?s)with c pinned.*`extra_hops=1`"):
        solve(ROW, sink="a", extra_hops=0, force_min=["c"])


def test_a_plan_knows_its_slices_only_for_its_own_network():
    wet = Network.from_positions(ROW.positions, 0.5, 1, ids=ROW.ids)
    plan = solve(ROW, hold_each=[wet])
    lowered = replace(plan, at_max=ROW.mask([]))
    assert plan.size == 6 and "network 1" in check(ROW, lowered).faults[0]
    later = Network.from_positions(ROW.positions, 1, 2, ids=ROW.ids)
    assert "Not checked" in check(later, lowered).notes[0]


def test_costs_far_apart_are_exact():
    costs = {"a": 1e9, "b": 1e9, "c": 0.5, "d": 1e9 - 1, "e": 1, "f": 1e9}
    plan = solve(ROW, sink="a", max_hops=4, costs=costs)
    assert (plan.max_power, plan.cost, plan.optimal) == (("c", "e"), 1.5, True)


def test_previous_keeps_each_rule_and_pin_that_is_not_given_anew():
    rules = {"force_max": ["b"], "sink": "a", "max_hops": 4, "hold_each": [ROW], "costs": {"b": 3}}
    old = solve(ROW, **rules)
    new = solve(ROW, previous=old, max_hops=5, hold_each=[ROW])
    assert (new.rules, new.costs) == (replace(old.rules, max_hops=5), old.costs)
    assert (
        solve(ROW, previous=old, force_min=iter("b"), max_hops=5, hold_each=()).rules.force_max
        == ()
    )


def test_previous_is_silent_if_the_rules_are_kept_or_tightened(recwarn):
    old = solve(ROW, force_max=["b"], sink="a", max_hops=4)
    solve(ROW, previous=old, force_max=["a", "b"], sink="a", max_hops=3)
    assert not recwarn


@pytest.mark.parametrize("ignored", [{"k": 4}, {"order": ["a"]}])
def test_arguments_of_the_greedy_are_not_silently_ignored(ignored):
    with pytest.warns(UserWarning, match=f"`{next(iter(ignored))}=` has no effect"):
        solve(ROW, **ignored)


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        ({"max_hops": 3}, "counts hops to a sink"),
        ({"sink": "a"}, "alone asks nothing"),
        ({"sink": "z", "max_hops": 3}, "no mote z"),
        ({"sink": "a", "max_hops": 0}, "whole number from 1"),
        ({"sink": "a", "extra_hops": 1.5}, "whole number from 0"),
        ({"hold_each": "window"}, "slices_of"),
        ({"hold_each": [uniform(5)]}, "network 1 has motes that the network lacks"),
        ({"costs": [1, 2]}, "map ids to numbers"),
        ({"costs": {"a": -1}}, "cost of mote a is -1"),
        ({"costs": {"a": np.nan}}, "cost of mote a is nan"),
        ({"costs": {"a": 1e15}}, "0 to 1e.12"),
        ({"costs": {"z": 1}}, "no mote z"),
    ],
)
def test_bad_requirements_are_named(options, complaint):
    with pytest.raises(InputError, match=complaint):
        solve(ROW, **options)


def test_previous_warns_of_slices_that_a_file_did_not_keep():
    stored = replace(solve(ROW, hold_each=Slices((ROW,), ("window",))), slices=Slices())
    with pytest.warns(UserWarning, match="each window"):
        solve(ROW, previous=stored)

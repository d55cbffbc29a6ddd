"""Plans that survive the loss of a mote, against NetworkX and against removing every mote."""

import networkx as nx
import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from twolsra import Network, NoPlanError, solve
from twolsra.common import _compiling
from twolsra.files import read_network
from twolsra.generators import shadowed, uniform


def redundant(net, method="auto", **options):
    return solve(net, method, survive_mote_loss=True, per_island=True, **options)


def pieces_after_each_loss(net, links):
    for lost in range(-1, net.n):
        left = links[(links != lost).all(axis=1)]
        graph = coo_array((np.ones(len(left)), tuple(left.T)), shape=(net.n, net.n))
        yield connected_components(graph, directed=False)[0]


RANGES = {"sparse": 20, "tight": 16.5, "medium": 20, "dense": 20, "clustered": 25}
FILES = [(kind, {"r_min": 10, "r_max": r_max}, False) for kind, r_max in RANGES.items()]


@pytest.mark.parametrize("kind, options, mixed", [*FILES, *(("shadowed", {}, m) for m in (0, 1))])
def test_every_mote_of_the_200_mote_files_may_be_lost(shared, kind, options, mixed):
    net = read_network(shared / f"instances/{kind}-200.csv", **options)
    plan = redundant(net, mixed_links=bool(mixed))
    planned, full = net.links(plan.at_max, bool(mixed)), net.links(True)
    assert list(pieces_after_each_loss(net, planned)) == list(pieces_after_each_loss(net, full))
    assert plan.optimal


def biconnected(links):
    return {frozenset(block) for block in nx.biconnected_components(nx.Graph(links.tolist()))}


@pytest.mark.slow
def test_a_thousand_motes_keep_the_biconnected_components_of_full_power():
    net, mixed = shadowed(1000, seed=1), True
    plan = redundant(net, mixed_links=mixed, time_limit=600)
    assert biconnected(net.links(plan.at_max, mixed)) == biconnected(net.links(True))
    again = redundant(net, mixed_links=mixed, time_limit=600)
    assert plan.optimal and plan.max_power == again.max_power


def test_pins_that_forbid_redundancy_are_named():
    ring = Network.from_edges(4, [(0, 1), (1, 2), (2, 3)], [(0, 3)], ids="abcd")
    assert solve(ring, force_min=["d"]).size == 0
    with pytest.raises(NoPlanError, match="d pinned to min power, losing b cuts off a"):
        solve(ring, survive_mote_loss=True, force_min=["d"])


def test_islands_still_need_per_island():
    with pytest.raises(NoPlanError, match="2 islands"):
        solve(Network.from_edges(4, [], [(0, 1), (2, 3)]), survive_mote_loss=True)


def test_with_no_time_the_plan_is_still_sparse_and_the_caller_compiles_nothing(monkeypatch):
    net = uniform(5000, seed=1)
    assert 40_000 < net.n + len(net.min_edges) + len(net.max_edges) < _compiling.WORTH_COMPILING
    monkeypatch.setattr(_compiling, "_twins", {})  # as in a process that has compiled nothing yet
    monkeypatch.setattr(_compiling, "compiled", lambda kernel: pytest.fail(f"compiled {kernel}"))
    plan = redundant(net, time_limit=0)
    assert biconnected(net.links(plan.at_max)) == biconnected(net.links(True))
    assert plan.size < 4 * solve(net, "greedy").size < net.n and "time limit" in plan.notes[0]

import numpy as np
import pytest
from matplotlib.figure import Figure

from twolsra import InputError, Network, Plan, solve
from twolsra.generators import uniform
from twolsra.reports import plot_mergings, plot_plan, save_map
from twolsra.reports._map_layout import layout
from twolsra.reports._style import MAX_COLOUR


def drawn_by_the_plan(net, plan):
    """The loud motes and the added links, read back from the picture."""
    ax = plot_plan(net, plan, Figure().add_subplot())
    index = {tuple(point): at for at, point in enumerate(layout(net).tolist())}
    motes, links = [], []
    for line in (line for line in ax.lines if line.get_color() == MAX_COLOUR):
        ends = [index[x, y] for x, y in line.get_xydata().tolist() if not np.isnan(x)]
        (motes if line.get_marker() == "^" else links).extend(ends)
    return motes, np.reshape(links, (-1, 2))


@pytest.mark.parametrize("shape", [{"degree": 10}, {"r_min": 2, "degree": 80}])
@pytest.mark.parametrize("placed", [True, False])
def test_the_picture_shows_the_plan_and_connects_the_network(shape, placed):
    net = uniform(150, **shape)
    net = net if placed else Network.from_tables(*net.tables())
    plan = solve(net, method="greedy")
    motes, links = drawn_by_the_plan(net, plan)
    assert motes == list(plan.max_power)
    assert plan.at_max[links].all() and len(links) <= 4 * plan.size
    assert Network.from_edges(net.n, np.concatenate([net.min_edges, links]), []).components == 1


@pytest.mark.parametrize(
    "net",
    [
        Network.from_edges(1, [], []),
        Network.from_edges(2, [], [(0, 1)]),
        Network.from_edges(7, [(0, 1)], [(2, 3), (3, 4)]),
        Network.from_positions([(1, 1, 0), (1, 1, 5)], 1, 9),
    ],
)
def test_odd_networks_can_be_drawn(net, tmp_path):
    assert np.isfinite(layout(net)).all()
    save_map(net, None, tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")


def test_only_a_greedy_plan_has_steps():
    net = uniform(30)
    plan = solve(net, method="greedy")
    assert len(plot_mergings(net, plan, panels=99).axes) == len(plan.mergings)
    with pytest.raises(InputError, match="greedy"):
        plot_mergings(net, Plan(net.ids, plan.at_max))

"""The paper's definitions and algorithms in plain Python: slow, short and meant to be read."""

from ._bounds import spanning_tree_plan
from ._definitions import brute_force, components, edges, graph, is_connected
from ._mergings import approx_2lsra, is_merging

__all__ = [
    "approx_2lsra",
    "brute_force",
    "components",
    "edges",
    "graph",
    "is_connected",
    "is_merging",
    "spanning_tree_plan",
]

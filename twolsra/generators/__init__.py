"""Synthetic networks and surveys: seeded random ones, and the paper's worst case."""

from ._drifting_survey import drifting_survey
from ._random_networks import clustered, grid, shadowed, uniform
from ._worst_case import unlucky_order, worst_case

__all__ = [
    "clustered",
    "drifting_survey",
    "grid",
    "shadowed",
    "uniform",
    "unlucky_order",
    "worst_case",
]

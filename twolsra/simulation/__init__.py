"""The mock radio, and the real firmware running on it."""

from ._mock_board import MockStorage
from ._medium import Medium, MockRadio, RadioModel, Transmission
from ._rehearsal import Rehearsal
from ._simulation import Simulation
from ._simulate import SimulationResult, Phase, simulate

__all__ = [
    "Medium",
    "MockRadio",
    "MockStorage",
    "Phase",
    "RadioModel",
    "Rehearsal",
    "Simulation",
    "SimulationResult",
    "Transmission",
    "simulate",
]

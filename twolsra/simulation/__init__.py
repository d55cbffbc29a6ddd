"""The mock radio, and the real firmware running on it."""

from ._mock_board import MockStorage
from ..battery._radio_model import RadioModel
from ._medium import Medium, MockRadio, RadioTime, Transmission
from ._readings_run import ReadingsRun
from ._rehearsal import Rehearsal
from ._simulation import Simulation
from ._simulate import SimulationResult, Phase, simulate

__all__ = [
    "Medium",
    "MockRadio",
    "MockStorage",
    "Phase",
    "RadioModel",
    "RadioTime",
    "ReadingsRun",
    "Rehearsal",
    "Simulation",
    "SimulationResult",
    "Transmission",
    "simulate",
]

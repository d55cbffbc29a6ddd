"""Networks, plans, the connectivity check and the error types."""

from ._check import Verdict, check
from ._errors import InputError, NoPlanError, TwolsraError
from ._network import Network
from ._objective import Objective
from ._plan import Changes, Plan
from ._rules import Rules, Slices
from ._source import Source

__all__ = [
    "Changes",
    "InputError",
    "Network",
    "NoPlanError",
    "Objective",
    "Plan",
    "Rules",
    "Slices",
    "Source",
    "TwolsraError",
    "Verdict",
    "check",
]

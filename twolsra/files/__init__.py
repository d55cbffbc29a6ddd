"""Readers and writers: from a file to a Survey to a Network, and plans to and from files."""

from ..survey import Survey
from ._networkx import from_networkx, to_networkx
from ._read import read_network, read_survey
from .plans._costs import read_costs
from .plans._plan_files import read_plan, write_plan
from .surveys._survey_file import write_survey

__all__ = [
    "Survey",
    "from_networkx",
    "read_costs",
    "read_network",
    "read_plan",
    "read_survey",
    "to_networkx",
    "write_plan",
    "write_survey",
]

# For the other packages. Only the names in `__all__` are promised to users.
from ._guarded_ids import guarded, unguarded
from ._input import CHOICES, InputOptions
from ._read import read_for
from .plans._map_files import coordinates
from .plans._plan_files import plan_format
from .tables._layout import split
from .tables._numbers import DASHES

"""Readers and writers: from a file to a Survey to a Network, and plans to and from files."""

from ._costs import read_costs
from ._networkx import from_networkx, to_networkx
from ._plan_files import read_plan, write_plan
from ._read import read_network, read_survey
from ..survey._survey import Survey
from ._survey_file import write_survey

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

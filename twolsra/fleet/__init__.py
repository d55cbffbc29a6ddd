"""Driving real or simulated motes through their gateway."""

from ._fleet import Answers, Fleet, Outcome, connect
from .collecting._collect import Collected, collect
from .collecting._health import Health, last_heard
from .collecting._reading import Reading
from .flashing._flash import Flashed, flash
from .gateway._client import Deployment, GatewayClient, RollCall
from .gateway._connection import (
    BoardStatus,
    GatewayError,
    NoAnswerError,
    NotGatewayError,
    StoppedBoardError,
    Transport,
    WrongKeyError,
)
from .gateway._neighbour_tables import Link, SurveyResult
from .gateway._port import CableError
from .gateway._rounds import MoteStatus, Progress
from .gateway._survey_findings import Findings
from .mail._errands import Delivery, Updated
from .mail._sync import Synced
from .site._fields import Field
from .site._site_file import RegisteredMote, Site, create_site, read_site
from .site._usage import usage_of

__all__ = [
    "Answers",
    "BoardStatus",
    "CableError",
    "Collected",
    "Delivery",
    "Deployment",
    "Field",
    "Findings",
    "Flashed",
    "Fleet",
    "GatewayClient",
    "GatewayError",
    "Health",
    "Link",
    "MoteStatus",
    "NoAnswerError",
    "NotGatewayError",
    "Outcome",
    "Progress",
    "Reading",
    "RegisteredMote",
    "RollCall",
    "Site",
    "StoppedBoardError",
    "SurveyResult",
    "Synced",
    "Transport",
    "Updated",
    "WrongKeyError",
    "collect",
    "connect",
    "create_site",
    "flash",
    "last_heard",
    "read_site",
    "usage_of",
]

# For the other packages. Only the names in `__all__` are promised to users.
from ._fleet import site_warnings
from .collecting._handover import confirm, decrypt, fetch
from .collecting._readings_file import json_line
from .collecting._tally import Tally
from .gateway._connection import Connection
from .gateway._neighbour_tables import Tables
from .gateway._survey_time import USUAL_NEIGHBOURS, survey_seconds
from .mail._outbox import outbox_path
from .site._plan_matches import deployable_levels
from .site._radios import KINDS
from .site._regions import REGIONS
from .site._register import Register, change_register
from .site._site_file import ROLES, interval_in
from .site._usage import setup_of

"""Driving real or simulated motes through their gateway."""

from ._client import Deployment, GatewayClient, RollCall
from ._collect import Collected, collect
from ._connection import (
    BoardStatus,
    GatewayError,
    NoAnswerError,
    NotGatewayError,
    StoppedBoardError,
    Transport,
    WrongKeyError,
)
from ._survey_findings import Findings
from ._flash import Flashed, flash
from ._fleet import Answers, Fleet, Outcome, connect
from ._port import CableError
from ._reading import Reading
from ._rounds import MoteStatus, Progress
from ._site_usage import usage_of
from ._site import RegisteredMote, Site, create_site, read_site
from ._neighbour_tables import Link, SurveyResult

__all__ = [
    "Answers",
    "BoardStatus",
    "CableError",
    "Collected",
    "Deployment",
    "Findings",
    "Flashed",
    "Fleet",
    "GatewayClient",
    "GatewayError",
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
    "Transport",
    "WrongKeyError",
    "collect",
    "connect",
    "create_site",
    "flash",
    "read_site",
    "usage_of",
]

"""What each mote draws from its battery, given the traffic and a level for every mote."""

from ._currents import Currents
from ._drain import Drain
from ._usage import Usage

__all__ = ["Currents", "Drain", "Usage"]

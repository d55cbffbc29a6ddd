"""What each mote draws from its battery, given the traffic and a level for every mote."""

from ._currents import Currents

__all__ = ["Currents"]

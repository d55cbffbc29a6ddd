"""Measurements of a site, and the thresholds that turn them into a Network."""

from ._slices import slices_of
from ._survey import Survey

__all__ = ["Survey", "slices_of"]

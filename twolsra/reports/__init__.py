"""Pictures and pages. The analyses that they show can be imported from here too."""

from ..analysis._audit import Audit, audit
from ..analysis._energy import Energy, energy
from ..battery import Currents
from ._map import plot_mergings, plot_plan, save_map
from ..analysis._replay import Replay, replay
from ._report import write_report
from ..analysis._sweep import Sweep, sweep
from ._sweep_plot import plot_sweep
from ..analysis._weak_points import WeakPoints, weak_points

__all__ = [
    "Audit",
    "Currents",
    "Energy",
    "Replay",
    "Sweep",
    "WeakPoints",
    "audit",
    "energy",
    "plot_mergings",
    "plot_plan",
    "plot_sweep",
    "replay",
    "save_map",
    "sweep",
    "weak_points",
    "write_report",
]

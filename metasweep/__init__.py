"""How often, and for how long, spatial population models show transient dynamics.

Each function matches the command of the same name. Bad input raises `InputError`, and work that stops for another
reason raises `SweepError`. Notes and warnings go to the `metasweep` logger.
"""

from metasweep.api.analyses import anova, attractors, scaling, sensitivity, summarize, survival
from metasweep.api.figures import plot, report
from metasweep.api.own_data import detect, landscape
from metasweep.api.sweeps import load, merge, replay, run, status
from metasweep.errors import InputError, SweepError
from metasweep.version import __version__

__all__ = [
    "InputError",
    "SweepError",
    "__version__",
    "anova",
    "attractors",
    "detect",
    "landscape",
    "load",
    "merge",
    "plot",
    "replay",
    "report",
    "run",
    "scaling",
    "sensitivity",
    "status",
    "summarize",
    "survival",
]

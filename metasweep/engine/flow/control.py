"""What a solver keeps for each lane beside its state, and what all lanes share.

Every routine of a solver has these two as its first operands.
"""

import math

from metasweep.kernels.cache import helper
from metasweep.kernels.masks import at_most, below, put, unless
from metasweep.kernels.vector import Rows, Vector, load, splat

CONTROL, SHARED = range(2)

(
    NOW,  # the time of the state
    BEGAN,  # the last step that was taken: its start, and the length that its polynomial spans
    LENGTH,
    FROM,  # the step that is being tried. Its length is 0 in a lane that waits
    TARGET,
    TRYING,
    CLOCK,  # the time at which formulas are computed
    TAKEN,  # the step of this round was taken
    CUT,  # and ended at a switch
    PROPOSED,  # the next step's length, as accuracy and stability would have it
    ERROR,  # of the step that was tried: over what is allowed; and its length times the fastest rate of response
    RESPONSE,
    FACTOR,
    STABLE,
    REJECTED,
    LONGEST,
    TOLERANCE,
    PULSE,  # the next times that a step must land on
    KINK,
    SPLIT,  # a fixed step that would err grossly is taken in parts, by the tolerance, up to this time
    FIRED,  # a pulse has just been applied
    OUTPUT,  # the number of the next one
    LEAST,  # the smallest value of the state, without its sign
    PEAK,  # the largest value that the state has had
    STEPS,  # that were taken
    STRAIN,  # recent steps that were in trouble
    OVERSHOT,  # with noise: in one of those, the correction undid more than the prediction had done
    DEPTH,  # with noise: how far a root's argument is below zero, and for how many steps it has gone further
    STRAYING,
    CHATTER,  # switches in a row between which no time passed
    TRIES,  # since the time SINCE, and how many of them stability kept short
    SINCE,
    LIMITED,
    CELL,  # with noise: the number of fixed steps that it has been drawn for, and whether the last is new
    NEW_CELL,
    FAULT,  # why the run was given up, when, and for which variable
    FAULT_TIME,
    CULPRIT,
    ROWS,
) = range(39)

(
    END,  # the time of the last output that is wanted now
    FIRST,  # the numbers of the first such output and the last
    LAST,
    INTERVAL,  # each of these two is a numerator, followed by its denominator. The step is 0 unless it is fixed
    _,
    STEP,
    _,
    STIFF_STEP,  # a run that stability keeps to shorter steps is stiff
    STALLED_STEP,  # a run with shorter steps would never end
    WINDOW,  # the tries over which these two are judged
    SHARED_LENGTH,
) = range(11)

# Faults.
ESCAPED, BLEW_UP, UNDEFINED, TOO_FAST, STIFF, STALLED, SLIDING, STEP_TOO_LONG, UNDERFLOWED, CROWDED, STRAYED = map(
    float, range(1, 12)
)

# A declining value is held here, since subnormal numbers are very slow, and zero could never be left again.
FLOOR = 1e-280
# Outputs under this count as none, as in a map.
NONE = 1e-250


@helper
def least_step(now: Vector) -> Vector:
    """Time itself is too coarse for anything shorter."""
    return (now + 1 / 64) * 2.0**-44


@helper
def time_of(number: Vector, shared: Rows, unit: int) -> Vector:
    """Rounded once, so that three intervals of 0.1 end at the same time as one of 0.3."""
    multiple = number * shared[unit]
    return multiple if shared[unit + 1] == 1 else multiple / shared[unit + 1]


@helper
def is_behind(control: Rows, shared: Rows) -> Vector:
    """The lanes that have to go on. An output belongs to the step that starts at its time or covers it."""
    return at_most(load(control, NOW), shared[END]) * unless(load(control, FAULT))


@helper
def has_stepped(control: Rows) -> Vector:
    """The lanes whose polynomial is new, and is not that of a run that was given up."""
    return load(control, TAKEN) * below(load(control, NOW), math.inf)


@helper
def give_up(control: Rows, lanes: Vector, fault: float) -> None:
    lanes = lanes * unless(load(control, FAULT))
    put(control, FAULT, lanes, splat(fault))
    put(control, FAULT_TIME, lanes, load(control, NOW))

"""Why a solver gave a run up, in words."""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.system import Flow
from metasweep.engine.following import Ending


def ending_of(flow: Flow, fault: float, time: float, culprit: int) -> Ending | None:
    """None for a run that has only grown out of range."""
    at, step = f"at time {time:.8g}", f"a step of {flow.step or 0:g}"
    # Without noise, a step that is too long is split.
    hint = f", or {step} is too long" if flow.rates.noisy else ""
    if fault == c.BLEW_UP:
        return Ending(f"the solution blows up in finite time, {at}{hint}", failed=False)
    if fault == c.ESCAPED and hint:
        return Ending(f"the state passed 1e100 {at}: it grows without bound{hint}", failed=False)
    if fault == c.UNDEFINED:
        cause = f"a rate became undefined or infinite {at}, as a root of a negative number is"
        return Ending(cause + hint, failed=False)
    if fault == c.STRAYED:
        cause = f"by time {time:.8g}, what stands under a root in the noise was negative, and running away"
        return Ending(f"{cause}; write noise that vanishes at its bounds, as sqrt(x * (1 - x)) * w does", failed=False)
    remedy = "give a short step" if flow.lags else "use solver: stiff" + ", without a step" * bool(flow.step)
    fewer_steps = "give a shorter step" if flow.step else "give a short step, or a larger tolerance"
    causes = {
        c.TOO_FAST: f"{at} a rate is infinite, or so stiff that no step can follow it; if it is finite, {remedy}",
        c.STIFF: f"the equations are stiff by time {time:.8g}: stability alone keeps the steps short; {remedy}",
        c.STALLED: f"the solver stalled {at}, as the solution changes far faster than the interval, or is very stiff",
        c.SLIDING: (
            f"{at} the state slides along the threshold of a condition, since both sides push it back there; "
            "smooth the jump, as with tanh, or give a step, whose error is then of its own size"
        ),
        c.STEP_TOO_LONG: f"{step} is too long for the rates {at}, which may be stiff or blow up; give a shorter step",
        c.UNDERFLOWED: (
            f"{flow.rates.variables[culprit]} sank below what a float can hold, and was coming back {at}; "
            "write an equation for its logarithm"
        ),
        c.CROWDED: f"{at} one lag needs more steps than are kept; {fewer_steps}",
    }
    return Ending(causes[fault], failed=True) if fault in causes else None

"""Why a run's longest transient is long: a ghost, a crawl past a saddle, or chaos (Hastings et al. 2018)."""

from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.lanes import Array
from metasweep.measures.base import NEVER, Interval, Measure, Needs, Observer, Subject, Watched
from metasweep.measures.equilibria import ScaledEquations, rounded
from metasweep.measures.meaning import Meaning
from metasweep.measures.mechanism import chaos, lulls, surveying, twins
from metasweep.measures.mechanism.course import Courses, block_ends
from metasweep.measures.mechanism.ghosts import find_ghosts
from metasweep.measures.mechanism.passing import Passing
from metasweep.measures.mechanism.saddles import LONG, find_saddles
from metasweep.settings import SettingError

GHOST, CRAWL_BY, CHAOS, NONE, UNEXPLAINED = LABELS = "ghost", "crawl-by", "chaos", "none", "unexplained"
# Of a larger state, only a sample of patches is followed.
MOST_NUMBERS, _SAMPLE = 64, 16
# In a flow, each brings a dozen more rows to the matrices.
_MOST_LAGGED = 16
_LARGE, _TIMED = f"beyond {MOST_NUMBERS} numbers in a state", "with t or pulses"
_UNCLEAR = "disturbances grow, but too briefly, too regularly or in too few patches to call it chaos"
# A lull without a known cause is worth a word if the run is this many times faster afterwards.
_DEEP = 20
_ODDITIES = {
    surveying.SLOWING: "it keeps its swing but ever more slowly, as beside a heteroclinic cycle",
    surveying.CRASHING: "it crashes deeply again and again, a little less each time; time that with `passage`",
    surveying.DRIFTING: "it is still on its way at the end, so a longer run may tell",
    surveying.TOO_FAST: "it moves too fast for its outputs to show a slow passage; shorten the interval",
}


def _why_no_lulls(subject: Subject) -> str | None:
    """Of a flow."""
    assert subject.rates
    if subject.rates.forcing:
        return _TIMED
    if (subject.dimension or 0) > MOST_NUMBERS:
        return _LARGE
    lagged = len({name for name, _ in subject.rates.lags}) * (subject.patches or 1)
    return f"beyond {_MOST_LAGGED} lagged variables × patches" if lagged > _MOST_LAGGED else None


class Mechanism(Measure):
    """The cause of a run's longest transient, when that began and ended, and the ghost or saddle behind it.

    A lull is a stretch in which a run is far slower than it later becomes, and which does not recur unchanged. It is
    a crawl-by if Newton's method finds an equilibrium that repels right beside it, and a ghost if its rate has the
    parabola that a fold leaves behind (Strogatz's bottleneck), with the times that follow from that. Chaos is a
    stretch in which a tangent vector grows steadily (Benettin et al. 1980), and states that were close part.

    It says `unexplained` for the ghosts and saddles that are cycles, for slow drivers, for chaos of under some twenty
    Lyapunov times, and for any chaos in a flow that `lyapunov` refuses. It misleads on a run too short to show that
    a slow phase recurs, or that a cycle ends.
    """

    def columns(self) -> dict[str, pa.DataType]:
        times = {"_start": self._time_type, "_end": self._time_type}
        return {"": pa.string(), **times, "_state": pa.list_(pa.float64()), "_censored": pa.bool_()}

    def meanings(self) -> dict[str, Meaning]:
        time, other = Meaning(low=0, time=True, escapes=True), Meaning(escapes=True)
        end = Meaning(low=0, waiting=True, escapes=True, censored_by="_censored")
        return {
            "": Meaning(escapes=True, labels=LABELS),
            "_start": time,
            "_end": end,
            "_state": other,
            "_censored": other,
        }

    def needs(self) -> Needs:
        return Needs(states=True, tangents=1)

    def check(self, subject: Subject) -> None:
        if subject.outside is None:
            raise SettingError("type", "this measure needs a model whose equations are known")
        if chance := sorted(subject.outside & {"noise", "draws"}):
            advice = "set the noise to 0 to see what the equations do alone, or time the runs with `passage`"
            raise SettingError("type", f"with {chance[0]}, chance ends a transient as much as its mechanism; {advice}")
        if "tangents" not in subject.signals:
            if not subject.rates:
                raise SettingError("type", subject.refusals["tangents"])
            if limit := _why_no_lulls(subject):
                raise SettingError("type", f"{limit} only chaos can be told; for that, {subject.refusals['tangents']}")

    def memory(self, generations: int, patches: int) -> float:
        rows = patches if patches <= MOST_NUMBERS else _SAMPLE
        return 32 * (rows + 1) * len(block_ends(generations)) + 100 * rows**2

    def observer(self, watched: Watched) -> Observer:
        return _Weighing(watched)


class _Episodes:
    """Each run's longest so far. Times are in generations."""

    def __init__(self, runs: int, patches: int) -> None:
        self.labels, self.doubts = np.full(runs, NONE, dtype=object), np.full(runs, None, dtype=object)
        self.start, self.end, self.lasting = np.zeros(runs), np.zeros(runs), np.zeros(runs, dtype=bool)
        self.states = np.full((runs, patches), np.nan)

    def offer(
        self,
        which: Array,
        label: str,
        start: Any,
        end: Any,
        lasting: Any = False,
        states: Any = np.nan,
        doubt: str | None = None,
    ) -> None:
        """The arrays are of the whole batch."""
        longer = which & (end - start > self.end - self.start)
        self.labels[longer], self.doubts[longer] = label, doubt
        for kept, new in (self.start, start), (self.end, end), (self.lasting, lasting), (self.states, states):
            kept[longer] = np.broadcast_to(new, kept.shape)[longer]

    def fills(self, start: Array, end: Array) -> Array:
        """Whether the episode so far takes up most of these times, and so accounts for them."""
        return np.asarray(2 * (np.minimum(self.end, end) - np.maximum(self.start, start)) > end - start)

    def withdraw(self, which: Array) -> None:
        self.labels[which], self.start[which], self.end[which] = NONE, 0, 0

    def doubt(self, which: Array, why: str) -> None:
        """Of the runs that have nothing else to show."""
        plain = which & (self.labels == NONE)
        self.labels[plain], self.doubts[plain] = UNEXPLAINED, why


class _Weighing(Observer):
    def __init__(self, watched: Watched) -> None:
        assert watched.initial is not None
        self._watched, self._limit = watched, None
        if (watched.dimension or watched.patches) > MOST_NUMBERS:
            self._limit = _LARGE
        elif not watched.probe.has_equilibria:
            self._limit = _TIMED
        count = watched.patches if watched.patches <= MOST_NUMBERS else _SAMPLE
        self._courses = Courses(watched.initial, np.arange(count) * watched.patches // count, watched.generations)

    def update(self, interval: Interval) -> None:
        self._courses.update(interval)

    def _survey(self) -> surveying.Survey:
        watched, continuous = self._watched, self._watched.clock.continuous
        lags = watched.probe.lags(np.arange(watched.runs))
        limits = surveying.Limits(
            shortest=lags / watched.clock.interval if continuous else np.full(watched.runs, 8.0),
            continuous=continuous,
            chaos_alone=self._limit is not None,
        )
        variables = self._courses.rows // (watched.patches // len(watched.variables))
        return surveying.survey(self._courses, variables, watched.fate.diverged, watched.fate.died, limits)

    def _times(self, table: Array, unfinished: bool) -> tuple[Array, Array, Array]:
        """Of lulls: their starts, their ends, and whether they last. One that leads to an escape ends with that."""
        diverged, end = self._watched.fate.diverged, table[:, lulls.END]
        escapes = unfinished & (diverged != NEVER) & (end > 0)
        return table[:, lulls.START], np.where(escapes, diverged - 1, end), unfinished & ~escapes

    def _weigh_lulls(self, found: surveying.Survey, episodes: _Episodes, unfinished: bool) -> Array:
        """Returns the runs whose lull lies beside an equilibrium that does not repel."""
        table, clock = found.last_lull if unfinished else found.ended_lull, self._watched.clock
        start, end, _ = self._times(table, unfinished)
        counts = end - start > episodes.end - episodes.start
        sure = counts & found.lingers[:, int(unfinished)] & (table[:, lulls.UNSURE] == 0)
        (saddle, ghost), ruled = np.full((2, *found.units.shape), np.nan), table.copy()
        growth = np.full(len(table), np.nan)
        ruling, crawling, stuck, unbounded = np.zeros((4, len(table)), dtype=bool)
        if len(runs := np.flatnonzero(sure)):
            equations = ScaledEquations(self._watched.probe, runs, found.units[runs], clock.continuous)
            passing = Passing(equations, self._courses, table[runs], clock.interval, unfinished)
            saddles = saddle, growth, ruled, ruling, crawling, stuck, unbounded
            for kept, new in zip(saddles, find_saddles(passing), strict=True):
                kept[runs] = new
            if (rootless := np.isnan(growth[runs])).any():
                ghost[runs[rootless]], ruled[runs[rootless]] = find_ghosts(passing[rootless])
        is_ghost = ~np.isnan(ghost[:, 0])
        saddle[np.abs(saddle) < 1e-14], ghost[np.abs(ghost) < 1e-14] = 0, 0
        episodes.offer(crawling, CRAWL_BY, *self._times(ruled, unfinished), saddle * found.units)
        episodes.offer(is_ghost, GHOST, *self._times(ruled, unfinished), ghost * found.units)
        episodes.doubt(stuck, "it stays on an unstable state, as it can from an even start or without a species")
        episodes.doubt(unbounded, "it grows without bound")
        if not unfinished:
            # A brief crawl is deep by its growth alone. A saddle that would make it very long has not ruled it.
            folds = growth.clip(0) * (end - start) * clock.interval
            folds = np.where(ruling & (folds < 2 * LONG), folds, 0)
            depth = np.maximum(table[:, lulls.DEPTH], sure * table[:, lulls.OWN_DEPTH])
            deep = counts & (depth > _DEEP * np.exp(folds)) & ~episodes.fills(start, end)
            deep &= ~(crawling | is_ghost | unbounded)
            episodes.offer(deep & sure, UNEXPLAINED, start, end, doubt="its slow stretch is at no ghost or saddle")
            cause = "its slow stretch is at no one state, may recur, or is a small part of its transient"
            episodes.offer(deep & ~sure, UNEXPLAINED, start, end, doubt=cause)
        return np.asarray(growth <= 0)

    def _weigh_twins(self, found: surveying.Survey, episodes: _Episodes) -> Array:
        """Returns the runs that may be chaotic. Only a lull that takes most of a run is surely longer than that."""
        watched, courses = self._watched, self._courses
        assert watched.initial is not None
        parting = twins.parting(watched, courses, np.arange(watched.runs), watched.initial, found.units)
        parted = np.isfinite(parting)
        parted &= 2 * (episodes.end - episodes.start) < np.minimum(watched.fate.diverged, watched.generations)
        # A saddle parts twins too, and a cycle keeps them out of phase. So those start again from beyond it.
        again = np.flatnonzero(parted & (parting > episodes.start) & (episodes.end > 0) & ~episodes.lasting)
        if len(again):
            beyond = courses.states(again, np.searchsorted(courses.ends, episodes.end[again]))
            anew = twins.courses_from(watched, courses.rows, again, beyond)
            parted[again] = np.isfinite(twins.parting(watched, anew, again, beyond, found.units[again]))
        episodes.withdraw(parted)
        cause = f"only the variational equations could confirm and time it, and {watched.probe.why_no_exponents}"
        episodes.doubt(parted, f"it parts from a run that starts beside it, as in chaos; {cause}")
        return parted

    def _episodes(self) -> _Episodes:
        found, everyone = self._survey(), np.ones(self._watched.runs, dtype=bool)
        episodes, times = _Episodes(*found.units.shape), (found.chaos_start, found.chaos_end, found.chaos_lasts)
        episodes.offer(found.chaos == chaos.CHAOTIC, CHAOS, *times)
        if self._limit:
            cause = f"{_UNCLEAR}, and {self._limit} nothing else can be told"
            episodes.offer(found.chaos == chaos.DOUBTFUL, UNEXPLAINED, *times, doubt=cause)
            episodes.doubt(everyone, f"no chaos was found, and {self._limit} nothing else can be told")
            return episodes
        self._weigh_lulls(found, episodes, unfinished=False)
        settling = self._weigh_lulls(found, episodes, unfinished=True)
        doubtful = (found.chaos == chaos.DOUBTFUL) & ~episodes.fills(found.chaos_start, found.chaos_end)
        episodes.offer(doubtful, UNEXPLAINED, *times, doubt=_UNCLEAR)
        parted = self._weigh_twins(found, episodes) if self._watched.probe.why_no_exponents else ~everyone
        lingers = (found.plateau > 2 * episodes.end) & ~parted
        episodes.withdraw(lingers)
        episodes.doubt(lingers, "it oscillates steadily for long and then shifts, as by the ghost or saddle of a cycle")
        for oddity, why in _ODDITIES.items():
            is_excused = (settling | (self._watched.fate.diverged != NEVER)) & (oddity == surveying.DRIFTING)
            episodes.doubt((found.oddity == oddity) & ~is_excused, why)
        return episodes

    def result(self) -> dict[str, Any]:
        with np.errstate(all="ignore"):
            episodes, clock = self._episodes(), self._watched.clock
        timeless, placed = episodes.end == 0, np.isin(episodes.labels, [GHOST, CRAWL_BY])
        # The last digits of a logarithm differ between CPUs.
        start, end = (clock.times(own.round(2 * clock.continuous)) for own in (episodes.start, episodes.end))
        start, end = (rounded(own) if clock.continuous else own for own in (start, end))
        episodes.states[placed] = rounded(episodes.states[placed])
        return {
            "": episodes.labels,
            "_start": np.ma.masked_array(start, timeless),
            "_end": np.ma.masked_array(end, timeless),
            "_state": np.ma.masked_array(episodes.states, np.broadcast_to(~placed[:, None], episodes.states.shape)),
            "_censored": np.ma.masked_array(episodes.lasting, timeless),
            "message": {run: why for run, why in enumerate(episodes.doubts) if why},
        }

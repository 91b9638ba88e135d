"""A batch of runs on the vector engine, advanced one interval at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from metasweep.kernels import streams
from metasweep.kernels.formula import Formula
from metasweep.kernels.lanes import Array, aligned, filled, groups_for, lane_runs, to_lanes
from metasweep.kernels.offspring import offspring_routine
from metasweep.kernels.target import LANES
from metasweep.measures.base import Interval, Needs
from metasweep.models.maps.engine import WORK_BLOCKS, Lanes, Program, Record, advance
from metasweep.models.maps.noise import noise_routine
from metasweep.models.maps.operator import Operator
from metasweep.models.maps.tangents import tangent_routine
from metasweep.models.watching import Source

# Ctrl-C cannot stop compiled code, so one call is kept to about this long, and its record to about this size.
_CALL_SECONDS = 0.15
_RECORD_BYTES = 8 * 2**20


@dataclass(frozen=True)
class System:
    """A batch as the engine sees it. Arrays have one row per run."""

    formula: Formula
    constants: Array
    initial: Array
    dispersal: Operator
    competition: Operator | None = None
    noise: tuple[streams.Keys, Array] | None = None  # keys and variances
    quadrature: Array | None = None
    # The weights on the offspring that give the abundance at a position. Without it, a place is a patch.
    interpolation: Callable[[float], Array] | None = None


class Trajectories(Source):
    def __init__(self, system: System, keys: streams.Keys, needs: Needs, seconds_per_generation: float) -> None:
        runs, self.patches = system.initial.shape
        self.runs = lane_runs(np.arange(runs))
        self._needs, self._seconds = needs, seconds_per_generation
        self._generation = 0
        self._record: Record | None = None

        dispersal, competition = system.dispersal, system.competition
        quadrature = np.empty(0) if system.quadrature is None else system.quadrature
        self._program = Program(
            grow=offspring_routine(system.formula, slopes=needs.tangents > 0),
            disperse=dispersal.address,
            disperse_two=dispersal.two_at_once() if needs.tangents and dispersal.two_at_once else 0,
            compete=competition.address if competition else 0,
            perturb=noise_routine() if system.noise else 0,
            orthonormalize=tangent_routine() if needs.tangents else 0,
            dispersal_layout=dispersal.layout,
            dispersal_shared=dispersal.shared,
            competition_layout=(competition or dispersal).layout,
            quadrature=to_lanes(quadrature[None])[0],
            places=np.array([-1 if system.interpolation else place - 1 for place in needs.places], dtype=np.int64),
            tolerances=np.array(needs.rest, dtype=np.float64),
            work=filled(1, WORK_BLOCKS * self.patches + dispersal.work_rows)[0],
        )

        groups, nothing = groups_for(runs), np.empty((runs, 0))
        noise = np.column_stack([system.noise[0].view(float), np.sqrt(system.noise[1])]) if system.noise else nothing
        weights = [system.interpolation(place) for place in needs.places] if system.interpolation else []
        tangent_key = streams.branch(keys, "tangents").view(float)[:, None] if needs.tangents else nothing
        self._lanes = Lanes(
            state=to_lanes(system.initial),
            constants=to_lanes(system.constants),
            dispersal=to_lanes(dispersal.weights),
            competition=to_lanes(competition.weights if competition else nothing),
            noise=to_lanes(noise),
            place_weights=to_lanes(np.hstack([nothing, *weights])),
            tangent_key=to_lanes(tangent_key),
            tangents=filled(groups, needs.tangents * self.patches),
            rest_time=filled(groups, len(needs.rest)),
            rest_state=filled(groups, len(needs.rest) * self.patches),
        )

    def advance(self, most: int) -> Interval:
        needs, groups = self._needs, len(self.runs)
        kept_patches = self.patches if needs.states else 0
        row_bytes = 8 * self.runs.size * (1 + len(needs.places) + kept_patches + needs.tangents)
        count = max(1, min(most, int(_CALL_SECONDS / (self._seconds * self.runs.size)), _RECORD_BYTES // row_bytes))
        if self._record is None or self._record.total.shape[:2] != (groups, count):
            self._record = Record(
                aligned(groups, count, LANES),
                aligned(len(needs.places), groups, count, LANES),
                aligned(groups, count, kept_patches, LANES),
                aligned(groups, count, needs.tangents, LANES),
            )
        record, lanes, start = self._record, self._lanes, self._generation
        advance(self._program, lanes, record, start)
        self._generation += count
        states = lanes.rest_state.reshape(groups, len(needs.rest), self.patches, LANES)
        rest = {tolerance: (lanes.rest_time[:, i], states[:, i]) for i, tolerance in enumerate(needs.rest)}
        places = dict(zip(needs.places, record.places, strict=True))
        return Interval(start, self.runs, record.total, places, record.states, record.stretching, rest)

    def keep(self, lanes: Array) -> None:
        groups, columns = np.nonzero(lanes)
        self._lanes = Lanes(*(to_lanes(values[groups, :, columns]) for values in self._lanes))
        self.runs = lane_runs(self.runs[lanes])

"""The spatially realistic Levins model of Ovaskainen and Hanski (2002), before or after a loss of habitat."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.measures.base import Measure
from metasweep.measures.correction import Correction
from metasweep.measures.meaning import Meaning
from metasweep.measures.places import Place
from metasweep.models.base import Batch, OneByOne, Randomness, Run
from metasweep.models.levins import closed_form
from metasweep.models.patch_network.dynamics import Metapopulation
from metasweep.models.patch_network.network import DENSE, Network, patch_values
from metasweep.models.patch_network.parameters import NetworkParameters, SomeOccupied
from metasweep.space.landscapes.generator import RandomLandscape
from metasweep.space.landscapes.landscape import Floats, Landscape


@dataclass(frozen=True)
class Scenario:
    """One run, set up: the patches that remain, their dynamics and where they start."""

    landscape: Landscape
    kept: Any  # each remaining patch's place in the intact landscape
    now: Metapopulation
    start: Floats
    intact: Metapopulation | None


def _random(run: Run, purpose: int) -> np.random.Generator:
    """Runs of one replicate share their landscape and their choices of patches, so that they can be compared."""
    return np.random.default_rng([run.replicate_stream, purpose])


def scenario(run: Run) -> Scenario:
    given: NetworkParameters = run.parameters
    if isinstance(given.landscape, RandomLandscape):
        landscape = given.landscape.draw(_random(run, given.size << 2))
    else:
        assert given.survey is not None
        landscape = given.survey.landscape
    network = Network(landscape, given)
    extinction = given.extinction or (given.relative_threshold or 0) * network.capacity * given.colonization
    if not extinction:
        raise ValueError("relative_threshold needs connected patches, and the capacity is 0")
    intact = Metapopulation(network, given.colonization, extinction)

    lost = given.area_loss is not None or given.patch_loss is not None
    if isinstance(given.initial, SomeOccupied):
        start = (_random(run, 1).permutation(given.size) < given.initial.occupied).astype(float)
    elif given.initial is None:
        start = intact.equilibrium if lost else np.ones(given.size)
    else:
        start = np.broadcast_to(np.asarray(given.initial, dtype=float), given.size).copy()
    if not lost:
        return Scenario(landscape, np.arange(given.size), intact, start, None)

    order = {
        "random": _random(run, 2).permutation(given.size),
        "most-valuable": np.argsort(-network.values, kind="stable"),
        "least-valuable": np.argsort(network.values, kind="stable"),
    }[given.removal]
    kept = np.sort(order[min(int((given.patch_loss or 0) * given.size + 0.5), given.size - 1) :])
    landscape = replace(landscape, areas=landscape.areas * (1 - (given.area_loss or 0))).only(kept)
    now = Metapopulation(Network(landscape, given), given.colonization, extinction)
    return Scenario(landscape, kept, now, start[kept], intact)


def _has_distances(part: Any) -> bool:
    """Anywhere in a spec, since a landscape may be fixed, swept or set by a level."""
    if isinstance(part, Mapping):
        named = any(own and str(key).endswith("distances") for key, own in part.items())
        return named or _has_distances(list(part.values()))
    return isinstance(part, list) and any(map(_has_distances, part))


class PatchNetwork(OneByOne):
    parameters = NetworkParameters
    responses = ("capacity", "equilibrium", "extinction_debt", "transient_time")
    usual_randomness = Randomness(own=False, shared_by="replicate", shared="landscape")
    corrections = (
        Correction(
            version=2,
            columns=("capacity", "omega", "equilibrium", "occupancy", "transient_time"),
            fault="could match a distance matrix to the wrong patches, which every other result follows",
            concerns=_has_distances,
        ),
    )

    def columns(self, parameters: NetworkParameters) -> dict[str, pa.DataType]:
        names = ["capacity", "omega", "threshold", "effective_colonization", "effective_extinction", "equilibrium"]
        names += ["occupancy", "response_rate", "transient_time", "reduced_time"]
        if parameters.area_loss is not None or parameters.patch_loss is not None:
            names += ["intact_capacity", "intact_equilibrium", "extinction_debt"]
        flags = dict.fromkeys(["persists", "transient_time_censored", "reduced_time_censored"], pa.bool_())
        return {"patches": pa.int64()} | dict.fromkeys(names, pa.float64()) | flags

    def meanings(self, parameters: NetworkParameters) -> dict[str, Meaning]:
        rates = ["effective_colonization", "effective_extinction", "response_rate"]
        return {
            **dict.fromkeys(["capacity", "intact_capacity", "omega", "threshold", *rates], Meaning(low=0)),
            **dict.fromkeys(["equilibrium", "intact_equilibrium", "occupancy"], Meaning(low=0, high=1)),
            **dict.fromkeys(["transient_time", "reduced_time"], Meaning(low=0, waiting=True)),
            "extinction_debt": Meaning(low=-1, high=1),
            "patches": Meaning(low=1),
        }

    def randomness(self, parameters: NetworkParameters) -> Randomness:
        if isinstance(parameters.landscape, RandomLandscape):
            return self.usual_randomness
        if isinstance(parameters.initial, SomeOccupied) or (parameters.patch_loss and parameters.removal == "random"):
            return replace(self.usual_randomness, shared="choice of patches")
        return Randomness(own=False)

    def seconds(self, parameters: NetworkParameters, measures: Mapping[str, Measure]) -> float:
        return 4e-3 + 1e-6 * parameters.size * min(parameters.size, DENSE)

    def row(self, run: Run, measures: Mapping[str, Measure]) -> dict[str, Any]:
        case, tolerance = scenario(run), run.parameters.tolerance
        now, network = case.now, case.now.network
        rates = now.effective_colonization, now.effective_extinction
        weighted_start, equilibrium = float(network.values @ case.start), float(network.values @ now.equilibrium)
        duration = run.parameters.duration or 1e6 / now.effective_extinction
        time = now.transient_time(case.start, tolerance, duration)
        row: dict[str, Any] = {
            "patches": network.size,
            "capacity": network.capacity,
            "omega": network.omega,
            "threshold": now.threshold,
            "persists": now.persists,
            "effective_colonization": rates[0],
            "effective_extinction": rates[1],
            "equilibrium": equilibrium,
            "occupancy": float(now.equilibrium.mean()),
            "response_rate": now.response_rate(),
            **closed_form.censored("reduced_time", closed_form.transient_time(*rates, weighted_start, tolerance)),
        }
        if time is None:
            row |= {"transient_time": duration, "transient_time_censored": True}
        else:
            row |= closed_form.censored("transient_time", time)
        if case.intact:
            row["intact_capacity"] = case.intact.network.capacity
            row["intact_equilibrium"] = float(case.intact.network.values @ case.intact.equilibrium)
            row["extinction_debt"] = weighted_start - equilibrium
        if network.error:
            row["message"] = network.truncation
        return row

    def series(self, batch: Batch, row: Mapping[str, Any], patches: bool, places: tuple[Place, ...] = ()) -> pa.Table:
        run = next(batch.runs())
        case = scenario(run)
        now, values = case.now, case.now.network.values
        end = run.parameters.duration or 2 * (row["transient_time"] or 1 / now.effective_extinction)
        times = np.linspace(0, end, 201)
        occupancy = now.integrate(case.start, end, t_eval=times).y
        reduced = closed_form.occupancy(
            now.effective_colonization, now.effective_extinction, float(values @ case.start), times
        )
        each = {f"patch_{patch + 1}": own for patch, own in zip(case.kept, occupancy, strict=True)} if patches else {}
        return pa.table({"time": times, "total": values @ occupancy, "reduced": reduced, **each})

    def patch_table(self, batch: Batch) -> pa.Table:
        case = scenario(next(batch.runs()))
        return patch_values(case.landscape, case.now.network, {"patch": [str(patch + 1) for patch in case.kept]})

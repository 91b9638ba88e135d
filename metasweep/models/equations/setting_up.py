"""A batch of runs of some equations, made ready for the engine."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from metasweep.engine.dynamics import Dynamics, Noise
from metasweep.engine.starting import compute_start
from metasweep.formulas.equations import dispersal_of
from metasweep.formulas.evaluating import evaluate
from metasweep.formulas.scope import NEIGHBOURS, PLACES
from metasweep.formulas.trees import Label, Tree, needed
from metasweep.kernels import streams
from metasweep.kernels.lanes import Array
from metasweep.models.base import Batch
from metasweep.models.equations.forms import UniformStart
from metasweep.models.equations.reading import Key, Reading
from metasweep.models.initial import uniform_states
from metasweep.models.splitting import BadRuns
from metasweep.space.base import BadWeights, Kernel, Weights
from metasweep.space.operator import Operator

LONGEST_LAG = 1000

# What each number must be, by the first or the last word of where it stands.
Ranges = dict[str, tuple[Callable[[Array], Array], str]]
_RANGES: Ranges = {
    "dispersal": (lambda x: (x >= 0) & (x <= 1), "a share, from 0 to 1"),
    "sigma": (lambda x: (x > 0) & (x <= 1e9), "above 0, and at most 1e9"),
    "sd": (lambda x: (x >= 0) & np.isfinite(x), "0 or more"),
    "autocorrelation": (lambda x: np.abs(x) < 1, "between −1 and 1"),
    "synchrony": (lambda x: (x >= 0) & (x <= 1), "from 0 to 1"),
    "lag": (lambda x: (x >= 0) & (x <= LONGEST_LAG) & (x == np.floor(x)), f"a whole number from 0 to {LONGEST_LAG:,}"),
}


class Numbers:
    """The values of a batch's formulas in constants. Raises `BadRuns` for those that are out of range."""

    ranges: ClassVar[Ranges] = _RANGES

    def __init__(self, batch: Batch) -> None:
        self._batch = batch
        self._reading: Reading = batch.parameters.reading
        sizes = batch.parameters.sizes()
        self.constants = {
            name: np.full(len(batch), float(sizes[name])) if name in sizes else batch.column(name)
            for name in self._reading.scope.constants
        }

    def value(self, tree: Tree, also: Mapping[str, Array] | None = None) -> Array:
        values = self.constants | dict(also or {})
        for name, term in needed([tree], self._reading.scope.terms).items():
            values[name] = evaluate(term, values, len(self._batch))
        return evaluate(tree, values, len(self._batch))

    def _checked(self, values: Array, key: Key, kind: str, what: str) -> Array:
        allowed, words = self.ranges.get(kind, (np.isfinite, "a finite number"))
        if (bad := ~allowed(values)).any():
            raise BadRuns({run: f"{what} must be {words}, not {values[run]:g}" for run in np.flatnonzero(bad)}, key)
        return values

    def at(self, *key: str) -> Array:
        # One number for all the variables is a column like any other, and so can differ within the batch.
        plain = key[0] in ("dispersal", "sigma") and isinstance(getattr(self._batch.parameters, key[0]), float)
        values = self._batch.column(key[0]) if plain else self.value(self._reading.numbers[key])
        if key[0] == "pulses":
            return self._checked(values, key, key[-1], f"a pulse's `{key[-1]}`")
        is_noise = key[0] == "noise"
        what = f"the {key[2]} of {key[1]}" if is_noise else f"the {key[0].replace('initial', 'start')} of {key[1]}"
        return self._checked(values, key, key[2] if is_noise else key[0], what)

    @cached_property
    def lags(self) -> dict[Tree, Array]:
        amounts = ((own[1], own[2].value) for own in self._reading.lags)
        return {
            own: self._checked(self.value(own), self._reading.lag_places[own], "lag", f"the lag of {name}")
            for name, own in amounts
        }

    def bounds(self, *key: str) -> tuple[Array, Array]:
        low, high = self.at(*key, "low"), self.at(*key, "high")
        if (bad := low > high).any():
            raise BadRuns(
                dict.fromkeys(np.flatnonzero(bad), "uniform takes [low, high], with the lower bound first"), key
            )
        return low, high

    def check(self) -> None:
        for key in self._reading.numbers:
            self.bounds(*key[:-1]) if key[-1] == "high" and key[0] != "noise" else self.at(*key)
        _ = self.lags

    def shapes(self) -> Array:
        """Runs can share a batch where these agree: their lags, and whether any noise is on."""
        noisy = [self.at("noise", name, "sd") > 0 for name in self._batch.parameters.noise]
        return np.column_stack([np.zeros(len(self._batch)), *self.lags.values(), *noisy])


class SetUp:
    def __init__(self, batch: Batch, numbers: Numbers) -> None:
        self._batch, self._space, self._numbers = batch, batch.parameters.space, numbers
        self._reading: Reading = batch.parameters.reading

    def _kernel(self, name: str) -> Kernel:
        if isinstance(kernel := self._reading.kernels[name], str):
            return Kernel(kernel, self._numbers.at("sigma", name) if kernel in ("normal", "laplace") else None)

        def weights_of(batch: Batch) -> Weights:
            def weights(distances: Array) -> Array:
                everywhere = np.broadcast_to(distances, (len(batch), len(distances)))
                return Numbers(batch).value(kernel[1], {"distance": everywhere})

            return weights

        return Kernel("formula", weights=weights_of(self._batch), weights_of=lambda runs: weights_of(self._batch[runs]))

    def _moving(self, name: str, kernel: Kernel) -> Operator:
        batch, share = self._batch, self._numbers.at("dispersal", name)
        if batch.parameters.individuals:
            keys = streams.branch(batch.streams, f"dispersal of {name}")
            return self._space.scattering(kernel, share, keys, batch.replicate_streams)
        return self._space.dispersal(kernel, share, batch.replicate_streams)

    def _dispersal(self, name: str) -> Operator:
        try:
            return self._moving(name, self._kernel(name))
        except BadWeights as error:
            cause = f"the kernel of {name}: {error.cause}"
            raise BadRuns(dict.fromkeys(np.flatnonzero(error.runs), cause), ("kernel", name)) from None

    def _operators(self) -> dict[str, Operator]:
        operators = {dispersal_of(name): self._dispersal(name) for name in self._reading.kernels}
        if self._reading.scope.has_neighbours and self._batch.parameters.uses_neighbours:
            operators[NEIGHBOURS] = self._space.neighbour_sum(self._batch.replicate_streams)
        return operators

    def _pattern(self, name: str, pattern: Any, section: str) -> Array:
        """Of one that is no formula."""
        if isinstance(pattern, Label):
            return self._space.column(pattern.value, self._batch.replicate_streams)
        if not isinstance(pattern, UniformStart):
            return np.array(pattern, dtype=float).reshape(1, -1)
        low, high = self._numbers.bounds(section, name)
        own = streams.branch(self._batch.streams, f"{section} {name}")
        return uniform_states(low[:, None], high[:, None], pattern.empty, own, self._batch.streams, self._space.size)

    def _given_fields(self) -> dict[str, Array]:
        reading, formulas = self._reading, self._reading.formulas_at_the_start
        fields = {
            name: self._pattern(name, Label(name), "") for name in reading.columns if name in reading.scope.fields
        }
        for section, patterns in ("habitat", reading.habitat), ("initial", reading.starts):
            fields |= {
                name: self._pattern(name, own, section) for name, own in patterns.items() if name not in formulas
            }
        if self._space.shape:
            row, column = np.divmod(np.arange(float(self._space.size))[None], self._space.shape[1])
            fields |= {PLACES["row"]: row + 1, PLACES["column"]: column + 1}
        return fields

    def _noise_keys(self, name: str) -> streams.Keys:
        batch, pinned = self._batch, self._batch.parameters.noise_seed
        return streams.branch(batch.streams if pinned is None else np.full(len(batch), pinned), f"noise {name}")

    def _noise(self, name: str) -> Noise:
        at = partial(self._numbers.at, "noise", name)
        return Noise(self._noise_keys(name), at("sd"), at("autocorrelation"), at("synchrony"))

    def _setting(self) -> Dynamics:
        """Without noise, lags and whatever else depends on the kind of time."""
        batch, reading, variables = self._batch, self._reading, self._reading.scope.variables
        shape, operators = (len(batch), self._space.size), self._operators()
        fields, faults = compute_start(
            reading.formulas_at_the_start,
            self._given_fields(),
            Dynamics.at_rest(reading.scope, batch.streams, shape[1], self._numbers.constants, operators),
        )
        if faults:
            raise BadRuns(faults, ("initial",))
        return Dynamics(
            reading.equations,
            reading.scope,
            batch.streams,
            initial=np.stack([np.broadcast_to(fields[name], shape) for name in variables], axis=1),
            constants=self._numbers.constants,
            habitat={name: own for name, own in fields.items() if name not in variables},
            operators=operators,
        )

    def dynamics(self) -> Dynamics:
        parameters, moving = self._batch.parameters, self._reading.moving
        return replace(
            self._setting(),
            noise={name: self._noise(name) for name in parameters.noise},
            moving=moving,
            individuals=parameters.individuals and bool(moving),
            lags={tree: int(values[0]) for tree, values in self._numbers.lags.items()},
        )

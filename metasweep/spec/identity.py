"""A run's random stream and its id, from the seed, the model, its parameters and its replicate.

Each parameter is digested alone and the digests are added. So their order does not matter, a value is the same
whether fixed or swept, and a whole column of values is digested at once.
"""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from metasweep.kernels.streams import Keys, branch, mix, text_key
from metasweep.models.base import Parameters
from metasweep.spec.values import Floats

# Without i, l, o and u. An id starts with a letter, so that no spreadsheet reads it as a number.
_ALPHABET = np.frombuffer(b"abcdefghjkmnpqrstvwxyz0123456789", np.uint8)
ID_LENGTH = 13


def _digest(name: str, value: Any) -> Keys:
    if isinstance(value, float | np.ndarray):
        return mix(mix((np.atleast_1d(value) + 0.0).view(np.uint64)) ^ text_key(name))
    return mix(text_key(json.dumps([name, value], sort_keys=True)))


class Identity:
    """For the runs of one cell."""

    def __init__(self, seed: int, model: str, parameters: Parameters, varying: list[str]) -> None:
        self._parameters, self._seed = parameters, branch(mix(seed), model)
        self._unused, self._outside = parameters.unused(), parameters.outside_streams()
        fixed = {name: value for name, value in parameters.identity().items() if name not in varying}
        self._fixed = [self._sum(fixed, horizon) for horizon in (False, True)]

    def _sum(self, values: Mapping[str, Any], horizon: bool) -> Keys:
        total = np.zeros(1, np.uint64)
        for name, value in values.items():
            if (name in self._outside) == horizon and name not in self._unused:
                digest, field = _digest(name, value), type(self._parameters).model_fields.get(name)
                if isinstance(value, np.ndarray) and field and isinstance(field.default, int | float):
                    digest[value == field.default] = 0
                total = total + digest
        return total

    def replicate_streams(self, replicates: Any) -> Keys:
        return mix(self._seed + mix(replicates))

    def streams(self, varying: Mapping[str, Floats], replicate_streams: Keys) -> Keys:
        return mix(mix(self._fixed[0] + self._sum(varying, horizon=False)) ^ replicate_streams)

    def ids(self, varying: Mapping[str, Floats], streams: Keys) -> pa.Array:
        words = mix(streams + self._fixed[1] + self._sum(varying, horizon=True))
        shifts = np.arange(5 * (ID_LENGTH - 1), -1, -5, dtype=np.uint64)
        letters = _ALPHABET.take((words[:, None] >> shifts).astype(np.uint8) & 31)
        offsets = np.arange(len(words) + 1, dtype=np.int32) * ID_LENGTH
        return pa.Array.from_buffers(pa.string(), len(words), [None, pa.py_buffer(offsets), pa.py_buffer(letters)])

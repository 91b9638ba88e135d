"""Random networks, from counter-based streams, so that no library's version can change a graph."""

from collections.abc import Iterator
from itertools import count
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from metasweep.kernels import portable, streams
from metasweep.kernels.lanes import Array
from metasweep.settings import Count, NonNegative, SettingError, Settings, Share
from metasweep.space.base import MOST_PATCHES
from metasweep.space.links import MOST_LINKS, Links

_BLOCK = 512


def _blocks(key: streams.Keys) -> Iterator[Array]:
    return (streams.uniform(streams.branch(key, f"block {number}"), _BLOCK)[0] for number in count())


def _uniforms(key: streams.Keys) -> Iterator[float]:
    return (value for block in _blocks(key) for value in block.tolist())


def _random(size: int, chance: float, key: streams.Keys) -> Array:
    """Erdős and Rényi's G(n, p). The gaps between linked pairs are geometric, so unlinked pairs cost nothing."""
    pairs = size * (size - 1) // 2
    if 1 - chance == 1:
        return np.empty((0, 2), np.int64)
    found, last, blocks, decay = [], -1, _blocks(key), portable.log(1 - chance)
    while last < pairs:
        gaps = np.minimum(np.floor(portable.log(1 - next(blocks)) / decay), pairs)
        found.append(last + np.cumsum(gaps.astype(np.int64) + 1))
        last = found[-1][-1]
    linked = np.concatenate(found)
    linked = linked[linked < pairs]
    before = np.arange(size) * (np.arange(size) - 1) // 2
    later = np.searchsorted(before, linked, side="right") - 1
    return np.column_stack([later, linked - before[later]])


def _small_world(size: int, degree: int, rewiring: float, key: streams.Keys) -> Array:
    """Watts and Strogatz's: a ring, some of whose links have their far end moved to a patch not yet linked."""
    near = np.tile(np.arange(size), degree // 2)
    far = (near + np.repeat(np.arange(1, degree // 2 + 1), size)) % size
    taken = set((np.minimum(near, far) * size + np.maximum(near, far)).tolist())
    degrees, uniforms = [degree] * size, _uniforms(key)
    for link in np.flatnonzero(streams.uniform(streams.branch(key, "rewired"), len(near))[0] < rewiring).tolist():
        patch, old = int(near[link]), int(far[link])
        if degrees[patch] == size - 1:
            continue
        new = patch
        while new == patch or min(patch, new) * size + max(patch, new) in taken:
            new = int(next(uniforms) * size)
        taken.remove(min(patch, old) * size + max(patch, old))
        taken.add(min(patch, new) * size + max(patch, new))
        degrees[old], degrees[new], far[link] = degrees[old] - 1, degrees[new] + 1, new
    return np.column_stack([near, far])


def _scale_free(size: int, added: int, key: streams.Keys) -> Array:
    """Barabási and Albert's, grown from `added` + 1 patches that are all linked."""
    ends = [end for patch in range(added + 1) for other in range(patch) for end in (patch, other)]
    uniforms = _uniforms(key)
    for patch in range(added + 1, size):
        chosen: set[int] = set()
        while len(chosen) < added:
            # A patch is among the ends once for each of its links.
            chosen.add(ends[int(next(uniforms) * len(ends))])
        ends += [end for other in sorted(chosen) for end in (patch, other)]
    return np.array(ends, np.int64).reshape(-1, 2)


class RandomNetwork(Settings):
    generator: Literal["random", "small-world", "scale-free", "complete"]
    patches: Count | None = Field(
        default=None, le=MOST_PATCHES, description="Unless the patches or the landscape beside the network give it"
    )
    degree: NonNegative | None = Field(default=None, description="The mean number of links of a patch")
    rewiring: Share | None = Field(default=None, description="In a small world, the chance that a link is moved")

    @model_validator(mode="after")
    def _complete(self) -> Self:
        needs = {"degree": self.generator != "complete", "rewiring": self.generator == "small-world"}
        for key, needed in needs.items():
            if needed and getattr(self, key) is None:
                raise SettingError("generator", f"a {self.generator} network needs '{key}'")
            if not needed and getattr(self, key) is not None:
                raise SettingError(key, f"has no meaning for a {self.generator} network")
        if self.generator in ("small-world", "scale-free") and (not self.degree or self.degree % 2):
            raise SettingError("degree", f"must be 2, 4, 6 or another even number for a {self.generator} network")
        return self

    def check_size(self, size: int) -> None:
        degree = self.degree or 0
        if degree > size - 1:
            raise ValueError(f"a degree of {degree:g} is too many for {size:,} patches, which allow {size - 1:,}")
        if degree * size > MOST_LINKS:
            raise ValueError(f"patches × degree is {degree * size:,.0f}, more than the limit of {MOST_LINKS:,} links")

    def draw(self, size: int, replicate_stream: int) -> Links:
        key, degree = streams.branch(replicate_stream, "network"), self.degree or 0
        if self.generator == "random":
            pairs = _random(size, degree / max(size - 1, 1), key)
        elif self.generator == "small-world":
            pairs = _small_world(size, int(degree), self.rewiring or 0, key)
        elif self.generator == "scale-free":
            pairs = _scale_free(size, int(degree) // 2, key)
        else:
            pairs = np.column_stack(np.triu_indices(size, 1))
        return Links.ordered(size, pairs.ravel(), pairs[:, ::-1].ravel())

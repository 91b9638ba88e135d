"""Patches that lie on no grid, as a model's space: a network, a landscape, or both."""

import math
from collections.abc import Callable

import numpy as np

from metasweep.kernels.lanes import Array
from metasweep.space import drawing
from metasweep.space.base import Kernel, Space
from metasweep.space.landscapes.generator import RandomLandscape
from metasweep.space.landscapes.kernels import kernel_links, reach_of
from metasweep.space.landscapes.landscape import Landscape
from metasweep.space.landscapes.reach import count_within
from metasweep.space.landscapes.sites import Sites
from metasweep.space.links import MOST_LINKS, Groups, Links, link_sum
from metasweep.space.networks.files import Network
from metasweep.space.networks.generator import RandomNetwork
from metasweep.space.operator import Operator
from metasweep.space.pooling import complete_dispersal, complete_sum
from metasweep.space.scattering import complete_scattering, link_scattering
from metasweep.space.staying import with_stayers

# A formula joins every pair.
MOST_FOR_FORMULA = 3000


def _grouped(replicate_streams: Array, drawn: bool, links_of: Callable[[int, Array], Links]) -> Groups:
    """`links_of` takes a replicate's stream and its runs. What is not drawn is the same for all."""
    keys = replicate_streams if drawn else np.zeros(len(replicate_streams), np.uint64)
    groups = [(int(key), np.flatnonzero(keys == key)) for key in np.unique(keys)]
    return [(runs, links_of(key, runs)) for key, runs in groups]


class Patchwork(Space):
    def __init__(
        self, size: int, network: Network | RandomNetwork | None, landscape: Sites | RandomLandscape | None
    ) -> None:
        self.size, self._network, self._landscape = size, network, landscape
        self._is_complete = isinstance(network, RandomNetwork) and network.generator == "complete"
        self._draws_links = isinstance(network, RandomNetwork) and not self._is_complete
        self._draws_places = isinstance(landscape, RandomLandscape)
        self.drawn = self._draws_links or self._draws_places
        self.names = next((own.names for own in (landscape, network) if isinstance(own, Sites | Network)), None)

    def _links(self, replicate_stream: int) -> Links:
        if isinstance(self._network, RandomNetwork):
            return self._network.draw(self.size, replicate_stream)
        return self._network.links if self._network else Links.ordered(self.size, *np.empty((2, 0), np.int64))

    def _places(self, replicate_stream: int) -> Landscape:
        if isinstance(self._landscape, RandomLandscape):
            return self._landscape.draw_portably(replicate_stream)
        assert self._landscape is not None
        return self._landscape.survey.landscape

    @property
    def column_names(self) -> list[str]:
        return list(self._landscape.columns) if isinstance(self._landscape, Sites) else ["area"] * self._draws_places

    def column_fault(self, name: str) -> str | None:
        return self._landscape.faults.get(name) if isinstance(self._landscape, Sites) else None

    def column(self, name: str, replicate_streams: Array) -> Array | None:
        if name not in self.column_names:
            return None
        if isinstance(self._landscape, Sites):
            return self._landscape.columns[name][None]
        keys, of_run = np.unique(replicate_streams, return_inverse=True)
        return np.array([self._places(int(key)).areas for key in keys])[of_run]

    def positions(self, replicate_stream: int) -> Array:
        if self._landscape is not None:
            places = self._places(replicate_stream)
            if places.coordinates is not None:
                return places.coordinates
            return (
                drawing.circle(self.size)
                if self.size > drawing.MOST_ARRANGED
                else drawing.arranged(places.all_distances())
            )
        if isinstance(self._network, RandomNetwork) and self._network.generator in ("small-world", "complete"):
            return drawing.circle(self.size)
        return drawing.by_links(self.size, *self.links(replicate_stream))

    def coordinate_names(self, replicate_stream: int) -> tuple[str, str] | None:
        if self._landscape is None or (places := self._places(replicate_stream)).coordinates is None:
            return None
        return ("longitude", "latitude") if places.degrees else ("x", "y")

    def links(self, replicate_stream: int) -> tuple[Array, Array]:
        if self._is_complete and self.size > drawing.MOST_ARRANGED:
            return np.empty(0, np.int64), np.empty(0, np.int64)
        links = self._links(replicate_stream)
        between = links.sources != links.targets
        return links.sources[between], links.targets[between]

    def check(self, kernel_name: str) -> None:
        if kernel_name == "neighbours" and self._network is None:
            raise ValueError(
                "a landscape has no neighbours without a network; give one, or as the kernel normal, laplace, global "
                "or a formula in distance"
            )
        if kernel_name not in ("neighbours", "global") and self._landscape is None:
            raise ValueError(
                "this kernel needs distances, which a network does not have; give a landscape beside it, or as the "
                "kernel neighbours or global"
            )
        if kernel_name == "formula" and self.size > MOST_FOR_FORMULA:
            raise ValueError(
                f"a formula kernel joins every pair of patches, so a landscape may have {MOST_FOR_FORMULA:,}, "
                f"not {self.size:,}; normal and laplace allow more"
            )

    def neighbour_sum(self, replicate_streams: Array) -> Operator:
        if self._is_complete:
            return complete_sum(self.size, len(replicate_streams))
        return link_sum(_grouped(replicate_streams, self._draws_links, lambda stream, _: self._links(stream)))

    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]:
        if kernel_name != "neighbours":
            links: float = min(self.size**2, MOST_LINKS)
            if kernel_name != "formula" and sigma and 0 < sigma < math.inf and links == MOST_LINKS:
                links = min(links, count_within(self._places(0), reach_of(kernel_name, np.array([sigma])))[0])
            return 3 + links / self.size * (4 if self._draws_places else 1), 3 * links
        if isinstance(self._network, RandomNetwork):
            degree = self._network.degree or 0
            return 4 + 4 * degree, self.size * (1 + 3 * degree)
        return 3 + len(self._links(0)) / self.size, 2

    def _shares(self, kernel: Kernel, replicate_streams: Array) -> Groups:
        """How each patch's emigrants divide."""

        def shares(stream: int, runs: Array) -> Links:
            if kernel.name == "neighbours":
                return self._links(stream).with_loops().as_shares()
            return kernel_links(self._places(stream), kernel, runs, len(replicate_streams))

        drawn = self._draws_links if kernel.name == "neighbours" else self._draws_places
        return _grouped(replicate_streams, drawn, shares)

    def _dispersal(self, kernel: Kernel, share: Array, replicate_streams: Array) -> Operator:
        if kernel.name == "neighbours" and self._is_complete:
            return complete_dispersal(self.size, share)
        return with_stayers(link_sum(self._shares(kernel, replicate_streams)), self.size, share)

    def _scattering(self, kernel: Kernel, share: Array, keys: Array, replicate_streams: Array) -> Operator:
        if kernel.name == "neighbours" and self._is_complete:
            return complete_scattering(self.size, share, keys)
        return link_scattering(self._shares(kernel, replicate_streams), share, keys)


class Unread(Patchwork):
    """Stands in where files may not be read. It knows no reason to refuse a kernel."""

    def check(self, kernel_name: str) -> None:
        pass

    def _cost(self, kernel_name: str, sigma: float | None) -> tuple[float, float]:
        return 0, 0

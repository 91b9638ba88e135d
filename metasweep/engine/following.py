"""Feeding a batch's generations to the measures, until each run has ended and its answers are confirmed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import NamedTuple

import numpy as np

from metasweep.engine.cancelling import stop_if_cancelled
from metasweep.kernels.lanes import Array, groups_for
from metasweep.measures.base import NEVER, Interval, Measure, Needs, Observer, Watched, end_runs_early
from metasweep.measures.checkpoints import checkpoint_after, is_checkpoint
from metasweep.measures.extinction import Extinction
from metasweep.measures.places import Watchable
from metasweep.measures.probe import Probe
from metasweep.measures.totals import Totals


class Ending(NamedTuple):
    """Why a run left the range of numbers."""

    message: str
    failed: bool  # it could not be followed, and did not diverge by itself


class Source(ABC):
    """The runs of a batch, as intervals of generations."""

    runs: Array  # as in Interval
    patches: int
    initial_size: Array | float = 0.0  # each run's largest patch at the start, where that is known
    initial: Array | None = None  # as in Watched
    dimension: int | None = None  # as in Subject
    variables: tuple[str, ...] = ("n",)  # which share the `patches` equally, one after another
    weights: Array | None = None  # as in Watched
    probe = Probe()
    # True when it can go on past the runs' last generation.
    endless = False

    @abstractmethod
    def advance(self, most: int) -> Interval:
        """At least one more generation, and at most `most`."""

    def at_start(self, place: Watchable) -> Array | None:
        """Its value in each run before the first generation, if that is known."""
        return None

    def ending(self, run: int, generation: int) -> Ending | None:
        """Of a run that diverged in this generation, where more is known than that."""
        return None

    def keep(self, lanes: Array) -> None:  # noqa: B027
        """Go on with these lanes only, if that saves work."""

    def ask(self, needs: Needs) -> None:  # noqa: B027
        """From now on, record `states` or not, or leave out the tangents."""


def needs_of(measures: Mapping[str, Measure]) -> Needs:
    return reduce(or_, (measure.needs() for measure in measures.values()), Needs())


def _advance(source: Source, most: int) -> Interval:
    stop_if_cancelled()
    return source.advance(most)


def _carry_on(source: Source, going: Array, repack: bool) -> bool:
    """Whether any of the runs is `going`."""
    lanes = (source.runs >= 0) & going[source.runs]
    if repack and 0 < (count := lanes.sum()) < 0.95 * lanes.size and groups_for(count) < len(lanes):
        source.keep(lanes)
    return bool(lanes.any())


def _known(observers: list[Observer], or_candidate: bool = False) -> Array:
    """The generation by which every measure has its answer."""
    each = (
        np.minimum(own.known, own.candidate) if or_candidate and own.candidate is not None else own.known
        for own in observers
    )
    return reduce(np.maximum, each)


def _review(interval: Interval, observers: list[Observer]) -> dict[Observer, Array]:
    """The observers that have to see some runs go on, with those runs."""
    answers = {observer: observer.review(interval) for observer in observers}
    return {observer: runs for observer, runs in answers.items() if runs is not None and runs.any()}


def _look_ahead(
    source: Source, end: int, extinction: Extinction, waiting: dict[Observer, Array], ended: Callable[[], Array]
) -> None:
    """Past the last generation, to tell a trough from an extinction, and a pause from rest. Nothing is measured."""
    generation = end
    while True:
        extinction.look_on(generation)
        if is_checkpoint(generation):
            extinction.review(generation, ended())
        going = reduce(or_, waiting.values(), extinction.followed | (extinction.awaited & ended()))
        if not _carry_on(source, going, repack=True):
            return
        checkpoint = checkpoint_after(generation)
        while generation < checkpoint:
            extinction.update(interval := _advance(source, checkpoint - generation))
            generation = interval.end
        waiting = _review(interval, list(waiting))


class Followed(NamedTuple):
    totals: Totals
    last: Array  # each run's last generation
    conclusive: Array  # it ended early, and more generations would not change its row


def follow(
    source: Source, watched: Watched, measures: Mapping[str, Measure], observers: Mapping[str, Observer]
) -> Followed:
    """Also fills in `watched.fate`."""
    following = [observers[name] for name, measure in measures.items() if measure.signal != "linearization"]
    stops, needs, end = end_runs_early(measures.values()), needs_of(measures), watched.generations
    reviewed = stops or any(type(observer).review is not Observer.review for observer in following)
    states_from = end - min(needs.last_states, end // 2)

    foreseen = any(measure.stops and measure.foresees for measure in measures.values())
    totals, extinction = Totals(watched.runs), Extinction(watched, source.initial_size, source.endless, foreseen)
    last = np.full(watched.runs, end, dtype=np.int64)
    generation, checkpoint, waiting = 0, 0, dict[Observer, Array]()
    while generation < end:
        if generation == checkpoint:
            checkpoint = min(checkpoint_after(generation), end) if reviewed else end
        if generation == states_from:
            source.ask(replace(needs, states=True))
        cut = min(checkpoint, states_from) if generation < states_from else checkpoint
        extinction.update(interval := _advance(source, cut - generation))
        generation = interval.end
        for observer in following:
            observer.update(interval)
        if generation == checkpoint:
            waiting = _review(interval, following)
        if stops:
            last = np.minimum(last, known := _known(following))
            totals.mark(interval, np.where(known > generation, _known(following, or_candidate=True), NEVER))
        totals.update(interval, last)
        sound = totals.diverged == NEVER
        if generation == checkpoint < end:
            extinction.review(generation, ended=last <= generation)
        if not _carry_on(
            source, ((last > generation) | extinction.followed) & sound, repack=stops and generation < end
        ):
            break

    def ended() -> Array:
        return _known(following) < end if stops else np.zeros(watched.runs, dtype=bool)

    extinction.followed &= sound
    if generation == end and source.endless:
        source.ask(replace(needs, states=False, tangents=0, lengths=0))
        _look_ahead(source, end, extinction, {observer: runs & sound for observer, runs in waiting.items()}, ended)
    if stops:
        totals.end_at(last := np.minimum(last, _known(following)))
    watched.fate.diverged[:] = totals.diverged
    extinction.conclude(diverged=~sound)
    provisional = (observer.provisional for observer in following if observer.provisional is not None)
    conclusive = ended() & extinction.conclusive & ~reduce(or_, provisional, ~sound)
    return Followed(totals, np.minimum(last, totals.diverged), conclusive)

"""What can be told of a plug-in that is not at hand, from the columns that it stored."""

from collections.abc import Collection

from metasweep.measures.correction import Correction


def inherited_corrections(columns: Collection[str]) -> tuple[Correction, ...]:
    """A model that gave a series had its totals and its status worked out by metasweep."""
    from metasweep.measures.totals import Totals
    from metasweep.models.series import SeriesModel

    return SeriesModel.corrections if {*Totals.COLUMNS, "last_generation"} <= set(columns) else ()

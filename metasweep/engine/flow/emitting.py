"""The outputs that lie within each lane's last step, written to the record."""

from metasweep.engine.flow import control as c
from metasweep.engine.flow.control import NONE, time_of
from metasweep.engine.flow.polynomials import TERMS, share_at, value_at
from metasweep.engine.memory import unrolled
from metasweep.kernels.cache import helper
from metasweep.kernels.instructions import DETAIL, ROWS, instruction_routine, perform_nested, rows_at
from metasweep.kernels.masks import anywhere, at_most, below, where
from metasweep.kernels.target import LANES
from metasweep.kernels.vector import Rows, Vector, absolute, at, load, local_rows, store

# The rows of the drivers, which follow those that have polynomials.
DRIVERS = DETAIL
_POLYNOMIALS, _RECORD, _DRIVERS, _DRIVING = range(2, 6)


@helper
def _scatter(value: Vector, record: Rows, places: Rows, spare: Rows) -> None:
    store(spare, 0, value)
    for lane in range(LANES):
        record[int(places[lane]) + lane] = spare[lane]


def emitting_routine(rows: int, driven: bool) -> int:
    """The record has room for one output more, which takes what lanes write that have none."""
    fixed = unrolled(rows)

    def emitting(own: Rows, first: int, stop: int, step: int, generation: int) -> None:
        shared, rows, places, spare = rows_at(own, c.SHARED, 0), fixed or own[ROWS], local_rows(1), local_rows(1)
        drivers, last = own[DRIVERS] if driven else 0, shared[c.LAST]
        for group in range(first, stop):
            control, polynomials = rows_at(own, c.CONTROL, group), rows_at(own, _POLYNOMIALS, group)
            number, now, record = load(control, c.OUTPUT), load(control, c.NOW), rows_at(own, _RECORD, group)
            while True:
                time = time_of(number, shared, c.INTERVAL)
                due = below(time, now) * at_most(number, last)
                if not anywhere(due):
                    break
                share = share_at(control, time)
                store(places, 0, (where(due, number, last + 1) - shared[c.FIRST]) * float((rows + drivers) * LANES))
                for row in range(rows):
                    value = value_at(at(polynomials, TERMS * row), share)
                    _scatter(where(below(absolute(value), NONE), 0.0, value), at(record, row), places, spare)
                if drivers:
                    store(control, c.CLOCK, time)
                    perform_nested(own, _DRIVING, group, 0)
                    for row in range(drivers):
                        _scatter(load(rows_at(own, _DRIVERS, group), row), at(record, rows + row), places, spare)
                number = number + due
            store(control, c.OUTPUT, number)

    return instruction_routine(emitting, (fixed, driven))

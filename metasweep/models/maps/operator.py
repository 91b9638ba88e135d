"""Where release 1.0.0 had these."""

from metasweep.space.operator import Operator, operator_routine

__all__ = ["Operator", "operator_routine"]

"""Where release 1.0.0 had this."""

from metasweep.engine.system import System

__all__ = ["System"]

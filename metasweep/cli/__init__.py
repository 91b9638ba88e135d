"""Typer commands and terminal output. The work is done by the Python API."""

from metasweep.cli.app import main

__all__ = ["main"]

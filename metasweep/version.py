"""The versions that a result folder records."""

__version__ = "1.1.0"

# The layout of a result folder. Raise it, with a migration, when older code could misread a new folder.
FORMAT_VERSION = 2

# The bits of every trajectory, run id and random stream. tests/test_promises.py pins them to this number.
NUMERICS_VERSION = 1

# What the measures and statuses mean. Each `Correction` names the version that brought it; release 1.0.0 had 1.
DEFINITIONS_VERSION = 2

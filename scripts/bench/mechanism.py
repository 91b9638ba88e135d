"""What it costs to name the mechanism, against the same runs with their largest exponent."""

from typing import Any

from scripts.bench.timing import end_to_end, race, shipped, verdict

# Examples, and changes to them. Every run has 10,000 generations or units of time.
CASES: dict[str, dict[str, Any]] = {
    "henon": {"a": [1.4], "replicates": 4000, "generations": 10_000},
    "allee-chaos": {"m": [10.29, 10.291], "replicates": 2000, "generations": 10_000},
    "ring-supertransients": {"patches": [16], "replicates": 1000, "generations": 10_000},
    "ghost": {"c": {"from": 2.6044, "to": 2.62, "count": 200}, "duration": 10_000},
    "predator-collapse": {"K": [1], "replicates": 100, "duration": 10_000},
}


def main() -> None:
    for name, changes in CASES.items():
        contenders = {
            kind: (end_to_end(shipped(name), measures={"m_": kind}, **changes), 1.0)
            for kind in ("lyapunov", "mechanism")
        }
        costs = race(f"The example {name}, in seconds", contenders, scale=1, rounds=3)
        verdict("mechanism over the largest exponent", costs["mechanism"] / costs["lyapunov"], at_most=3)


main()

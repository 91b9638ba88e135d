"""What a new set of 20 equations costs to compile, once the engine is cached."""

from typing import Any

import yaml

from scripts.bench.timing import METASWEEP, SCRATCH, command, verdict

_SPECIES = 20


def _community(form: int) -> dict[str, str]:
    """Competitors in a ring. Each `form` is a new text for the compiler."""
    return {
        f"n{own}": f"n{own} * exp(r * (1 - n{own} - c * n{(own + form) % _SPECIES} / (1 + n{own - 1 if own else 1}^2)))"
        for own in range(_SPECIES)
    }


def _seconds(form: int, **changes: Any) -> float:
    parameters = {"equations": _community(form), "r": 2.1, "c": 0.3, "initial": {"uniform": [0.5, 1]}}
    parameters |= {"patches": 10, "dispersal": 0.1, "generations": 5} | changes
    spec = SCRATCH / "community.yaml"
    spec.write_text(
        yaml.safe_dump({"model": "map", "parameters": parameters, "measures": {"largest": {"type": "lyapunov"}}})
    )
    words = "run", spec, "--out", SCRATCH / "community", "--overwrite", "--jobs", 1
    return command(*METASWEEP, *words, METASWEEP_CACHE=str(SCRATCH / "cache"))[0]


def main() -> None:
    print(f"\nA whole command with {_SPECIES} equations and their exponent, in seconds")
    verdict("with nothing cached", _seconds(1))
    verdict("new equations, 10 patches", _seconds(2), at_most=10)
    verdict("the same again", _seconds(2))
    verdict("new values", _seconds(2, r=2.4, c=0.2))
    verdict("1,000 patches", _seconds(2, patches=1000))
    verdict("new equations, 1,000 patches", _seconds(3, patches=1000), at_most=10)


if __name__ == "__main__":
    main()

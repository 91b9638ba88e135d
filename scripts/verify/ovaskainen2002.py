"""Time to recover or go extinct."""

import math

import numpy as np

import metasweep
from scripts.studies import ovaskainen2002 as study
from scripts.verify.checks import Checks

# The medians of the capacity and of ω, over 100 landscapes.
MEDIANS = {2: (0.081, 0.5), 5: (0.066, 0.222), 10: (0.039, 0.116), 15: (0.027, 0.079), 25: (0.017, 0.048)}


def verify(checks: Checks) -> None:
    for name in "levins", "fragments", "theorems":
        results = checks.sweep(f"ovaskainen2002-{name}").parent
    rows = study.levins(results)
    checks.near("exact transient time", rows[-1]["transient_time"], 2.5296, rounding=5e-5)
    checks.near("two-phase estimate", rows[-1]["transient_estimate"], 3.6192, rounding=5e-5)
    for row in rows:
        error = (row["passage_time_high"] - row["passage_time"]) / 1.97
        checks.near(
            f"stochastic passage from {row['initial']:g}", row["passage_time"], row["passage_time_exact"], error
        )

    random = np.random.default_rng(0)
    for patches, medians in MEDIANS.items():
        runs = metasweep.load(results / "ovaskainen2002-fragments", where={"patches": patches})
        for name, check in zip(("capacity", "omega"), medians, strict=True):
            values = runs[name].to_numpy()
            error = math.sqrt(2) * np.median(random.choice(values, (2000, len(values))), axis=1).std()
            checks.near(f"median {name} of {patches} patches", float(np.median(values)), check, error, 5e-4)
    runs = metasweep.load(results / "ovaskainen2002-fragments").to_pydict()
    # In units of each network's own lifetime, since ω falls tenfold along the series.
    ratio = np.array(runs["capacity"]) / 0.03
    slowest = float(ratio[np.argmax(np.array(runs["transient_time"]) * runs["effective_extinction"])])
    checks.holds("the transient is longest near the threshold", 0.9 < slowest < 1.1, f"at {slowest:.3f} times it")

    errors = {row["relative_threshold"]: row for row in study.rate(results)}
    for near, nearer in (0.99, 0.999), (1.01, 1.001):
        order = 2 + math.log10(errors[near]["error / distance²"] / errors[nearer]["error / distance²"])
        checks.near(
            f"theorem 4.2: the order of the error ({errors[near]['error %']:.2f} % at {near})", order, 2, rounding=0.05
        )
    checks.near("theorem 4.3: occupancy times rate times time", study.decay(results)[-1]["product"], 1, rounding=0.005)

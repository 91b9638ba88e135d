"""From a hundred thousand short runs to ten million."""

import shutil
import sys

from scripts.bench.timing import METASWEEP, SCRATCH, command, shipped, verdict


def main() -> None:
    short = ["generations=10", "patches=10", "measures=null", "sigma={from: 0.04, to: 10, step: 0.04}"]
    flags, folder = [word for setting in short for word in ("--set", setting)], SCRATCH / "scale"
    print("\nShort runs in 1,000 groups, as seconds and peak MB")
    costs = {}
    for runs in 1000, 100_000, 1_000_000, 10_000_000:
        shutil.rmtree(folder, ignore_errors=True)
        run = *METASWEEP, "run", shipped("quickstart"), "--out", folder, *flags, "--set", f"replicates={runs // 1000}"
        costs[runs] = {
            "run": command(*run),
            "resume": command(*run),
            "summarize": command(*METASWEEP, "summarize", folder),
        }
        if runs > 1000:  # the first only compiles
            print(
                f"  {runs:>10,}  "
                + ", ".join(f"{name} {time:.1f} s, {peak:.0f} MB" for name, (time, peak) in costs[runs].items())
            )
    for name, (time, peak) in costs[10_000_000].items():
        verdict(f"{name}: ten million over one million", time / costs[1_000_000][name][0], at_most=11)
        verdict(f"{name}: peak MB", peak, at_most=1000)
    # Every row gets a new column and another place in the design, and one replicate in a hundred is dropped.
    regrouped = "--set", "replicates=9900", "--set", "parameters.b=null", "--set", "sweep.b=[4.8]", "--update"
    time, peak = command(*run, *regrouped)
    verdict(f"updating ten million, in {time:.0f} s: peak MB", peak, at_most=1000)
    query = f"select kernel, avg(mean) from '{folder}/runs/*.parquet' group by 1"
    readers = {
        "pandas": f"import pandas; pandas.read_parquet({str(folder / 'runs')!r})",
        "DuckDB": f"import duckdb; duckdb.sql({query!r}).fetchall()",
    }
    opened = ", ".join(f"{name} {command(sys.executable, '-c', code)[0]:.1f} s" for name, code in readers.items())
    print(f"  {len(list((folder / 'runs').iterdir()))} part files, which open in: {opened}")


if __name__ == "__main__":
    main()

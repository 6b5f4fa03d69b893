"""The inventory and truckload heuristics beside HiGHS: `inventory` or `truckload`.

Each result is kept in benchmarks/output, and not run again.
"""

import sys
from pathlib import Path

import pandas as pd

from benchmarks.common import recorded_run

PROOF = 1e-6


def inventory(heuristics: bool = True) -> None:
    rows = []
    for folder, seconds, exact_seconds in ("test", 1, 60), ("large", 5, 120):
        for file in sorted(Path("instances/inventory", folder).glob("*.json")):
            exact = recorded_run("inventory/exact", file, exact_seconds)
            row = {"instance": file.stem, "exact": exact["cost"], "bound": exact["bound"]}
            for preset in ("thesis", "tuned") * heuristics:
                runs = [
                    recorded_run("inventory/genetic", file, seconds, s, preset) for s in (1, 2, 3)
                ]
                costs = pd.Series([run["cost"] for run in runs], dtype=float)
                assert not (costs < exact["bound"] - PROOF).any(), file
                row |= {preset: costs.mean(skipna=False), f"{preset}, worst": costs.max()}
            rows.append(row)
    table = pd.DataFrame(rows).set_index("instance").astype(float)
    proved = table[table["exact"] - table["bound"] < PROOF * table["exact"]]
    print(table.round(1).to_string())
    print(f"% above the {len(proved)} proved optima")
    print((100 * proved.div(proved["exact"], axis=0) - 100).agg(["mean", "max"]).round(2))


def truckload() -> None:
    for shift in 72, 48:
        rows, problem = {}, {"shift": 20 * shift}
        for file in sorted(Path("instances/truckload").glob("win01-*.json")):
            exact = recorded_run("truckload/exact", file, 25, problem=problem)
            row = rows[file.stem[-2:]] = {
                "bound": int(exact["bound"]),
                "exact": exact.get("trucks"),
            }
            for name in "greedy", "genetic", "anneal":
                run = recorded_run(f"truckload/{name}", file, 5, problem=problem)
                assert run["cost"] >= exact["bound"] - PROOF, file
                row[name] = run["trucks"]
        table = pd.DataFrame(rows)
        print(f"shift {shift}\n{table.assign(all=table.sum(axis=1, skipna=False)).to_string()}")


if __name__ == "__main__":
    {"inventory": inventory, "truckload": truckload}[sys.argv[1]]()

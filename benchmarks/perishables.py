"""Ruin and recreate at 1 s, against the thesis' five algorithms at 10 s, on 100 customers."""

from pathlib import Path

import pandas as pd

from benchmarks.common import recorded_run

INSTANCES = 3  # of each case
FIVE = ("genetic", "swarm", "chromatic", "n1", "n2")

rows = {}
for case in 1, 2:
    for file in sorted(Path("instances/perishables/test").glob(f"case{case}-n100-*"))[:INSTANCES]:
        ruin = recorded_run("perishables/ruin", file, 1)["cost"]
        others = {name: recorded_run(f"perishables/{name}", file, 10)["cost"] for name in FIVE}
        rows[file.stem] = {name: 100 * cost / ruin - 100 for name, cost in others.items()}
print("% above perishables/ruin")
print(pd.DataFrame(rows).T.round(1))

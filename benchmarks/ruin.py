"""`perishables/ruin` at 1 s against the thesis' five algorithms at 10 s, on 100 customers."""

import argparse

import solvers
from solvers.registry import SOLVERS
from tests.helpers import ROOT

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--instances", type=int, default=10, help="of each case")
count = parser.parse_args().instances
for case in (1, 2):
    for file in sorted(ROOT.glob(f"instances/perishables/test/case{case}-n100-*"))[:count]:
        ours = solvers.solve("perishables/ruin", file, seconds=1).cost
        # With their best decoder.
        costs = {
            n: solvers.solve(n, file, {"decoder": "split"}, seconds=10).cost for n in SOLVERS[:5]
        }
        gaps = ", ".join(
            f"{name.split('/')[1]} {100 * (cost / ours - 1):+.1f} %" for name, cost in costs.items()
        )
        print(f"{file.name}: ruin {ours:.1f}; {gaps}", flush=True)

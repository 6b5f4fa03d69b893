"""A toy solver that stands in for your own program, which may be in any language.

It minimises the sum of a point's absolute coordinates by random steps. The last line that it prints
is the cost, which the tuner reads.
"""

import argparse
import random

STEPS = 1000

parser = argparse.ArgumentParser()
parser.add_argument("dimensions", type=int)
parser.add_argument("--seed", type=int)
parser.add_argument("--step", type=float)
parser.add_argument("--shrink", type=float)
parser.add_argument("-r", "--restarts", type=int)
options = parser.parse_args()

rng, best = random.Random(options.seed), float("inf")
for _ in range(options.restarts + 1):
    point = [rng.uniform(-5, 5) for _ in range(options.dimensions)]
    cost, step = float("inf"), options.step
    for _ in range(STEPS // (options.restarts + 1)):
        moved = [x + rng.gauss(0, step) for x in point]
        if (height := sum(abs(x) for x in moved)) < cost:
            point, cost = moved, height
        step *= options.shrink
    best = min(best, cost)
    print(f"restart ended at {cost:.4f}")
print(best)

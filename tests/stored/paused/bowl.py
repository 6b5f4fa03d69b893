import random
import time


def run(params, instance, seed):
    """x = 0.3 halves the default's cost, and a lower x takes less effort."""
    time.sleep(0.01)
    luck = random.Random(repr((seed, params["x"]))).lognormvariate(0, 0.05)
    cost = luck * (1 + 4 * (params["x"] - 0.3) ** 2 + (params["y"] - 0.5) ** 2 / 4)
    return {"cost": cost, "effort": params["x"]}

import random


def run(params, instance, seed):
    """x = 0.3 halves the default's cost. Instance 20 is solved whatever x is."""
    rng = random.Random(repr((seed, params["x"])))
    if int(instance) == 20:
        return 10 ** rng.uniform(-14, -8)
    return rng.lognormvariate(0, 0.2) * (1 + 4 * (params["x"] - 0.3) ** 2)

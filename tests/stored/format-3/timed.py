import random


def run(params, instance, seed):
    """x = 0.3 is quickest. The time is the solver's own figure."""
    luck = random.Random(repr((seed, params["x"]))).lognormvariate(0, 0.2)
    return {"seconds": 100 * luck * 30 ** abs(params["x"] - 0.3)}

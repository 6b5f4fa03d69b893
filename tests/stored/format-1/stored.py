import random
import time


def run(params, instance, seed):
    time.sleep(0.02)
    cost = len(instance) + (params["x"] - 0.3) ** 2 + random.Random(seed).gauss(0, 0.01)
    return {"cost": cost if params["x"] < 0.95 else float("nan"), "effort": params["x"]}

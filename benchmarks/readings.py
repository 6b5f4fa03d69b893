"""Our readings beside the theses' own tables: `python -m benchmarks.readings`."""

from pathlib import Path

import numpy as np

import solvers

# Galarcio's runs lasted three minutes. These counts put n1 where its tables have it.
EVALUATIONS = {10: 3_000, 50: 100_000, 100: 5_000}
RIVALS = {
    "chromatic": ("chromatic", {}),
    "n1": ("n1", {}),
    "swarm": ("swarm", {}),
    "chromatic, carry=false": ("chromatic", {"carry": False}),
    "swarm, top_speed=1": ("swarm", {"top_speed": 1}),
}


def mean_costs(name: str, params: dict, customers: int) -> np.ndarray:
    """On each instance of that size."""

    def cost(file: Path, seed: int) -> float:
        limit = EVALUATIONS[customers]
        return solvers.solve(f"perishables/{name}", file, params, evaluations=limit, seed=seed).cost

    files = sorted(Path("instances/perishables").glob(f"*/case1-n{customers}-*"))
    return np.mean([[cost(file, seed) for seed in (2, 3)] for file in files], axis=1)


def perishables() -> None:
    for customers in EVALUATIONS:
        genetic = mean_costs("genetic", {}, customers)
        gaps = {
            label: 100 * np.mean(mean_costs(*own, customers) / genetic - 1)
            for label, own in RIVALS.items()
        }
        print(
            customers,
            "customers:",
            ", ".join(f"{k} {v:.1f} %" for k, v in gaps.items()),
            flush=True,
        )


def truckload() -> None:
    for mend in True, False:
        runs = [
            solvers.solve("truckload/genetic", file, {"mend": mend}, evaluations=10**6).metrics
            for file in sorted(Path("instances/truckload").glob("win01-*.json"))
        ]
        for metric in "trucks", "generations_run":
            print(f"mend={mend}, {metric}:", *(round(run[metric]) for run in runs))


if __name__ == "__main__":
    perishables()
    truckload()

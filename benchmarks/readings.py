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


def perishables() -> None:
    for customers, evaluations in EVALUATIONS.items():
        files = sorted(Path("instances/perishables").glob(f"*/case1-n{customers}-*"))

        def costs(
            name: str, params: dict, files: list = files, limit: int = evaluations
        ) -> np.ndarray:
            runs = [
                [
                    solvers.solve(
                        f"perishables/{name}", file, params, evaluations=limit, seed=s
                    ).cost
                    for s in (2, 3)
                ]
                for file in files
            ]
            return np.mean(runs, axis=1)

        genetic = costs("genetic", {})
        gaps = {label: 100 * np.mean(costs(*own) / genetic - 1) for label, own in RIVALS.items()}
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

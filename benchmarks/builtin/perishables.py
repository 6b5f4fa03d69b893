"""Runs ruin and recreate for 1 s, and the thesis' five algorithms for 10 s, on 100 customers."""

from pathlib import Path

from benchmarks.builtin.recorded_runs import recorded_run

INSTANCES = 3  # of each case
SECONDS = {"ruin": 1} | dict.fromkeys(("genetic", "swarm", "chromatic", "n1", "n2"), 10)


def main() -> None:
    for case in 1, 2:
        files = sorted(Path("instances/perishables/test").glob(f"case{case}-n100-*"))
        for file in files[:INSTANCES]:
            for name, seconds in SECONDS.items():
                recorded_run("builtin/perishables", f"perishables/{name}", file, seconds)


if __name__ == "__main__":
    main()

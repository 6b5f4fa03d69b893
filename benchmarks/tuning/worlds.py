"""Plays many scenarios of the study simulator, and counts the broken rules and the errors."""

import argparse
import functools
from concurrent.futures import ProcessPoolExecutor

from benchmarks.records import Record, Recorder
from tests.simulator.rates import tallied
from tests.simulator.scenario import drawn
from tests.simulator.simulator import examined, name_of

WORLDS_PER_RECORD = 500


def measure(first: int) -> Record:
    """Plays the scenarios from this seed on. Returns each complaint's seeds, and the tally."""
    seeds = range(first, first + WORLDS_PER_RECORD)
    records = [examined(drawn(seed)) for seed in seeds]
    complaints: dict[str, list[int]] = {}
    for seed, record in zip(seeds, records, strict=True):
        for complaint in record["complaints"]:
            complaints.setdefault(name_of(complaint), []).append(seed)
    return {"worlds": len(seeds), "complaints": complaints, "tally": tallied(records)}


def record(first: int) -> None:
    Recorder("tuning/worlds").once({"first": first}, functools.partial(measure, first))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=45_000, help="the first seed")
    parser.add_argument("--worlds", type=int, default=5000)
    parser.add_argument("--processes", type=int, default=2)
    options = parser.parse_args()
    firsts = range(options.first, options.first + options.worlds, WORLDS_PER_RECORD)
    with ProcessPoolExecutor(options.processes) as processes:
        list(processes.map(record, firsts))


if __name__ == "__main__":
    main()

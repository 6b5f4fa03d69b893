"""Times the front page of `tuner ui` in a real browser, with 200 studies."""

import functools
import shutil
import time
from dataclasses import replace

from benchmarks.common import scratch_folder
from benchmarks.records import Record, Recorder
from benchmarks.search.scenarios import scenario
from tests.browser import browser_pages
from tests.helpers import cli, simulate, started, store

STUDIES, LOADS = 200, 5


def measure(is_cached: bool) -> Record:
    case = scenario("valley")
    study = replace(case.study(budget={"runs": 300}, tracking="off"), name="study")
    with scratch_folder():
        folder = store(study, simulate(study, case.cost_by_index))
        if is_cached:
            cli("list")
        for number in range(1, STUDIES):  # this keeps the files' times, and so the cache
            shutil.copytree(folder, folder.with_name(f"study-{number}"))
        with started("ui", "--port", 0) as server, browser_pages() as opened:
            link, (page, _) = server.stdout.readline().split()[-1], opened("about:blank")
            first, times = time.perf_counter(), []
            while len(times) < LOADS or page.get_by_text("than the defaults").count() < STUDIES:
                start = time.perf_counter()
                page.goto(link)
                times.append(time.perf_counter() - start)
            complete = times[0] if is_cached else time.perf_counter() - first
    return {"slowest": max(times[:LOADS]), "complete": complete}


def main() -> None:
    for case, is_cached in ("as their drivers left them", True), ("with no cache", False):
        Recorder("running/front_page").once({"case": case}, functools.partial(measure, is_cached))


if __name__ == "__main__":
    main()

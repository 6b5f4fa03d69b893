import json
import re
from pathlib import Path

import tuner
from tests.helpers import cli, write

STARTS = """
    open("starts.log", "a").write("start\\n")
    def run(params, instance, seed):
        return params["x"]
"""
COMPARISON = {
    "design": "compare",
    "python": "mine.py:run",
    "entries": [{"parameters": {"x": x}} for x in range(4)],
    "tracking": "off",
}


def starts():
    return len(Path("starts.log").read_text().split())


def test_checking_a_comparison_starts_one_process_for_each_entry():
    write("mine.py", STARTS)
    printed = cli("check", write("study.yaml", json.dumps(COMPARISON))).stdout
    assert re.findall(r"cost (\d)", printed) == list("0123") and starts() == 4


def test_entries_with_one_function_share_a_process_but_namesakes_do_not(
    without_ray, blank_pictures
):
    write("mine.py", STARTS)
    assert set(tuner.run(COMPARISON).runs["cost"]) == {0, 1, 2, 3} and starts() == 1
    entries = [{"name": n, "python": lambda *run, n=n: n} for n in (1, 2)]
    runs = tuner.run({"design": "compare", "entries": entries, "tracking": "off"}, name="two").runs
    assert set(zip(runs["entry"], runs["cost"], strict=True)) == {("1", 1), ("2", 2)}

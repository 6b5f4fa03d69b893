"""Submits a study through Ray's own job server, on hosts that are network namespaces.

It needs root, and ray[default] from benchmarks/requirements.txt.
"""

import contextlib

from benchmarks.common import scratch_folder
from tests.helpers import cli_json, wait_until, write
from tests.hosts import Lab

STUDY = """
    python: solver.py:run
    instances: data
    parameters: {x: {float: [0, 1], default: 1}}
    run: {cores: 2}
    budget: {runs: 30}
"""
SOLVER = """
    import os
    def run(params, instance):
        assert os.environ["OMP_NUM_THREADS"] == "2"
        return params["x"] + float(open(instance).read())
"""


def main() -> None:
    with scratch_folder(), contextlib.closing(Lab("lab")) as lab:
        head, node = lab.add_host(), lab.add_host()
        head.start_ray(0, "--include-dashboard=true")
        node.start_ray(2)
        wait_until(lambda: not head.run("ray", "job", "list", status=None).returncode)
        for name, text in {"study.yaml": STUDY, "solver.py": SOLVER, "data/a.txt": "1"}.items():
            write(head.home / "job" / name, text)
        submit = "cd job; ray job submit --working-dir . -- tuner run study.yaml"
        print(head.run("sh", "-c", submit).stdout)
        write(head.home / "job/study.yaml", STUDY.replace("30", "40"))
        resumed = head.run("sh", "-c", submit).stdout
        home = head.home / "tuner-results"
        result = cli_json("show", "study", "--home", home)
        assert (result["status"], result["failed_runs"]) == (
            "finished",
            0,
        ) and "Resuming" in resumed
        print("The job finished, and a second one resumed it with a larger budget.")


if __name__ == "__main__":
    main()

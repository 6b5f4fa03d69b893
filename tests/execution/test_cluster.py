"""Real Ray nodes in network namespaces, none of which can see the driver's files."""

import contextlib
import csv
import io
import json
import shutil

import pytest
from ruamel.yaml import YAML

from tests.helpers import ROOT, cli, cli_process, finished_runs, wait_until, write
from tests.hosts import HEAD, HOME, Lab, can_make_hosts

pytestmark = pytest.mark.slow

SOLVER = """
    import os, socket, time
    from helpers.shape import bowl
    def run(params, instance, seed):
        time.sleep(0.1)
        centre = float(open(instance).read()) + float(open("offset.dat").read())
        host, threads = int(socket.gethostname()[-1]), int(os.environ["OMP_NUM_THREADS"])
        return {"cost": bowl(params["x"], centre), "host": host, "threads": threads}
"""
STUDY = """
    python: mine.py:run
    files: [offset.dat]
    instances: data
    parameters: {x: {float: [0, 1], default: 1}}
    budget: {runs: 100000}
    sampler: random
    tracking: off
"""


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    if not can_make_hosts():
        pytest.skip("this user cannot make network namespaces")
    with contextlib.closing(Lab(tmp_path_factory.mktemp("lab"))) as lab:
        head, node = lab.add_host(), lab.add_host()
        head.start_ray(cores=0)
        node.start_ray(cores=2)
        files = {"mine.py": SOLVER, "study.yaml": STUDY, "offset.dat": "0.1", "data/a.txt": "0.2"}
        files["helpers/shape.py"] = "def bowl(x, centre): return 1 + (x - centre) ** 2"
        for name, text in files.items():
            write(head.home / name, text)
        yield lab


def rows_of(head, name):
    return list(
        csv.DictReader(
            io.StringIO(cli("export", name, "--home", head.home / "tuner-results").stdout)
        )
    )


def test_a_ray_job_uses_its_cluster_and_keeps_its_results(lab):
    """benchmarks/clusters/ray_job.py does this through Ray's own job server."""
    head = lab.hosts[0]
    write(head.home / "job/s.yaml", "command: echo {x}\nparameters: {x: {int: [1, 9]}}\n"
          "budget: {runs: 6}\ntracking: off")  # fmt: skip
    job = {
        "RAY_ADDRESS": HEAD,
        "RAY_JOB_CONFIG_JSON_ENV_VAR": '{"runtime_env": {}, "metadata": {}}',
    }
    done = head.run("sh", "-c", "cd job; tuner run s.yaml", **job)
    assert f"go to {HOME}/tuner-results/studies/s on host1" in done.stderr
    report = (head.home / "tuner-results/studies/s/report.html").read_text()
    assert "host2" in report and "host1" not in report


def test_cluster_yaml_is_valid_and_has_token_authentication_on():
    from ray.autoscaler._private.util import prepare_config, validate_config

    config = YAML(typ="safe").load(ROOT / "cluster.yaml")
    validate_config(prepare_config(config))
    assert config["auth_mode"] == "token"


def test_an_address_where_nothing_answers_is_refused_at_once():
    assert (
        "nothing answers"
        in cli_process("run", "quickstart", "--address", "127.0.0.1:1", status=2).stderr
    )


def test_a_client_without_the_token_is_refused(lab):
    done = lab.hosts[0].run(
        "tuner", "run", "study.yaml", "--address", HEAD, status=2, RAY_AUTH_TOKEN="0" * 64
    )
    assert "token" in done.stderr and "Traceback" not in done.stderr


def test_a_command_with_its_files_and_a_callable_with_its_modules_travel(lab):
    head = lab.hosts[0]
    write(
        head.home / "bin/solve",
        '#!/bin/sh\ncat "$(dirname "$0")/../offset.dat" "$1" >&2 && cat "$2"',
        True,
    )
    write(head.home / "bin/answer.txt", "7")
    command = "command: bin/solve {instance} bin/answer.txt {x}"
    write(
        head.home / "command.yaml",
        STUDY.replace("python: mine.py:run", command).replace("100000", "4"),
    )
    head.run("tuner", "run", "command.yaml", "--address", HEAD)
    assert {row["cost"] for row in rows_of(head, "command")} == {"7.0"}

    write(head.home / "own.py", "from helpers.shape import bowl\nimport os\n"
          "def run(params, instance, seed):\n"
          "    return bowl(0, int(os.environ['OMP_NUM_THREADS']))")  # fmt: skip
    study = {
        "parameters": {"x": {"int": [0, 9]}},
        "budget": {"runs": 3},
        "run": {"cores": 2},
        "tracking": "off",
    }
    script = (
        f"import own, tuner; print(set(tuner.run({study} | {{'python': own.run}}, name='api', "
        "address='auto').runs.cost))"
    )
    assert head.run("python", "-c", script).stdout.strip() == "{5.0}"


def test_studies_share_a_cluster_whose_nodes_come_and_go(lab):
    head, node = lab.hosts[:2]

    def runs(name):
        return finished_runs(name, head.home / "tuner-results")

    def start(name):
        return head.start(
            "tuner", "run", "study.yaml", "--address", HEAD, "--name", name, log=f"{name}.log"
        )

    first = start("first")
    wait_until(lambda: runs("first") > 5)
    wait_until(
        lambda: "pending tasks/actors" in head.run("ray", "status").stdout
    )  # for the autoscaler
    second = start("second")
    wait_until(lambda: runs("second") > 5)
    before = runs("first")
    wait_until(lambda: runs("first") > before + 5)
    head.run("tuner", "stop", "second")
    assert second.wait() == 0

    stale = lab.add_host()
    shutil.copytree(ROOT / "tuner", stale.home / "old/tuner")
    write(stale.home / "old/tuner/extra.py", "OLDER = True")
    stale.start_ray(cores=1, PYTHONPATH=f"{HOME}/old")
    wait_until(lambda: "host3 is left out" in (head.home / "first.log").read_text())
    refused = head.run("tuner", "run", "study.yaml", "--address", HEAD, "--name", "third", status=2)
    assert f"{stale.address} has heuristic-tuner's code" in refused.stderr

    lab.add_host().start_ray(cores=1)
    node.kill()
    before = runs("first")
    wait_until(lambda: runs("first") > before + 40, 200)
    head.run("tuner", "stop", "first")
    assert first.wait() == 0
    rows = rows_of(head, "first")
    assert {row["host"] for row in rows} == {"2.0", "4.0"} and {row["status"] for row in rows} == {
        "ok"
    }
    assert json.loads(head.run("tuner", "show", "first", "--json").stdout)["status"] == "paused"

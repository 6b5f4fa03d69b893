"""Checks with Ray's fake autoscaler that a cluster grows for a study, and shrinks for its last run.

It needs root, for a network namespace.
"""

import contextlib
import json
import time

import psutil

from benchmarks.common import scratch_folder
from tests.helpers import finished_runs, wait_until, write
from tests.hosts import HEAD, HOME, Lab


def main() -> None:
    node = {"node_config": {}, "min_workers": 0}
    config = {
        "cluster_name": "fake",
        "provider": {
            "type": "fake_multinode",
            "use_node_id_as_ip": True,
            "disable_node_updaters": True,
            "disable_launch_config_check": True,
        },
        "available_node_types": {
            "head": node | {"resources": {}, "max_workers": 0},
            "paid": node
            | {"resources": {"CPU": 1, "object_store_memory": 10**8}, "max_workers": 3},
        },
        "head_node_type": "head",
        "max_workers": 3,
        "idle_timeout_minutes": 0.05,
        "auth": {},
        "file_mounts": {},
        "cluster_synced_files": [],
    }
    steps = "initialization setup head_setup worker_setup head_start_ray worker_start_ray"
    config |= {f"{step}_commands": [] for step in steps.split()}
    solver = (
        "touch ~/on-$PPID; until [ -e ~/go ]; do sleep 0.2; done; [ $1 = 1 ] && sleep 999; echo 1"
    )
    with scratch_folder(), contextlib.closing(Lab("lab")) as lab:
        head = lab.add_host()
        write(head.home / "fake.yaml", json.dumps(config))
        write(head.home / "solve", f"#!/bin/sh\n{solver}", executable=True)
        write(head.home / "s.yaml", "command: ./solve {x}\nparameters: {x: {levels: [1, 2, 3]}}\n"
              "design: factorial\nreplicates: 1\ntracking: off")  # fmt: skip
        head.start_ray(
            0,
            f"--autoscaling-config={HOME}/fake.yaml",
            RAY_FAKE_CLUSTER="1",
            AUTOSCALER_UPDATE_INTERVAL_S="1",
        )

        def nodes() -> int | None:
            time.sleep(0.5)
            with contextlib.suppress(psutil.Error):
                return sum(p.name() == "raylet" for p in head.processes()) - 1
            return None

        head.start("tuner", "run", "s.yaml", "--address", HEAD, log="s.log")
        wait_until(lambda: len(list(head.home.glob("on-*"))) == 3)
        assert (nodes() or 0) >= 3
        (head.home / "go").touch()
        wait_until(lambda: nodes() == 1, 90)
        assert finished_runs("s", head.home / "tuner-results") == 2
        assert len(list(head.home.glob("on-*"))) == 3  # the slow run has kept its worker
        print("The cluster grew to three nodes, and shrank to one for the last run.")


if __name__ == "__main__":
    main()

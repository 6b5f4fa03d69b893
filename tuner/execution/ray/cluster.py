"""Inspects a Ray cluster for a study: its nodes, their software, and the other studies on it."""

import math
import uuid
from collections import Counter
from typing import Any

from tuner.base.errors import InputError
from tuner.base.limits import RunLimits
from tuner.execution.ray.runtime import import_ray
from tuner.execution.versions import Software, fingerprinter, plugins_of
from tuner.study.study import Study

NAMESPACE = "heuristic-tuner"  # the Ray namespace of the workers of all studies
NODE_LABEL = "ray.io/node-id"  # Ray's label for placing work on a given node, or keeping it off
CHECK_SECONDS = 120  # how long to wait for the nodes to report their software


def by_gpus(gpus: float, limits: RunLimits) -> float:
    """Returns how many runs fit on so many GPUs at a time. No run has parts of two."""
    if not limits.gpus:
        return math.inf
    return gpus // limits.gpus if limits.gpus >= 1 else gpus * int(1 / limits.gpus)


class Cluster:
    """One study's view of the Ray cluster to which this process is connected."""

    def __init__(self, study: Study) -> None:
        self._ray, self._limits = import_ray(), study.run
        self._id, self._workers_made = uuid.uuid4().hex, 0
        self._plugins = plugins_of(study.entries)
        self.software = Software(self._plugins, fingerprinter(self._plugins)())
        self.excluded: set[str] = set()  # the ids of nodes that the pool has found unusable

    def _nodes(self) -> list[dict[str, Any]]:
        """Returns the nodes that are alive and have not been excluded."""
        return [
            node
            for node in self._ray.nodes()
            if node["Alive"] and node["NodeID"] not in self.excluded
        ]

    def _slots_of(self, node: dict[str, Any]) -> int:
        """Returns how many of this study's workers fit on a node, by its cores, memory and GPUs."""
        resources, limits = node["Resources"], self._limits
        by_memory = resources.get("memory", 0) // limits.memory if limits.memory else math.inf
        return int(
            min(
                resources.get("CPU", 0) // limits.cores,
                by_memory,
                by_gpus(resources.get("GPU", 0), limits),
            )
        )

    def slots(self) -> int:
        """Returns how many of this study's workers the nodes could hold if they were empty."""
        return sum(map(self._slots_of, self._nodes()))

    def require_same_software(self) -> None:
        """Raises InputError if a node that could hold a worker has other software than this one."""
        ask = self._ray.remote(num_cpus=0)(fingerprinter(self._plugins))
        nodes = {
            ask.options(label_selector={NODE_LABEL: node["NodeID"]}).remote(): node[
                "NodeManagerAddress"
            ]
            for node in self._nodes()
            if self._slots_of(node)
        }
        if not nodes:
            return
        found = []
        for answer in self._ray.wait(list(nodes), num_returns=len(nodes), timeout=CHECK_SECONDS)[0]:
            try:
                differences = self.software.mismatch(self._ray.get(answer))
            except self._ray.exceptions.RayError:
                # The node is probably leaving. Any worker that does start there is checked anyway.
                continue
            if differences:
                found.append(f"\n  - {nodes[answer]} has {differences}")
        if found:
            raise InputError(
                f"the cluster's software differs from this machine's:{''.join(found)}\nInstall "
                "the same everywhere; `ray up cluster.yaml` does."
            )

    def worker_options(self) -> dict[str, Any]:
        """Returns the Ray options for a new worker, which keep it off the excluded nodes.

        The worker is named `study id:cores:number`. Other studies read these names in `share`, to
        learn how many cores this study takes.
        """
        self._workers_made += 1
        options = {
            "name": f"{self._id}:{self._limits.cores}:{self._workers_made}",
            "namespace": NAMESPACE,
        }
        avoiding = (
            {NODE_LABEL: f"!in({','.join(sorted(self.excluded))})"} if self.excluded else None
        )
        return options | {"memory": self._limits.memory, "label_selector": avoiding}

    def share(self, usable: int, fewest: int) -> int:
        """Returns how many workers this study should have now, which is at most `usable`.

        A study that is alone asks for twice as many as fit, or for `fewest` if that is more. The
        workers that wait make Ray's autoscaler add nodes, and they start at once on a node that
        joins. If other studies are running, this one takes an even share of the cores, plus
        whatever the others leave.
        """
        nodes, others = self._nodes(), Counter[str]()
        for actor in self._ray.util.list_named_actors(all_namespaces=True):
            if actor["namespace"] == NAMESPACE and not actor["name"].startswith(self._id):
                study, cores, _ = actor["name"].split(":")
                others[study] += int(cores)
        slots = sum(map(self._slots_of, nodes))
        if not others:
            return min(usable, max(2 * slots, fewest))
        total = sum(node["Resources"].get("CPU", 0) for node in nodes)
        even = total // (len(others) + 1)
        left = total - sum(min(taken, even) for taken in others.values())
        mine = min(left, max(even, total - sum(others.values())))
        return max(1, min(usable, slots, int(mine // self._limits.cores)))

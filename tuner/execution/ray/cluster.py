"""What a study needs to know of a cluster: its nodes, their software, and who else is using it."""

import math
import uuid
from collections import Counter
from typing import Any

from tuner.base.errors import InputError
from tuner.execution.ray.runtime import import_ray
from tuner.execution.versions import Software, fingerprinter, plugins_of
from tuner.study.study import Study

NAMESPACE = "heuristic-tuner"
NODE_LABEL = "ray.io/node-id"
CHECK_SECONDS = 120


class Cluster:
    def __init__(self, study: Study) -> None:
        self._ray, self._limits = import_ray(), study.run
        self._id, self._made = uuid.uuid4().hex, 0
        self._plugins = plugins_of(study.entries)
        self.software = Software(self._plugins, fingerprinter(self._plugins)())
        self.excluded: set[str] = set()  # nodes that joined later, with other software

    def _nodes(self) -> list[dict[str, Any]]:
        return [
            node
            for node in self._ray.nodes()
            if node["Alive"] and node["NodeID"] not in self.excluded
        ]

    def _slots_of(self, node: dict[str, Any]) -> int:
        resources, limits = node["Resources"], self._limits
        by_memory = resources.get("memory", 0) // limits.memory if limits.memory else math.inf
        return int(min(resources.get("CPU", 0) // limits.cores, by_memory))

    def slots(self) -> int:
        """How many of this study's workers the nodes could hold."""
        return sum(map(self._slots_of, self._nodes()))

    def require_same_software(self) -> None:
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
            except self._ray.exceptions.RayError:  # it is leaving; a worker there is checked anyway
                continue
            found += [f"\n  - {nodes[answer]} has {differences}"] if differences else []
        if found:
            raise InputError(
                f"the cluster's software differs from this machine's:{''.join(found)}\nInstall "
                "the same everywhere; `ray up cluster.yaml` does."
            )

    def worker_options(self) -> dict[str, Any]:
        """A worker's name tells other studies that this one is here, and what it takes."""
        self._made += 1
        options = {"name": f"{self._id}:{self._limits.cores}:{self._made}", "namespace": NAMESPACE}
        avoiding = (
            {NODE_LABEL: f"!in({','.join(sorted(self.excluded))})"} if self.excluded else None
        )
        return options | {"memory": self._limits.memory, "label_selector": avoiding}

    def share(self, usable: int, fewest: int) -> int:
        """How many workers to have.

        Alone, a study asks for more than there is room for: those that wait are what the
        autoscaler acts on, and they start at once on a node that joins. With others it takes an
        even share, and whatever they leave.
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

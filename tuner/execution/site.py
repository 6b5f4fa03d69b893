"""Where a study's workers run: on this machine, on a Ray cluster, or in a SLURM allocation."""

import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack

from tuner.base.errors import InputError
from tuner.execution.machine import usable_cores
from tuner.execution.pool.pool import Pool, local_workers
from tuner.execution.ray.cluster import Cluster, by_gpus
from tuner.execution.ray.runtime import import_ray, joined_ray, local_gpus, local_ray
from tuner.execution.slurm.allocation import WHOLE_CORES, Allocation
from tuner.execution.slurm.settling import Settling
from tuner.execution.slurm.steps import ray_across
from tuner.ledger.home import RAY_JOB
from tuner.study.study import Study


class Site:
    """The machines that a study runs on.

    Closing the site disconnects from a cluster that it joined, or ends the Ray that it started.

    Args:
        environment: The variables that local solvers get, as they were before Ray changed them.
        say: Shows a line to the user.
    """

    def __init__(self, environment: Mapping[str, str], say: Callable[[str], None]) -> None:
        self._environment, self._say, self._ray = environment, say, ExitStack()
        self._cluster: Cluster | None = None
        self._allocation: Allocation | None = None
        self._require_a_node: Callable[[], None] = lambda: None

    def find(self, study: Study, address: str | None, workers: int | None) -> int:
        """Joins the cluster at `address` or of this Ray job, or else looks for a SLURM allocation.

        It starts nothing. Returns how many of the study's runs can be in progress there at once.
        """
        if address is None and RAY_JOB in self._environment and not import_ray().is_initialized():
            address = self._environment.get("RAY_ADDRESS", "auto")
        if address is None:
            if not import_ray().is_initialized():
                self._allocation = Allocation.here(self._say)
            if self._allocation:
                return sum(self._allocation.slots(study, workers).values())
            if study.run.gpus > (gpus := local_gpus() if study.run.gpus else 0):
                cause = f"is {study.run.gpus:g}, and {gpus or 'no'} can be used on this machine"
                raise InputError(cause, study.file, key="run.gpus")
            return local_workers(study)
        self._ray.enter_context(joined_ray(address))
        self._cluster = Cluster(study)
        self._cluster.require_same_software()
        if not (slots := self._cluster.slots()):
            self._say("No node has the cores, memory and GPUs for a run yet. Waiting for one.")
        return slots

    def start_pool(
        self, study: Study, workers: int | None, usable: int, is_terminated: Callable[[], bool]
    ) -> Pool:
        """Starts Ray, unless it has joined a cluster, and returns the study's pool of workers.

        Args:
            workers: The most workers that the user wants, or None for as many as fit.
            usable: The most workers that the study can keep busy. It limits its share of a cluster.
            is_terminated: Whether the driver has had a SIGTERM, which SLURM sends to solvers too.
        """
        if self._cluster:
            return Pool(study, workers or usable, self._environment, self._cluster, self._say)
        if self._allocation is None:
            size = workers or local_workers(study)
            gpus = local_gpus() if study.run.gpus else 0
            if size > (most := by_gpus(gpus, study.run)):
                self._say(f"Warning: the GPUs have room for only {(size := int(most))} workers.")
            elif not workers and size < usable_cores() // study.run.cores and not study.run.gpus:
                self._say(WHOLE_CORES)
            self._ray.enter_context(local_ray(size * study.run.cores, gpus))
            return Pool(study, size, self._environment, None, self._say)

        allocation, slots = self._allocation, self._allocation.slots(study, workers)
        for line in allocation.describe(study, workers):
            self._say(line)
        if (size := min(workers or sys.maxsize, sum(slots.values()))) < sum(slots.values()):
            self._say(f"Warning: `workers` limits the study to {size} of them.")
        steps = self._ray.enter_context(ray_across(allocation, slots, study.run, self._say))
        cluster = Cluster(study)
        self._require_a_node = lambda: steps.require_a_node(cluster.excluded)
        return Pool(study, size, self._environment, cluster, self._say, Settling(is_terminated))

    @property
    def pause_at(self) -> float | None:
        """The Unix time at which a study must pause because its allocation ends, if it has one."""
        return self._allocation.pause_at if self._allocation else None

    def is_ending(self) -> bool:
        """Whether the allocation is about to end. Raises MachineTrouble if all its nodes failed."""
        self._require_a_node()
        return self._allocation is not None and self._allocation.is_ending()

    def close(self) -> None:
        self._ray.close()

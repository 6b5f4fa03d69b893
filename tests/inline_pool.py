"""A pool without Ray: the real worker, called directly, one run at a time."""

import time
from collections import deque

from tuner.execution.worker import Worker
from tuner.targets.function import with_pickled_function


class InlinePool:
    size = ready = 1
    busy = 0

    def __init__(self, study, size, environment, cluster, say):
        self._study, self._waiting, self._worker = study, deque(), Worker()
        entries = [with_pickled_function(entry) for entry in study.entries]
        self._worker.prepare(entries, study.run, study.objectives, environment, None, None)

    def add(self, run, job):
        self._waiting.append((run, job))

    def exchange(self, timeout):
        if not self._waiting:
            time.sleep(timeout)
            return []
        run, job = self._waiting.popleft()
        return [(run, self._worker.run(job, self._study.instances[run.instance], None))]

    def close(self):
        self._worker.close()

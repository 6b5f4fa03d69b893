"""A pool without Ray: the real worker, called directly, one run at a time."""

import threading
from collections import deque

from tuner.execution.pool.worker import Worker
from tuner.targets.python.function import with_pickled_function


class InlinePool:
    size = ready = expected = 1

    def __init__(self, study, size, environment, cluster, say):
        self._study, self._waiting, self._worker = study, deque(), Worker()
        self._woken = threading.Event()
        entries = [with_pickled_function(entry) for entry in study.entries]
        self._worker.prepare(entries, study.run, study.objectives, environment, None, None)

    @property
    def spare(self):
        return len(self._waiting) - 1

    def running(self):
        return []

    def wake(self):
        self._woken.set()

    def add(self, run, job):
        self._waiting.append((run, job))

    def withdraw(self, phase, search):
        withdrawn = [run for run, _ in self._waiting if (run.phase, run.search) == (phase, search)]
        self._waiting = deque(each for each in self._waiting if each[0] not in withdrawn)
        return withdrawn

    def exchange(self, timeout):
        if not self._waiting:
            self._woken.wait(timeout)
            self._woken.clear()
            return []
        run, job = self._waiting.popleft()
        return [(run, self._worker.run(job, self._study.instances[run.instance], None))]

    def last_results(self):
        return []

    def close(self):
        self._worker.close()

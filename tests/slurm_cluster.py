"""A real SLURM on hosts that are network namespaces: a login host with the controller, and nodes.

They share one folder, as a cluster shares homes. Each has a /tmp of its own.
"""

import json
import os
import shlex
import shutil
import sys
from collections import namedtuple
from pathlib import Path

from tests.helpers import ROOT, exported, finished_runs, wait_until
from tests.hosts import SUBNET, Lab, can_make_hosts

SHARED = "/srv"
SETTINGS = f"""
ClusterName=lab
SlurmctldHost=host1({SUBNET}.1)
SlurmUser=root
AuthInfo=socket={SHARED}/slurm/munge.socket,cred_expire=5
StateSaveLocation={SHARED}/slurm/state
SlurmdSpoolDir=/tmp/spool
SlurmctldPidFile=/tmp/slurmctld.pid
SlurmdPidFile=/tmp/slurmd.pid
SlurmdParameters=config_overrides
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
DefMemPerCPU=1000
SchedulerParameters=sched_interval=1,batch_sched_delay=0
PreemptType=preempt/partition_prio
PreemptMode=REQUEUE
SlurmdTimeout=20
GresTypes=gpu
MailProg=/bin/true
PartitionName=DEFAULT Nodes=ALL MaxTime=60 PriorityTier=1
PartitionName=main Default=YES PreemptMode=REQUEUE
PartitionName=cancelled PreemptMode=CANCEL
PartitionName=graceful PreemptMode=CANCEL GraceTime=60
PartitionName=urgent PriorityTier=2 PreemptMode=OFF
"""
NOBODY = ("setpriv", "--reuid=65534", "--regid=65534", "--clear-groups")
Call = namedtuple("Call", "time host job module run")


def can_run_slurm():
    return all(map(shutil.which, ("slurmctld", "slurmd", "sbatch", "munged"))) and can_make_hosts()


class SlurmCluster:
    """`cores` has a number for each node. The user is root, or with `ordinary_user` is not.

    Each core has a stand-in for a GPU. A node's cores come in pairs, as hyperthreads.
    """

    def __init__(self, folder, cores, ordinary_user=False):
        self.shared = Path(folder, "shared").absolute()
        self._own, self.home = self.shared / "slurm", self.shared / "user"
        (self._own / "state").mkdir(parents=True)
        self.home.mkdir()
        self.user, self._cores, self._daemons = NOBODY if ordinary_user else (), cores, []
        if ordinary_user:
            os.chown(self.home, 65534, 65534)
        self.lab = Lab(Path(folder, "hosts"))

    def __enter__(self):
        try:
            self._start()
        except BaseException:
            self.__exit__()
            raise
        return self

    def _start(self):
        self.login, *self.nodes = [self.lab.add_host() for _ in range(len(self._cores) + 1)]
        names = "".join(f"{host.address} {host.name}\n" for host in self.lab.hosts)
        (self._own / "hosts").write_text(f"127.0.0.1 localhost\n{names}")
        nodes = "".join(
            f"NodeName={host.name} NodeAddr={host.address} CPUs={cores} RealMemory=8000 "
            f"Sockets=1 CoresPerSocket={cores // (2 - cores % 2)} ThreadsPerCore={2 - cores % 2} "
            f"Gres=gpu:{cores}\n"
            for host, cores in zip(self.nodes, self._cores, strict=True)
        )
        (self._own / "slurm.conf").write_text(nodes + SETTINGS)
        devices = ["/dev/null", "/dev/zero", "/dev/full", "/dev/random"]
        gpus = [
            f"NodeName={host.name} Name=gpu File={device}\n"
            for host, cores in zip(self.nodes, self._cores, strict=True)
            for device in devices[:cores]
        ]
        (self._own / "gres.conf").write_text("".join(gpus))
        (self._own / "munge.key").write_bytes(os.urandom(64))
        (self._own / "munge.key").chmod(0o600)
        for host in self.lab.hosts:
            host.run("sh", "-ec", self._mounts())
            host.environment = {
                "PATH": host.environment["PATH"],
                "SLURM_CONF": f"{SHARED}/slurm/slurm.conf",
                "PYTHONPATH": str(ROOT),
                "HOME": f"{SHARED}/user",
            }
        files = {"socket": "socket", "key-file": "key", "pid-file": "pid", "seed-file": "seed"}
        options = [f"--{option}={SHARED}/slurm/munge.{end}" for option, end in files.items()]
        self._daemon(self.login, "munged", "--foreground", "--force", *options)
        wait_until((self._own / "munge.socket").exists, 30)
        self._daemon(self.login, "slurmctld", "-D")
        for node in self.nodes:
            self._daemon(node, "slurmd", "-D")
        idle = f"{len(self.nodes)}"
        wait_until(lambda: self.ask("sinfo -h -p main -t idle -o %D", status=None) == idle, 60)

    def _mounts(self):
        """Python and the project stay visible, and readable by anyone, wherever they are."""
        lines = [
            f"mount --bind {self._own}/hosts /etc/hosts; mount --bind {self.shared} {SHARED}",
            "mount -t tmpfs none /dev/shm",
        ]
        needed = sorted({Path(sys.base_prefix), Path(sys.prefix), ROOT})
        for cover in (Path("/tmp"), Path("/root")):
            inside = dict(enumerate(path for path in needed if path.is_relative_to(cover)))
            lines += [
                f"mkdir -p /mnt/{n}; mount --bind {path} /mnt/{n}" for n, path in inside.items()
            ]
            lines.append(f"mount -t tmpfs none {cover}")
            lines += [
                f"mkdir -p {path}; mount --bind /mnt/{n} {path}" for n, path in inside.items()
            ]
        return "\n".join(lines)

    def _daemon(self, host, *words):
        self._daemons.append(host.start(*words, log=f"{words[0]}.log"))

    def run(self, line, status=0, host=None, **variables):
        """A shell's command line, as the user, in their home on the login host."""
        words = [*self.user, "bash", "-c", f"cd; {line}"]
        return (host or self.login).run(*words, status=status, **variables)

    def ask(self, line, **options):
        return self.run(line, **options).stdout.strip()

    def tuner(self, line, **options):
        return self.run(f"{shlex.quote(sys.executable)} -m tuner {line}", **options)

    def jobs(self):
        """The state of each job in the queue, by its number."""
        return dict(map(str.split, self.ask("squeue -h -o '%A %T'").splitlines()))

    def leftovers(self):
        """Processes and temporary files, other than SLURM's own."""
        found = []
        for host in self.lab.hosts:
            names = [process.name() for process in host.processes() if process.is_running()]
            found += [name for name in names if not name.startswith(("slurm", "munged"))]
            found += host.run(
                "sh", "-c", "ls -d /tmp/tuner* /tmp/ray* /dev/shm/*", status=None
            ).stdout.split()
        return found

    def has_left_its_network(self):
        """Nothing answers at the hosts' gateway, but each would have asked for it."""
        return any(f"{SUBNET}.254" in host.run("ip", "neigh").stdout for host in self.lab.hosts)

    def __exit__(self, *exception):
        self.lab.close()
        for daemon in self._daemons:
            daemon.wait()


# Like many solvers, it answers SIGTERM with its best so far. That must never count as a result.
SOLVER = """#!/bin/bash
trap 'echo 99; exit 0' TERM
echo "$(date +%s.%N) $(hostname) ${SLURM_JOB_ID:--} ${MODULE:--} $1,$2,$3" >> "$HOME/$LOG.calls"
test -e "$HOME/$LOG.slow" && { sleep "$(cat "$HOME/$LOG.slow")" & wait; }
awk "BEGIN { print 1 + ($1 - 0.3) ^ 2 + $3 % 100 / 10000 }"
"""
STUDY = """
command: ./solve {x} {instance} {seed}
parameters: {x: {float: [0, 1], default: 0.9}}
instances: {train: [1, 2, 3], test: [4, 5, 6, 7]}
budget: {runs: 80}
batch: 8
tracking: off
"""


class LoggedStudy:
    """A study whose solver logs each call. Its runs take `seconds`, until `hurry`."""

    def __init__(self, cluster, name, seconds=0, keys=""):
        self.cluster, self.name, self._slow = cluster, name, cluster.home / f"{name}.slow"
        (cluster.home / "solve").write_text(SOLVER)
        (cluster.home / "solve").chmod(0o755)
        (cluster.home / f"{name}.yaml").write_text(STUDY + keys)
        self._slow.write_text(str(seconds))

    def hurry(self):
        self._slow.unlink()

    def tuner(self, command, options="", **more):
        return self.cluster.tuner(f"{command} {self.name}.yaml {options}", LOG=self.name, **more)

    def submit(self, sbatch_options, options="", **more):
        done = self.tuner("slurm", f"--json {options} -- {sbatch_options}", **more)
        return json.loads(done.stdout)["job"]

    def _lines(self, ending):
        file = self.cluster.home / f"{self.name}.{ending}"
        return file.read_text().splitlines() if file.exists() else []

    def calls(self):
        return [Call(*line.split()) for line in self._lines("calls")]

    def repeated(self):
        return len(self.calls()) - len({call.run for call in self.calls()})

    def log(self):
        return "\n".join(self._lines("slurm.log"))

    def finished_runs(self):
        return finished_runs(self.name, self.cluster.home / "tuner-results")

    def status(self):
        rows = json.loads(self.cluster.tuner("list --json").stdout)
        return next((row["status"] for row in rows if row["name"] == self.name), None)

    def result(self):
        """Its runs, without what depends on the clock, and its winner."""
        home = self.cluster.home / "tuner-results"
        best = (home / "studies" / self.name / "best.yaml").read_text().splitlines()[-1]
        return exported(self.name, "--home", home), best

"""Network namespaces as hosts. They see each other and nothing else, and share no home or /tmp."""

import contextlib
import os
import secrets
import shlex
import subprocess
import sys
from pathlib import Path

import psutil

from tests.helpers import wait_until
from tuner.execution.ray.runtime import private_home

SUBNET = "10.77.0"
HEAD = f"{SUBNET}.1:6379"
HOME = "/mnt"  # on every host, a folder of its own


def can_make_hosts():
    return (
        os.geteuid() == 0
        and not subprocess.run(["sh", "-c", "unshare -nm ip link"], capture_output=True).returncode
    )


class Host:
    def __init__(self, lab, number):
        self.number, self.name, self.address = number, f"host{number}", f"{SUBNET}.{number}"
        self.lab, self.home = lab, lab.folder / self.name
        (self.home / "tmp").mkdir(parents=True, mode=0o1777)
        self.environment = {**private_home(self.home), "HOME": HOME, "TMPDIR": f"{HOME}/tmp"}
        self.environment |= {
            "RAY_TMPDIR": f"{HOME}/tmp",
            "XDG_CACHE_HOME": str(Path.home() / ".cache"),
        }
        self.environment["PATH"] = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.environment |= {
            "RAY_AUTH_MODE": "token",
            "PYTHONPATH": os.environ.get("PYTHONPATH", ""),
        }
        (self.home / ".ray").mkdir()
        (self.home / ".ray/auth_token").write_text(lab.token)
        # Its home is mounted at HOME, and then the folder with everyone's homes is covered up.
        hide = f"mount --bind {self.home} {HOME}; mount -t tmpfs none {lab.folder}"
        self.holder = _holder("-nmu", f"{hide}; hostname {self.name}")
        lab.on_switch(f"ip link add port{number} type veth peer name eth0 netns {self.holder.pid}")
        lab.on_switch(f"ip link set port{number} master switch up")
        self.run(
            "sh",
            "-ec",
            f"ip link set lo up; ip addr add {self.address}/24 dev eth0; ip link set eth0 up; ip "
            f"route add default via {SUBNET}.254",
        )

    def command(self, *words, **variables):
        settings = [f"{name}={value}" for name, value in (self.environment | variables).items()]
        enter = ["nsenter", "-t", str(self.holder.pid), "-n", "-m", "-u", "env", "-i", "-C", HOME]
        return [*enter, *settings, *map(str, words)]

    def run(self, *words, status=0, **variables):
        done = subprocess.run(
            self.command(*words, **variables), capture_output=True, text=True, timeout=900
        )
        assert status is None or done.returncode == status, done.stdout + done.stderr
        return done

    def start(self, *words, log, **variables):
        with (self.home / log).open("a") as file:
            return subprocess.Popen(
                self.command(*words, **variables), stdout=file, stderr=file, start_new_session=True
            )

    def start_ray(self, cores, *options, **variables):
        role = (
            ["--head", "--include-dashboard=false"] if self.number == 1 else [f"--address={HEAD}"]
        )
        sizes = [f"--num-cpus={cores}", "--object-store-memory=100000000"]
        command = self.command(
            "ray",
            "start",
            *role,
            *sizes,
            *options,
            f"--node-ip-address={self.address}",
            **variables,
        )
        with (self.home / "ray.log").open("a") as log:
            assert not subprocess.run(command, stdout=log, stderr=log).returncode, (
                self.home / "ray.log"
            ).read_text()

    def processes(self):
        found, ours = [], Path(f"/proc/{self.holder.pid}/ns/net").readlink()
        for process in psutil.process_iter():
            with contextlib.suppress(OSError):
                if (
                    Path(f"/proc/{process.pid}/ns/net").readlink() == ours
                    and process.pid != self.holder.pid
                ):
                    found.append(process)
        return found

    def kill(self, matching=lambda process: True):
        """As in a power cut, none lives to see another die: srun's helper would end its step."""
        doomed = []
        for process in self.processes():
            with contextlib.suppress(psutil.Error):
                if matching(process):
                    process.suspend()
                    doomed.append(process)
        for process in doomed:
            with contextlib.suppress(psutil.Error):
                process.kill()

    def cut_off(self, cut=True):
        self.lab.on_switch(
            f"ip link set port{self.number} {'nomaster' if cut else 'master switch'}"
        )


class Lab:
    def __init__(self, folder):
        self.folder, self.token, self.hosts = Path(folder).absolute(), secrets.token_hex(32), []
        self._switch = _holder("-n", "ip link add switch type bridge; ip link set switch up")

    def on_switch(self, command):
        subprocess.run(
            ["nsenter", "-t", str(self._switch.pid), "-n", *shlex.split(command)], check=True
        )

    def add_host(self):
        self.hosts.append(Host(self, len(self.hosts) + 1))
        return self.hosts[-1]

    def close(self):
        for host in self.hosts * 2:
            host.kill()
        for holder in [self._switch, *(host.holder for host in self.hosts)]:
            holder.kill()
            holder.wait()


def _holder(kinds, setup):
    """A process that keeps new namespaces alive."""
    process = subprocess.Popen(["unshare", kinds, "sh", "-ec", f"{setup}; exec sleep 7200"])
    wait_until(lambda: psutil.Process(process.pid).name() == "sleep", 30)
    return process

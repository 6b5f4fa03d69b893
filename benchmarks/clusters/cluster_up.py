"""Runs `ray up cluster.yaml` over real SSH, onto three hosts that cannot see this checkout.

It needs root, sshd and rsync. The hosts have no network, so they install from uv's cache, which
bootstrap.py has filled.
"""

import contextlib
import shutil
import subprocess
import sys
import time
from pathlib import Path

from benchmarks.common import scratch_folder
from benchmarks.records import Recorder
from tests.helpers import ROOT, wait_until, write
from tests.hosts import HOME, Lab
from tuner.designs.registry import conclusions_of

SOLVER = """
    import time
    def run(params, instance, seed):
        time.sleep(0.3)
        return (params["x"] - float(open(instance).read())) ** 2
"""
IN_ENVIRONMENT = "python3 ~/heuristic-tuner/bootstrap.py"


def start_sshd(host, public_key: str) -> None:
    """Starts sshd with a login `lab`. It sees only its own processes, which `ray stop` kills."""
    (host.home / "ray_bootstrap_config.yaml").unlink()
    shutil.rmtree(host.home / ".ray")
    write(host.home / "passwd", f"lab:*:0:0::{HOME}:/bin/bash\n{Path('/etc/passwd').read_text()}")
    write(host.home / ".ssh/authorized_keys", public_key)
    (host.home / "bin").mkdir()
    shutil.copy(shutil.which("uv"), host.home / "bin")
    path = f"{HOME}/bin:{sys.base_prefix}/bin:/usr/bin:/bin"
    write(
        host.home / ".bash_profile",
        f"export PATH={path} UV_OFFLINE=1 UV_LINK_MODE=copy XDG_CACHE_HOME={Path.home()}/.cache",
    )
    write(host.home / ".bashrc", "")
    host.run("ssh-keygen", "-q", "-N", "", "-t", "ed25519", "-f", "host_key")
    setup = (
        f"mount --bind {HOME}/passwd /etc/passwd; mount -t tmpfs none {ROOT}; mount -t tmpfs none "
        f"/run; mkdir /run/sshd; mount --bind {HOME}/tmp /tmp"
    )
    sshd = (
        f"/usr/sbin/sshd -D -e -f /dev/null -h {HOME}/host_key -o StrictModes=no -o "
        "PermitRootLogin=yes"
    )
    host.start("unshare", "-pf", "--mount-proc", "sh", "-ec", f"{setup}; {sshd}", log="sshd.log")


with scratch_folder() as folder, contextlib.closing(Lab(folder / "lab")) as lab:
    *nodes, laptop = (lab.add_host() for _ in range(4))
    shutil.rmtree(laptop.home / ".ray")
    laptop.run("ssh-keygen", "-q", "-N", "", "-t", "ed25519", "-f", "key")
    for node in nodes:
        start_sshd(node, (laptop.home / "key.pub").read_text())
    text = (ROOT / "cluster.yaml").read_text()
    blanks = ["HEAD_ADDRESS", "WORKER_ADDRESS_1", "WORKER_ADDRESS_2", "YOUR_LOGIN", "YOUR_KEY_FILE"]
    for blank, value in zip(
        blanks, [*(node.address for node in nodes), "lab", f"{HOME}/key"], strict=True
    ):
        text = text.replace(blank, value)
    write(laptop.home / "cluster.yaml", text)
    write(laptop.home / "mine/mine.py", SOLVER)
    write(laptop.home / "mine/data/a.txt", "0.3")
    write(
        laptop.home / "mine/study.yaml",
        "python: mine.py:run\ninstances: data\nparameters: {x: {float: [0, 1]}}\nbudget: {runs: "
        "200}",
    )

    def ray(verb: str, *words: str, status: int | None = 0) -> subprocess.CompletedProcess:
        return laptop.run(
            "env", "-C", ROOT, "ray", verb, f"{HOME}/cluster.yaml", *words, status=status
        )

    start = time.monotonic()
    ray("up", "--yes", "--disable-usage-stats")
    wait_until(
        lambda: (
            time.sleep(20)
            or ray("exec", f"{IN_ENVIRONMENT} ray status", status=None).stdout.count(
                "3 local.cluster.node"
            )
        ),
        900,
    )
    facts = {"seconds_until_up": round(time.monotonic() - start)}

    ray("rsync-up", f"{HOME}/mine/", "mine/")
    run = f"{IN_ENVIRONMENT} tuner run mine/study.yaml --address auto"
    refused = ray("exec", f"RAY_AUTH_TOKEN=wrong {run}", status=None)
    facts["refused_a_wrong_token"] = refused.returncode != 0
    print(
        "With a wrong token:",
        refused.returncode,
        refused.stdout[refused.stdout.find("Error: --address") :][:200],
    )
    refused = ray(
        "exec",
        f"HOME=/tmp {HOME}/heuristic-tuner/.venv/bin/tuner run mine/study.yaml --address "
        f"{nodes[0].address}:6379",
        status=None,
    )
    facts["refused_no_token"] = refused.returncode != 0
    print(
        "With no token:",
        refused.returncode,
        refused.stdout[refused.stdout.find("Error: --address") :][:200],
    )
    ray("exec", run)
    conclusions = conclusions_of(nodes[0].home / "tuner-results/studies/study")
    hosts = {run.outcome.machine.split(":")[0] for run in conclusions.finished}
    Recorder("clusters/cluster_up").add(facts | {"status": conclusions.status, "hosts": len(hosts)})
    ray("down", "--yes")

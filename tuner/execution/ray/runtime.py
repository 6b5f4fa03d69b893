"""The only place that starts or joins Ray, which unless told contacts and listens to the outside.

A head node asks the cloud metadata addresses what it runs on, whatever its usage statistics are
set to, unless ~/ray_bootstrap_config.yaml exists. So it gets a private HOME with such a file.
"""

import ipaddress
import logging
import os
import secrets
import signal
import site
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from types import ModuleType

from tuner.base.errors import InputError
from tuner.targets.process.guard import Guard

QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` would upload the working directory
}
BEYOND_LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
# Solvers would inherit Ray's nice 15. And its memory monitor kills workers whoever took the memory,
# where our own back off.
PLAIN_WORKERS = {"RAY_worker_niceness": "0", "RAY_memory_monitor_refresh_ms": "0"}
JOINING = "Run on one of the cluster's nodes, with its token in ~/.ray/auth_token."
OBJECT_STORE_BYTES = 128 * 2**20
LONGEST_FOLDER = 16  # Ray puts sockets under it, and their paths may have 103 characters in all

# Ray reads its token once in a process, so every local cluster of this one shares it.
TOKEN = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
_starting = threading.local()


def _leave_the_job() -> None:
    """Ray's daemons would be in the driver's process group, and die of the signals that a shell
    sends to a whole job. The driver then dies with them, before it can pause.
    """
    if getattr(_starting, "ray", False):
        os.setpgid(0, 0)
        if _starting.deaf:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])


os.register_at_fork(after_in_child=_leave_the_job)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    before = dict(os.environ)
    os.environ.update(values)
    try:
        yield
    finally:
        for name in values:
            os.environ.pop(name, None)
        os.environ.update({name: before[name] for name in values if name in before})


@contextmanager
def _starting_daemons(deaf: bool) -> Iterator[None]:
    _starting.ray, _starting.deaf = True, deaf
    try:
        yield
    finally:
        _starting.ray = False


def private_home(folder: Path) -> dict[str, str]:
    """The environment for a head node that contacts nothing."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {**QUIET, "HOME": str(folder)}


def import_ray() -> ModuleType:
    with _environment(QUIET):
        import ray
    return ray


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """The cluster at `host:port`, or `auto` for the one that this machine is a node of."""
    _require_reachable(address)
    has_token = any(name in os.environ for name in ("RAY_AUTH_TOKEN", "RAY_AUTH_TOKEN_PATH"))
    has_token = has_token or os.path.exists(os.path.expanduser("~/.ray/auth_token"))
    mode = {"RAY_AUTH_MODE": os.environ.get("RAY_AUTH_MODE", "token" if has_token else "disabled")}
    with _environment({**QUIET, **mode}):
        ray = import_ray()
        if ray.is_initialized():
            raise InputError("this program is already connected to a Ray", key="--address")
        try:
            ray.init(address=address, log_to_driver=False, logging_level=logging.ERROR)
        except Exception as error:  # Ray has no one kind for a failed connection
            ray.shutdown()
            cause = f"cannot join the cluster at {address}: {' '.join(str(error).split())[:600]}"
            raise InputError(f"{cause}\n{JOINING}", key="--address") from None
    try:
        yield
    finally:
        ray.shutdown()


def _require_reachable(address: str) -> None:
    """Ray would keep trying for minutes."""
    if address == "auto":
        return
    host, _, port = address.rpartition(":")
    if "/" in host or not host or not port.isdigit():
        raise InputError(
            f"should be host:port or auto, not {address!r}. {JOINING}", key="--address"
        )
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
    except (OSError, OverflowError, ValueError) as error:
        raise InputError(f"nothing answers at {address}: {error}", key="--address") from None


@contextmanager
def local_ray(cores: int) -> Iterator[None]:
    """A Ray on this machine's loopback alone. If the program already has one, that is used."""
    if import_ray().is_initialized():
        yield
        return
    with _head(cores, host=None):
        yield


@contextmanager
def ray_head(host: str) -> Iterator[str]:
    """A head without cores at this IP address, on ports of its own. Gives its `host:port`.

    SLURM ends a job by SIGTERM to all its processes, so the head ignores that: the driver needs it
    in order to pause.
    """
    with _head(0, host):
        yield import_ray().get_runtime_context().gcs_address


@contextmanager
def _head(cores: int, host: str | None) -> Iterator[None]:
    ray = import_ray()
    with _private_node(host) as (folder, settings), ExitStack() as stack:
        stack.callback(ray.shutdown)
        settings |= private_home(folder) | TOKEN
        settings["PYTHONUSERBASE"] = site.getuserbase()  # or the private HOME would hide it
        with _environment(settings), _starting_daemons(deaf=host is not None):
            ray.init(
                address="local",
                num_cpus=cores,
                num_gpus=0,
                include_dashboard=False,
                object_store_memory=OBJECT_STORE_BYTES,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _node_ip_address=host,
            )
        yield


@contextmanager
def ray_node(head: str, cores: int, memory: int | None) -> Iterator[Callable[[], bool]]:
    """Adds this machine to a `ray_head`, whose TOKEN is in the environment. Gives a test of whether
    it is still there. `ray start` has fixed ports, refuses loopback, and may fail with status 0.
    """
    ray, host = import_ray(), address_towards(head.rpartition(":")[0].strip("[]"))
    _require_reachable(head)
    with _private_node(host) as (folder, settings), _environment(settings):
        settings_of_node = ray._private.parameter.RayParams(
            gcs_address=head,
            node_ip_address=host,
            num_cpus=cores,
            num_gpus=0,
            memory=memory,
            object_store_memory=OBJECT_STORE_BYTES,
            temp_dir=str(folder / "ray"),
            include_log_monitor=False,
        )
        node = ray._private.node.Node(settings_of_node, shutdown_at_exit=False, spawn_reaper=False)
        yield node.remaining_processes_alive  # the guard ends them


def address_towards(host: str) -> str:
    """This machine's IP address on the way to that host. Nothing is sent."""
    family, kind, _, _, place = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(place)
        return probe.getsockname()[0]


@contextmanager
def _private_node(host: str | None) -> Iterator[tuple[Path, dict[str, str]]]:
    """A folder, and the environment for Ray's daemons. Both go at the end, even after `kill -9`."""
    is_open = host is not None and not ipaddress.ip_address(host).is_loopback
    short = len(tempfile.gettempdir()) <= LONGEST_FOLDER
    folder = Path(tempfile.mkdtemp(prefix="tuner-", dir=None if short else "/tmp"))
    guard = Guard(folder)
    settings = {**QUIET, **PLAIN_WORKERS, BEYOND_LOOPBACK: str(int(is_open)), guard.mark: "1"}
    settings["RAY_TMPDIR"] = str(folder)  # Ray opens its own folder to everyone, so it goes inside
    settings["SPT_NOENV"] = "1"  # or Ray overwrites the mark when it renames its processes
    # Ray read this setting when it was imported, perhaps by the user's program. The name is
    # private, which is why pyproject.toml allows only the minor version that has been tested.
    constants = import_ray()._private.ray_constants
    before, constants.ENABLE_RAY_CLUSTER = constants.ENABLE_RAY_CLUSTER, is_open
    try:
        yield folder, settings
    finally:
        constants.ENABLE_RAY_CLUSTER = before
        guard.close()

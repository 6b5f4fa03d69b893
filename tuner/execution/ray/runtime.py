"""Starts or joins Ray. No other module does so, because Ray's defaults are not private.

Unless it is told otherwise, Ray contacts outside servers and listens on outside addresses. In
particular, a head node queries the cloud providers' metadata addresses to learn what it runs on,
even with usage statistics turned off, unless ~/ray_bootstrap_config.yaml exists. So a head node
gets a private HOME that has such a file.
"""

import ipaddress
import itertools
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

from tuner.base.errors import InputError, MachineTrouble
from tuner.targets.process.guard import Guard

# The settings that keep Ray from sending anything anywhere.
QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # or `uv run` would upload the working directory
}
# Despite its name, this variable decides on every system whether Ray listens beyond loopback.
BEYOND_LOOPBACK = "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"
# These turn off two things that Ray does to workers. It gives them a niceness of 15, which solvers
# would inherit. And its memory monitor kills them no matter which program took the memory, whereas
# our workers wait when memory is short.
PLAIN_WORKERS = {"RAY_worker_niceness": "0", "RAY_memory_monitor_refresh_ms": "0"}
JOINING = "Run on one of the cluster's nodes, with its token in ~/.ray/auth_token."
OBJECT_STORE_BYTES = 128 * 2**20  # the size of Ray's shared memory on each node that we start
# If the path of the temporary directory is longer than this, /tmp is used. Ray puts Unix sockets
# under it, and the path of a socket is limited to 103 characters.
LONGEST_FOLDER = 16
STARTS = 3  # tries to start a head node. Ray gives each 30 s, which a crowded machine may exceed
VISIBLE_GPUS = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES")

# Ray reads its token only once in a process, so all clusters that this process starts share one.
TOKEN = {"RAY_AUTH_MODE": "token", "RAY_AUTH_TOKEN": secrets.token_hex(32)}
_starting = threading.local()


def _leave_the_job() -> None:
    """Moves a Ray daemon that has just been forked into a process group of its own.

    A shell sends signals to a whole job, which is a process group. In the driver's group, Ray's
    daemons would die of them, and the driver would die with the daemons before it could pause. This
    runs after every fork, but acts only inside `_starting_daemons`.
    """
    if getattr(_starting, "ray", False):
        os.setpgid(0, 0)
        if _starting.deaf:
            signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGTERM])


os.register_at_fork(after_in_child=_leave_the_job)


@contextmanager
def _environment(values: Mapping[str, str]) -> Iterator[None]:
    """Sets environment variables during the block, and then restores their earlier values."""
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
    """Marks the processes that this thread forks in the block as Ray's daemons.

    With `deaf`, they also block SIGTERM. See `_leave_the_job`.
    """
    _starting.ray, _starting.deaf = True, deaf
    try:
        yield
    finally:
        _starting.ray = False


def private_home(folder: Path) -> dict[str, str]:
    """Prepares `folder` as a HOME, and returns the environment for a head that contacts nothing."""
    (folder / "ray_bootstrap_config.yaml").write_text("{}\n")
    return {**QUIET, "HOME": str(folder)}


def import_ray() -> ModuleType:
    """Imports and returns Ray, with the QUIET settings in effect during the import."""
    with _environment(QUIET):
        import ray
    return ray


def local_gpus() -> int:
    """Returns how many GPUs this process may use: those that its variables name, or else all."""
    for name in VISIBLE_GPUS:
        if (listed := os.environ.get(name)) is not None:
            return sum(each not in ("", "-1", "NoDevFiles") for each in listed.split(","))
    kind = import_ray()._private.accelerators.get_accelerator_manager_for_resource("GPU")
    return kind.get_current_node_num_accelerators()


@contextmanager
def joined_ray(address: str) -> Iterator[None]:
    """Connects this process to an existing Ray cluster during the block.

    `address` is `host:port`, or `auto` for the cluster of which this machine is a node. Raises
    InputError if the cluster cannot be joined.
    """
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
        except Exception as error:  # Ray raises many different types for a failed connection
            ray.shutdown()
            cause = f"cannot join the cluster at {address}: {' '.join(str(error).split())[:600]}"
            raise InputError(f"{cause}\n{JOINING}", key="--address") from None
    try:
        yield
    finally:
        ray.shutdown()


def _require_reachable(address: str) -> None:
    """Raises InputError if nothing listens at the address, where Ray would retry for minutes."""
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
def local_ray(cores: int, gpus: int = 0) -> Iterator[None]:
    """Runs a Ray instance with this many cores during the block, listening on loopback only.

    If the program is already connected to Ray, that connection is used instead.
    """
    if import_ray().is_initialized():
        yield
        return
    with _head(cores, None, gpus):
        yield


@contextmanager
def ray_head(host: str) -> Iterator[str]:
    """Runs a head node at this IP address during the block, and yields its `host:port`.

    The head has no cores for workers, and uses free ports rather than Ray's fixed ones. It ignores
    SIGTERM, because SLURM ends a job by sending that to all its processes, and the driver needs the
    head in order to pause.
    """
    with _head(0, host):
        yield import_ray().get_runtime_context().gcs_address


@contextmanager
def _head(cores: int, host: str | None, gpus: int = 0) -> Iterator[None]:
    """Runs a head node during the block. Raises MachineTrouble after STARTS failed starts."""
    with ExitStack() as stack:
        for tries in itertools.count(1):
            try:
                stack.enter_context(_started_head(cores, host, gpus))
                break
            except Exception as error:  # Ray raises a plain Exception when its start times out
                if tries == STARTS:
                    cause = " ".join(str(error).split())[:300].rstrip(".")
                    load = f"the machine's load is {os.getloadavg()[0]:.0f}"
                    raise MachineTrouble(
                        f"Ray did not start in {tries} tries, and {load}: {cause}"
                    ) from None
        yield


@contextmanager
def _started_head(cores: int, host: str | None, gpus: int) -> Iterator[None]:
    """Starts a head node that requires TOKEN, on loopback if `host` is None, and connects to it."""
    ray = import_ray()
    with _private_node(host) as (folder, settings), ExitStack() as stack:
        stack.callback(ray.shutdown)
        settings |= private_home(folder) | TOKEN
        settings["PYTHONUSERBASE"] = site.getuserbase()  # the private HOME would hide user packages
        with _environment(settings), _starting_daemons(deaf=host is not None):
            ray.init(
                address="local",
                num_cpus=cores,
                num_gpus=gpus,
                include_dashboard=False,
                object_store_memory=OBJECT_STORE_BYTES,
                log_to_driver=False,
                logging_level=logging.ERROR,
                _node_ip_address=host,
            )
        yield


@contextmanager
def ray_node(head: str, cores: int, memory: int | None, gpus: int) -> Iterator[Callable[[], bool]]:
    """Adds this machine as a node to the `ray_head` at `head` during the block.

    The head's TOKEN must be in the environment. Yields a function that tells whether the node's
    processes are still alive. This uses Ray's private API because `ray start` has fixed ports,
    refuses a loopback address, and may fail with exit status 0.
    """
    ray, host = import_ray(), address_towards(head.rpartition(":")[0].strip("[]"))
    _require_reachable(head)
    with _private_node(host) as (folder, settings), _environment(settings):
        settings_of_node = ray._private.parameter.RayParams(
            gcs_address=head,
            node_ip_address=host,
            num_cpus=cores,
            num_gpus=gpus,
            memory=memory,
            object_store_memory=OBJECT_STORE_BYTES,
            temp_dir=str(folder / "ray"),
            include_log_monitor=False,
        )
        node = ray._private.node.Node(settings_of_node, shutdown_at_exit=False, spawn_reaper=False)
        yield node.remaining_processes_alive  # the guard kills these processes at the end


def address_towards(host: str) -> str:
    """Returns the IP address from which this machine would reach `host`, without contacting it."""
    family, kind, _, _, place = socket.getaddrinfo(host, 9, type=socket.SOCK_DGRAM)[0]
    with socket.socket(family, kind) as probe:
        probe.connect(place)
        return probe.getsockname()[0]


@contextmanager
def _private_node(host: str | None) -> Iterator[tuple[Path, dict[str, str]]]:
    """Yields a temporary folder, and the environment variables for the daemons of a Ray node.

    A guard process kills the daemons and removes the folder at the end, even after `kill -9`.
    """
    is_open = host is not None and not ipaddress.ip_address(host).is_loopback
    short = len(tempfile.gettempdir()) <= LONGEST_FOLDER
    folder = Path(tempfile.mkdtemp(prefix="tuner-", dir=None if short else "/tmp"))
    guard = Guard(folder)
    settings = {**QUIET, **PLAIN_WORKERS, BEYOND_LOOPBACK: str(int(is_open)), guard.mark: "1"}
    # Ray makes its folder accessible to all users, so that folder goes inside our private one.
    settings["RAY_TMPDIR"] = str(folder)
    settings["SPT_NOENV"] = "1"  # or Ray overwrites the guard's mark when it renames its processes
    # Ray read BEYOND_LOOPBACK when it was imported, perhaps by the user's program, so its constant
    # must be set too. The constant is private, which is why pyproject.toml allows only the minor
    # version of Ray that has been tested.
    constants = import_ray()._private.ray_constants
    before, constants.ENABLE_RAY_CLUSTER = constants.ENABLE_RAY_CLUSTER, is_open
    try:
        yield folder, settings
    finally:
        constants.ENABLE_RAY_CLUSTER = before
        guard.close()

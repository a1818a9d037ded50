"""Connecting to Ray. A local Ray keeps to loopback and contacts no other host."""

import logging
import os
import secrets
import site
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from metaseq.basics.errors import InputError
from metaseq.cluster.machine import WORKER_BYTES, free_memory, object_store_bytes, usable_cpus
from metaseq.compiler.cache import cache_folder

_QUIET = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
    "RAY_ACCEL_ENV_VAR_OVERRIDE_ON_ZERO": "0",
    "RAY_DISABLE_DOCKER_CPU_WARNING": "1",
}
LOCAL = "local"
_OPTIONS: dict[str, Any] = {"log_to_driver": False, "logging_level": logging.ERROR}


@contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ.get(name) for name in changes}
    os.environ.update(changes)
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value


def loopback_environment(home: Path) -> dict[str, str]:
    """The variables that keep Ray's processes on loopback, with `home` as their private home folder.

    Ray's head asks the cloud providers' metadata addresses who it is, whatever its flags say, unless its
    home holds a cluster configuration. And it binds every interface unless clusters are switched off.
    """
    (home / "ray_bootstrap_config.yaml").write_text("{}")
    (home / ".ray").mkdir(mode=0o700)
    (token := home / ".ray" / "auth_token").touch(mode=0o600)
    token.write_text(secrets.token_hex(32))  # Ray would make one too, but noisily.
    return _QUIET | {
        "HOME": str(home),
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_USAGE_STATS_REPORT_URL": "http://127.0.0.1:9",
        # These two would otherwise move with the home.
        "METASEQ_CACHE_DIR": str(cache_folder().absolute()),
        "PYTHONUSERBASE": site.getuserbase(),
    }


class Connection(NamedTuple):
    """`environment` has the variables that workers should get back once they have started."""

    environment: dict[str, str]
    is_local: bool = False


@contextmanager
def connect(address: str | None, cpus: int | None) -> Iterator[Connection]:
    """Use the Ray that the program has started, or the cluster at `address` or RAY_ADDRESS, or else a local one."""
    with _environment(_QUIET):
        import ray
    source, address = "" if address else " (from RAY_ADDRESS)", address or os.environ.get("RAY_ADDRESS") or LOCAL
    if ray.is_initialized():
        yield Connection({})
        return
    with _without_notices():
        if address == LOCAL:
            with _local(cpus):
                yield Connection({"HOME": str(Path.home())}, is_local=True)
            return
        try:
            with _environment(_QUIET):
                ray.init(address, **_OPTIONS)
        except (ConnectionError, ValueError, RuntimeError, ray.exceptions.RayError) as error:
            raise InputError(f"cannot join the Ray cluster at {address}{source}: {error}") from None
        try:
            yield Connection({})
        finally:
            ray.shutdown()


@contextmanager
def _without_notices() -> Iterator[None]:
    """Ray prints a page for each worker or node that dies, whatever its settings. We deal with those ourselves."""
    from ray._private import worker

    printer, worker.print_to_stdstream = worker.print_to_stdstream, lambda *_, **__: None
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module=r"ray\.")
            yield
    finally:
        worker.print_to_stdstream = printer


@contextmanager
def _local(cpus: int | None) -> Iterator[None]:
    import ray
    from ray._private import ray_constants
    from ray._raylet import AuthenticationTokenLoader

    # Ray's sockets live below this folder, and their paths must be short.
    parent = "/tmp" if len(tempfile.gettempdir()) > 20 and os.path.isdir("/tmp") else None
    clusters_enabled, free = ray_constants.ENABLE_RAY_CLUSTER, free_memory()
    store = object_store_bytes(free)
    with tempfile.TemporaryDirectory(prefix="metaseq-", dir=parent, ignore_cleanup_errors=True) as home:
        try:
            ray_constants.ENABLE_RAY_CLUSTER = False  # Read at import, which the program may have done.
            AuthenticationTokenLoader.instance().reset_cache()  # Each cluster has a token of its own.
            with _environment(loopback_environment(Path(home))):
                ray.init(
                    "local",
                    num_cpus=cpus or min(usable_cpus(), max((free - store) // WORKER_BYTES, 1)),
                    num_gpus=0,
                    include_dashboard=False,
                    object_store_memory=store,
                    _temp_dir=home,
                    **_OPTIONS,
                )
            yield
        finally:
            ray.shutdown()
            AuthenticationTokenLoader.instance().reset_cache()
            ray_constants.ENABLE_RAY_CLUSTER = clusters_enabled

"""Sending users' modules to the workers, which need not share a file system with the driver."""

import itertools
import os
import pickle
import sys
from importlib.abc import MetaPathFinder, SourceLoader
from importlib.machinery import ModuleSpec
from importlib.util import spec_from_loader
from pathlib import Path
from typing import Any

from metaseq.basics.errors import InputError
from metaseq.basics.identity.modules import owner_of


def user_sources() -> dict[str, bytes]:
    """The Python files of all loaded modules that are not installed, by their paths below the import root."""
    sources = {}
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        is_script = name in ("__main__", "__mp_main__")
        if isinstance(file, str) and file.endswith(".py") and not is_script and owner_of(name) == "user":
            path = Path(file)
            if path.is_file():
                ending = "/__init__.py" if path.name == "__init__.py" else ".py"
                sources[name.replace(".", "/") + ending] = path.read_bytes()
    return sources


def install_sources(sources: dict[str, bytes]) -> None:
    """Import these modules from the given sources, unless this machine has the very same files."""

    def is_here(name: str, source: bytes) -> bool:
        return any((path := Path(root, name)).is_file() and path.read_bytes() == source for root in sys.path)

    if not all(itertools.starmap(is_here, sources.items())):
        sys.meta_path.insert(0, _Shipped(sources))


class _Shipped(MetaPathFinder, SourceLoader):  # type: ignore[misc]  # typeshed disagrees with itself
    """Modules that are held in memory, so that a worker that is killed leaves no files behind."""

    def __init__(self, sources: dict[str, bytes]) -> None:
        self._sources = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        folder = name.replace(".", "/")
        if f"{folder}.py" in self._sources or f"{folder}/__init__.py" in self._sources:
            return spec_from_loader(name, self)
        is_namespace = any(file.startswith(f"{folder}/") for file in self._sources)
        return ModuleSpec(name, None, is_package=True) if is_namespace else None

    def get_filename(self, name: str) -> str:
        folder = name.replace(".", "/")
        return f"{folder}.py" if f"{folder}.py" in self._sources else f"{folder}/__init__.py"

    def get_data(self, path: str) -> bytes:
        return self._sources[path]


def pickled(value: Any) -> bytes:
    """A problem or a method, with the functions and classes of a script or a notebook that it holds."""
    from ray import cloudpickle

    try:
        return cloudpickle.dumps(value)
    except (TypeError, ValueError, pickle.PicklingError) as error:
        raise InputError(f"{value.name} cannot be sent to a worker: {error}") from None


def settle_in(sources: dict[str, bytes], environment: dict[str, str]) -> None:
    """What a worker's process does first."""
    import threadpoolctl

    os.environ.update(environment)
    install_sources(sources)
    threadpoolctl.threadpool_limits(1)

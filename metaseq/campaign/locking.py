"""One writer for a folder, also on file systems without locks."""

import errno
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import BaseFileLock, FileLock, SoftFileLease, Timeout

from metaseq.basics.errors import StorageError

_LEASE_SECONDS = 15.0
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@contextmanager
def locked(folder: Path) -> Iterator[threading.Event]:
    """Yields an event that is set if another writer has taken over, having found this one silent for long."""
    lost = threading.Event()
    try:
        lock = _acquire(folder, lost)
    except Timeout:
        raise StorageError(f"another process is writing to {folder}; wait for it, or use another folder") from None
    except OSError as error:
        raise StorageError(f"cannot write to {folder}: {error.strerror}") from None
    try:
        yield lost
    finally:
        lock.release()


def _acquire(folder: Path, lost: threading.Event) -> BaseFileLock:
    lock: BaseFileLock = FileLock(folder / ".lock", fallback_to_soft=False)
    try:
        lock.acquire(timeout=0)
    except OSError as error:
        if error.errno not in _NO_LOCKS:
            raise
        # A plain lock file would outlive a driver that dies. A lease runs out unless its holder renews it.
        lock = SoftFileLease(folder / ".lease", lease_duration=_LEASE_SECONDS, on_compromise=lambda _: lost.set())
        lock.acquire(timeout=1.3 * _LEASE_SECONDS)
    return lock

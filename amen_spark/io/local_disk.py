"""What a local disk offers beyond other storage: an atomic swap of folders, and fsync."""

import ctypes
import os
import sys

_AT_FDCWD, _EXCHANGE = -100, 2


def exchange(first: str, second: str) -> bool:
    """Swap two folders atomically. False, with nothing changed, where that is not supported."""
    if os.name != "posix":
        return False
    libc = ctypes.CDLL(None)
    a, b = os.fsencode(first), os.fsencode(second)
    if sys.platform == "darwin":
        return libc.renamex_np(a, b, _EXCHANGE) == 0
    swap = getattr(libc, "renameat2", None)
    return swap is not None and swap(_AT_FDCWD, a, _AT_FDCWD, b, _EXCHANGE) == 0


def flush(folder: str) -> None:
    """Force a folder's files to disk, so that a power cut cannot publish empty ones."""
    if os.name != "posix":
        return
    for path in [*(entry.path for entry in os.scandir(folder)), folder]:
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

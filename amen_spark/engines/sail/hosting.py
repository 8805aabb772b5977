"""Keep the embedded engine from harming the program that it runs in, and the reverse."""

import ctypes
import os
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import NoReturn

from amen_spark.errors import InputError

# More than any system's struct sigaction.
_ACTION_BYTES = 512


@contextmanager
def keeping_signal_handlers() -> Iterator[None]:
    """Sail listens for Ctrl-C, and would end for good at one that the program catches.

    Python's own module can set a handler only from the main thread.
    """
    sigaction = ctypes.CDLL(None).sigaction
    saved = {n: ctypes.create_string_buffer(_ACTION_BYTES) for n in (signal.SIGINT, signal.SIGTERM)}
    for number, action in saved.items():
        sigaction(int(number), None, action)
    try:
        yield
    finally:
        for number, action in saved.items():
            sigaction(int(number), action, None)


@contextmanager
def environment_for_sail(settings: Mapping[str, str]) -> Iterator[None]:
    """Sail takes its settings from there, and panics at a variable that is not UTF-8.

    Those are hidden meanwhile, and so are the user's own settings, which could open ports.
    """

    def is_hidden(name: str) -> bool:
        is_text = not any("\udc80" <= letter <= "\udcff" for letter in name + os.environ[name])
        return name.startswith("SAIL_") or name in settings or not is_text

    before = {name: os.environ.pop(name) for name in list(filter(is_hidden, os.environ))}
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in settings:
            del os.environ[name]
        os.environ.update(before)


class Unreachable:
    """Stands for the connection in a forked process, where using it would hang."""

    def __getattr__(self, name: str) -> NoReturn:
        raise InputError(
            "The embedded engine does not survive a fork. Take what you need with toPandas() "
            "first, or start processes with multiprocessing.get_context('spawn')."
        )

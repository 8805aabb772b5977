"""Close a server's port once its one client is in. Whoever connects to Sail can run code."""

import os
import socket
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

Address = tuple[str, int]


class _Socket(NamedTuple):
    """One that listens has no ``peer``."""

    descriptor: int
    own: Address
    peer: Address | None


def seal(address: Address) -> None:
    """End the listening. Raises OSError, and cuts every connection, unless there is only ours."""
    for each in _open_sockets():
        if each.own == address and each.peer is None:
            # The server goes on holding the number, so it gets a socket that nobody can reach.
            with socket.socket() as unbound:
                os.dup2(unbound.fileno(), each.descriptor, inheritable=False)
    sockets = _open_sockets()
    clients = [each.own for each in sockets if each.peer == address]
    accepted = [each for each in sockets if each.own == address]
    if len(clients) != 1 or [each.peer for each in accepted] != clients:
        for each in accepted:
            with suppress(OSError), _borrowed(each.descriptor) as connection:
                connection.shutdown(socket.SHUT_RDWR)
        raise OSError("something else connected to it as it started")


def descriptors_of(address: Address) -> list[int]:
    """Both ends of the connection to it."""
    return [each.descriptor for each in _open_sockets() if address in (each.own, each.peer)]


def _open_sockets() -> list[_Socket]:
    found = []
    for descriptor in map(int, os.listdir("/dev/fd")):
        with suppress(OSError):
            if stat.S_ISSOCK(os.fstat(descriptor).st_mode):
                with _borrowed(descriptor) as each:
                    if each.family in (socket.AF_INET, socket.AF_INET6):
                        found.append(_Socket(descriptor, _plain(each.getsockname()), _peer(each)))
    return found


@contextmanager
def _borrowed(descriptor: int) -> Iterator[socket.socket]:
    # Where a default timeout is set, Python would make any socket that it wraps non-blocking.
    is_blocking, kind = os.get_blocking(descriptor), getattr(socket, "SOCK_NONBLOCK", 0)
    wrapped = socket.socket(type=socket.SOCK_STREAM | kind, fileno=descriptor)
    if os.get_blocking(descriptor) != is_blocking:
        os.set_blocking(descriptor, is_blocking)
    try:
        yield wrapped
    finally:
        wrapped.detach()


def _peer(connection: socket.socket) -> Address | None:
    with suppress(OSError):
        return _plain(connection.getpeername())
    return None


def _plain(address: Address) -> Address:
    """gRPC reaches an IPv4 address through an IPv6 socket."""
    return address[0].removeprefix("::ffff:"), address[1]

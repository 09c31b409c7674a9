"""Handing the open file of a run's counters to processes that were not forked from the run's."""

import os
import socket
import tempfile
import threading
from contextlib import suppress
from pathlib import Path

_WAIT_SECONDS = 60.0


class DescriptorServer:
    """Sends a copy of `descriptor` to each process that calls `receive_descriptor(address)`."""

    def __init__(self, descriptor: int) -> None:
        # Only this user can enter the folder.
        self.folder = tempfile.TemporaryDirectory(prefix="boundbench-")
        self.address = str(Path(self.folder.name, "socket"))
        self.listener = socket.create_server(self.address, family=socket.AF_UNIX)
        self.is_open = True
        self.thread = threading.Thread(target=self._serve, args=[descriptor], daemon=True)
        self.thread.start()

    def close(self) -> None:
        self.is_open = False
        # Closing a socket does not wake a thread that waits on it, but a connection does.
        with suppress(OSError), socket.socket(socket.AF_UNIX) as last:
            last.connect(self.address)
            self.thread.join(_WAIT_SECONDS)
        self.listener.close()
        self.folder.cleanup()

    def _serve(self, descriptor: int) -> None:
        while self.is_open:
            with suppress(OSError), self.listener.accept()[0] as connection:
                socket.send_fds(connection, [b"."], [descriptor] * self.is_open)


def receive_descriptor(address: str) -> int:
    """Raises OSError if the server is gone, or is on another machine."""
    with socket.socket(socket.AF_UNIX) as connection:
        connection.settimeout(_WAIT_SECONDS)
        connection.connect(address)
        for descriptor in socket.recv_fds(connection, 1, 1)[1]:
            os.set_inheritable(descriptor, False)
            return descriptor
    raise ConnectionError("the run has ended")

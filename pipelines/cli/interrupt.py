"""Ends a command at once on Ctrl-C, with one line. That is safe, since every file is replaced in one step."""

import os
import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Shells report a process that a signal ended as this plus the signal's number: 130 for Ctrl-C.
EXIT_BY_SIGNAL = 128
MESSAGE = b"Interrupted.\n"
# Clears the line, and shows the cursor that a progress bar has hidden.
RESTORE_TERMINAL = b"\r\x1b[2K\x1b[?25h"
STANDARD_ERROR = 2


@contextmanager
def exit_on_interrupt() -> Iterator[None]:
    """Within this block, Ctrl-C prints one line and ends the process.

    A thread waits for the signal. A handler would not do: Dagster replaces it during a run, and Python calls none while
    a download or a query is under way.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        yield
        return
    receiver, sender = socket.socketpair()
    sender.setblocking(False)
    watcher = threading.Thread(target=_watch, args=(receiver,), daemon=True)
    watcher.start()
    previous_socket = signal.set_wakeup_fd(sender.fileno())
    previous_handler = signal.signal(signal.SIGINT, lambda *_: None)
    # Dagster gives SIGTERM the handler of SIGINT.
    previous_on_terminate = signal.getsignal(signal.SIGTERM)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous_handler)
        signal.signal(signal.SIGTERM, previous_on_terminate)
        signal.set_wakeup_fd(previous_socket)
        sender.close()
        watcher.join()
        receiver.close()


def _watch(receiver: socket.socket) -> None:
    """Ends the process when the socket brings the number of a signal to stop. Returns when the socket is closed."""
    while received := receiver.recv(1):
        if received[0] in (signal.SIGINT, signal.SIGTERM):
            with suppress(OSError):
                os.write(STANDARD_ERROR, (RESTORE_TERMINAL if os.isatty(STANDARD_ERROR) else b"") + MESSAGE)
            os._exit(EXIT_BY_SIGNAL + received[0])

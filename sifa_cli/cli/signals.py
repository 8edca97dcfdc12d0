"""Stopping promptly on Ctrl-C and SIGTERM.

The signal raises `Stopped` in the main thread, so that `finally` blocks remove temporary files.
Python cannot raise it inside LLVM or a compiled kernel, and drops it in a destructor or a
callback, so a watchdog thread ends the process if it is still there a moment later. That loses
nothing: every output and checkpoint is renamed into place whole.
"""

import os
import signal
import sys
import threading
import time
from traceback import walk_stack
from types import FrameType

_GRACE_SECONDS = {signal.SIGINT: 0.7, signal.SIGTERM: 5.0}
_MESSAGES = {signal.SIGINT: "Interrupted.", signal.SIGTERM: "Terminated."}


class Stopped(KeyboardInterrupt):
    """Ctrl-C or SIGTERM. Code that tidies up after a KeyboardInterrupt does so after both."""

    def __init__(self, number: int) -> None:
        super().__init__(_MESSAGES[signal.Signals(number)])
        self.exit_code = 128 + number


# Kept because libraries wrap the exception in their own, which would pass for a failure.
received: Stopped | None = None


def stop_on_signals() -> None:
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    sys.unraisablehook = lambda dropped: None if received else sys.__unraisablehook__(dropped)
    for number in _MESSAGES:
        # A shell starts background jobs with Ctrl-C ignored, and means it.
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, _raise_stopped)


def _raise_stopped(number: int, frame: FrameType | None) -> None:
    global received
    if any(caller.f_globals.get("__name__") == "ctypes" for caller, _ in walk_stack(frame)):
        # numba calls ctypes to pass a kernel its random generator, and crashes if that raises.
        # The repeat may arrive before this handler returns, so all callers are looked at.
        threading.Timer(0.001, os.kill, [os.getpid(), number]).start()
    elif received is None:
        received = Stopped(number)
        raise received


def _watch(reader: int) -> None:
    while (number := os.read(reader, 1)[0]) not in _MESSAGES:
        pass
    time.sleep(_GRACE_SECONDS[signal.Signals(number)])
    stopped = Stopped(number)
    try:
        os.write(2, f"{stopped}\n".encode())
    finally:
        os._exit(stopped.exit_code)

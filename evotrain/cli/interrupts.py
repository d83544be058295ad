"""Ctrl-C ends a search at once, and never throws away an answer that only remains to be replayed and saved."""

import os
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

_FINISHING = ("Replaying", "Writing")
_ECHO_S = 1.0
"""Signals this close together are one: wrappers such as `timeout` pass each on twice."""


class CtrlC:
    def __init__(self, quiet: bool) -> None:
        self.pressed_at: float | None = None
        self._quiet, self._finishing, self._held = quiet, False, False

    def enter_stage(self, label: str) -> None:
        """A press that was held back ends the next search, should one follow."""
        self._finishing = label in _FINISHING
        if self._held and not self._finishing:
            self._held = False
            raise KeyboardInterrupt

    def _on_signal(self, *_: object) -> None:
        if self.pressed_at is not None:
            if time.monotonic() - self.pressed_at > _ECHO_S:
                raise KeyboardInterrupt
            return
        self.pressed_at, self._held = time.monotonic(), self._finishing
        if not self._quiet:  # not `print`, which the signal may have interrupted
            os.write(2, b"\nStopping. Any answer so far is being replayed and saved; Ctrl-C again abandons it.\n")
        if not self._held:
            raise KeyboardInterrupt

    @contextmanager
    def handled(self) -> Iterator[None]:
        in_main = threading.current_thread() is threading.main_thread()
        if not in_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, self._on_signal)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

"""Runs the learner in a process of its own, so fixes stay on time and its memory is given back."""

import os
import subprocess
import sys
import time

_MODULE = "spotfix_tools.service.learning"
_RETRY_S = 60.0, 3600.0  # after the first failure, and at most


class BackgroundLearner:
    def __init__(self, folder: str, cap_bytes: int, trust_gps: bool) -> None:
        self._arguments = [os.path.abspath(folder), str(cap_bytes), str(int(trust_gps))]
        self._process: subprocess.Popen[bytes] | None = None
        self._is_wanted = False
        self.start_map: str | None = None  # until it has been taken in
        self._retry_s = self._not_before_s = 0.0

    def request(self, start_map: str | None = None) -> None:
        self._is_wanted = True
        self.start_map = os.path.abspath(start_map) if start_map else self.start_map

    def poll(self) -> bool:
        """Starts it when it is due. True if it has just ended, and so may have changed the maps."""
        if self._process:
            if (code := self._process.poll()) is None:
                return False
            self._end(failed=code != 0)
            return True
        if self._is_wanted and time.monotonic() >= self._not_before_s:
            self._start()
        return False

    def _start(self) -> None:
        self._is_wanted = False
        command = [sys.executable, "-m", _MODULE, *self._arguments, self.start_map or ""]
        path = os.pathsep.join(map(os.path.abspath, sys.path))
        environment = {**os.environ, "PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
        try:
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=environment,
                cwd="/",
            )
        except OSError:
            self._end(failed=True)

    def _end(self, failed: bool) -> None:
        self._process = None
        first_s, most_s = _RETRY_S
        self._retry_s = min(max(2 * self._retry_s, first_s), most_s) if failed else 0.0
        self._not_before_s = time.monotonic() + self._retry_s
        self._is_wanted |= failed
        self.start_map = self.start_map if failed else None

    def stop(self) -> None:
        """It may be killed at any point."""
        if self._process:
            self._process.kill()
            self._process.wait()

"""Where things are in the state folder, and who may change them."""

import contextlib
import json
import os
import shutil
import stat
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spotfix import SpotfixError
from spotfix_tools.outputs.atomic import write_atomically

DEFAULT_CAP_BYTES = 512 << 20
_RESERVE_BYTES = 1 << 20


class Lock:
    """A lock on a folder. It needs no room on the disk, and ends with its process."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._descriptor: int | None = None

    def take(self, wait_s: float | None = 0, *, shared: bool = False) -> bool:
        """Whether it was got in time. None waits for as long as it takes."""
        import fcntl

        if self._descriptor is None:
            self._descriptor = os.open(self._folder, os.O_RDONLY)
        kind = fcntl.LOCK_SH if shared else fcntl.LOCK_EX
        give_up_s = time.monotonic() + (wait_s or 0)
        while True:
            try:
                fcntl.flock(self._descriptor, kind if wait_s is None else kind | fcntl.LOCK_NB)
                return True
            except BlockingIOError:
                if time.monotonic() >= give_up_s:
                    return False
                time.sleep(0.05)

    def release(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
        self._descriptor = None

    def is_held_elsewhere(self) -> bool:
        try:
            return not self.take(shared=True)
        except OSError:
            return False
        finally:
            self.release()

    @contextlib.contextmanager
    def held(self) -> Iterator[None]:
        try:
            self.take(None)
            yield
        finally:
            self.release()


class State:
    """Four locks keep order. `forget` takes the last three, in this order.

    `serving` is held by the one service. `erasing` asks it to let go of `recording`, under which
    it writes trips and its position. `learning` is held by whoever changes the maps.
    """

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if os.name != "posix":
            raise SpotfixError("the service needs Linux or macOS; here, use `locate` and `learn`")
        self.path = root = Path(path)
        self.maps, self.pending, self.recent = root / "maps", root / "pending", root / "recent"
        self.position, self.devices = root / "position.json", root / "devices.json"
        self.ledger, self.reserve = root / "learned.json", root / "reserve"
        self.serving, self.erasing = Lock(root), Lock(self.recent)
        self.recording, self.learning = Lock(self.pending), Lock(self.maps)

    @property
    def folders(self) -> tuple[Path, ...]:
        return self.path, self.maps, self.pending, self.recent

    def create(self) -> None:
        for folder in self.folders:
            folder.mkdir(0o700, parents=True, exist_ok=True)
            # A shared folder such as /tmp is not ours to close. What we put in it is closed.
            if not folder.stat().st_mode & stat.S_ISVTX:
                with contextlib.suppress(OSError):
                    folder.chmod(0o700)

    def refuse_another_users(self) -> None:
        """Root could write there, but only files that the owner's service cannot read."""
        import pwd

        found = self.maps if os.path.isdir(self.maps) else self.path
        if found == self.path and (not os.path.isdir(found) or os.access(found, os.X_OK)):
            return
        details = found.stat()
        if details.st_uid != os.geteuid() and not details.st_mode & 0o077:
            owner = f"'#{details.st_uid}'"
            with contextlib.suppress(KeyError):
                owner = pwd.getpwuid(details.st_uid).pw_name
            raise SpotfixError(
                f"{self.path}: it is the state of another user. Put `sudo -u {owner}` before "
                "`spotfix serve`, or give it a --state of your own."
            )

    def exists(self) -> bool:
        """False for an empty or absent folder. One that cannot be read is an error."""
        try:
            return {"maps", "pending", "recent"} <= set(os.listdir(self.path))
        except FileNotFoundError:
            return False
        except OSError as error:
            remedy = " Only its owner can; try sudo." if isinstance(error, PermissionError) else ""
            raise SpotfixError(
                f"{self.path}: cannot read the state: {error.strerror}.{remedy}"
            ) from None

    def size_bytes(self) -> int:
        own = [self.position, self.devices, self.ledger, self.reserve]
        return sum(map(size_of, own + [p for one in self.folders[1:] for p in one.iterdir()]))

    def keep_reserve(self) -> None:
        """Set room aside, so that scans can still be written when something fills the disk."""
        with contextlib.suppress(OSError, SpotfixError):
            has_room = shutil.disk_usage(self.path).free > 8 * _RESERVE_BYTES
            if has_room and not self.reserve.exists():
                write_private(self.reserve, bytes(_RESERVE_BYTES))

    def spend_reserve(self) -> bool:
        try:
            self.reserve.unlink()
        except OSError:
            return False
        return True


def size_of(path: Path) -> int:
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def remove_leftovers(*paths: Path) -> None:
    """The temporary files of a writer that was killed: in these folders, or for these files."""
    for path in paths:
        found = path.glob(".*.tmp") if path.is_dir() else path.parent.glob(f".{path.name}.*.tmp")
        for leftover in found:
            leftover.unlink(missing_ok=True)


def write_private(path: Path, data: bytes) -> None:
    write_atomically(path, data, private=True, replace_any=True)


def write_record(path: Path, record: dict[str, Any]) -> None:
    write_private(path, json.dumps(record).encode())


def read_record(path: Path) -> dict[str, Any]:
    """Empty if it is absent or damaged: no record is worth failing to start for."""
    try:
        record = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return record if isinstance(record, dict) else {}

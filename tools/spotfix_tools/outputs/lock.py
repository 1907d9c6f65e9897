"""Take turns at reading, changing and replacing a file, so that no program's change is lost."""

import contextlib
import os
import sys
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def locked(
    path: str | os.PathLike[str], on_wait: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Hold `path` against other holders. Read it inside, and replace it as the last step.

    The lock is on the file itself, so it leaves nothing behind and ends with its process. A file
    that does not exist has nothing to lose. Windows refuses to replace a file that is being read.
    """
    while sys.platform != "win32" and os.path.isfile(path):
        with contextlib.ExitStack() as stack:
            try:
                descriptor = os.open(path, os.O_RDWR if os.access(path, os.W_OK) else os.O_RDONLY)
                stack.callback(os.close, descriptor)
                _wait_for(descriptor, on_wait)
                is_current = os.path.samestat(os.fstat(descriptor), os.stat(path))
            except OSError:  # unreadable, which its reader will say, or on a disk with no locks
                break
            if is_current:  # otherwise the last holder replaced it, and the new file needs locking
                yield
                return
    yield


def _wait_for(descriptor: int, on_wait: Callable[[], None]) -> None:
    import fcntl

    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        on_wait()
        fcntl.flock(descriptor, fcntl.LOCK_EX)

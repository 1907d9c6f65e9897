"""A pseudo-terminal behind a link with a name that does not change."""

import array
import contextlib
import os
from collections.abc import Iterator

from spotfix.errors import SpotfixError


@contextlib.contextmanager
def _claim(link: str) -> Iterator[None]:
    """Lock a file beside the link. A live target proves nothing, since ptys' names are reused."""
    import fcntl

    folder, name = os.path.split(os.path.abspath(link))
    path = os.path.join(folder, f".{name}.spotfix-lock")
    with open(os.open(path, os.O_RDWR | os.O_CREAT | os.O_NOFOLLOW, 0o600), "rb") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise SpotfixError(
                f"{link}: another run of Spotfix is using it. Stop that, or choose another path."
            ) from None
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                os.unlink(path)


class LinkedPty:
    """Reading and writing never wait. We hold the far end too, so clients may come and go."""

    def __init__(self, link: str, mode: int = 0o600) -> None:
        if os.name != "posix":
            raise SpotfixError(f"{link}: this system has no ptys; use a serial port or TCP")
        import tty

        self.link = link
        self._refuse_taken_link()
        self._near, self._far = os.openpty()
        self.device = os.ttyname(self._far)
        with contextlib.ExitStack() as stack:
            stack.callback(os.close, self._near)
            stack.callback(os.close, self._far)
            try:
                stack.enter_context(_claim(link))
                tty.setraw(self._far)
                os.set_blocking(self._near, False)
                with contextlib.suppress(OSError):
                    os.fchown(self._far, -1, os.getegid())
                    os.fchmod(self._far, mode)
                with contextlib.suppress(FileNotFoundError):
                    os.unlink(link)
                os.symlink(self.device, link)
            except OSError as error:
                raise SpotfixError(
                    f"{link}: cannot make the link: {error.strerror}. Choose a folder that you can "
                    "write to, such as /tmp."
                ) from None
            self._held = stack.pop_all()

    def _refuse_taken_link(self) -> None:
        """Only the link of an earlier run, which was killed, may be replaced."""
        if os.path.lexists(self.link):
            target = os.readlink(self.link) if os.path.islink(self.link) else ""
            if not target.startswith(("/dev/pts/", "/dev/ttys")):
                raise SpotfixError(f"{self.link}: it exists. Remove it, or choose another path.")

    def fileno(self) -> int:
        return self._near

    def read(self) -> bytes:
        try:
            return os.read(self._near, 4096)
        except BlockingIOError:
            return b""

    def write(self, data: bytes) -> None:
        """What does not fit is lost, as on a serial line that nobody reads."""
        with contextlib.suppress(BlockingIOError):
            os.write(self._near, data)

    def unread_bytes(self) -> int:
        import fcntl
        import termios

        count = array.array("i", [0])
        fcntl.ioctl(self._far, termios.FIONREAD, count)
        return count[0]

    def drop_unread(self) -> None:
        import termios

        termios.tcflush(self._far, termios.TCIFLUSH)

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if os.readlink(self.link) == self.device:
                os.unlink(self.link)
        self._held.close()

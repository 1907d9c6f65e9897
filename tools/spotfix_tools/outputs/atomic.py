"""Replace a file so that a kill, a power cut or a full disk leaves the old one whole."""

import contextlib
import errno
import itertools
import os
import stat
from collections.abc import Iterable

from spotfix import SpotfixError
from spotfix_tools.outputs.kinds import HEAD_BYTES, Kind, kind_of, refuse_other_kind


def write_atomically(
    path: str | os.PathLike[str],
    data: bytes | Iterable[bytes],
    *,
    private: bool = False,
    replace_any: bool = False,
) -> None:
    """Write `data` to `path`, all or nothing.

    A file that exists keeps its mode and owner, and a link to it stays a link. A new file gets the
    usual mode, or 0600 if it is `private`. A file of another kind than `data` is refused, unless
    `replace_any`, which is for names that no user chose.
    """
    rest = iter([data] if isinstance(data, bytes) else data)
    head = b""
    while len(head) < HEAD_BYTES and (piece := next(rest, None)) is not None:
        head += piece
    if not replace_any and (kind := kind_of(head)):
        refuse_other_kind(path, kind)
    pieces = itertools.chain([head], rest)
    try:
        try:
            old = os.stat(path)
        except FileNotFoundError:
            old = None
        if old is None or stat.S_ISREG(old.st_mode):
            _replace(os.path.realpath(path), pieces, old, private)
        else:  # a device or pipe, such as /dev/stdout, must not be renamed over
            with open(path, "wb") as stream:
                stream.writelines(pieces)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise _failure(path, error) from None


def refuse_unwritable(path: str | os.PathLike[str], kind: Kind | None = None) -> None:
    """Fail before a command's long work, where `write_atomically` would fail after it."""
    if kind:
        refuse_other_kind(path, kind)
    target = os.path.realpath(path)
    try:
        if os.path.isdir(target):
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if os.path.isfile(path) or not os.path.exists(path):  # not a device or a pipe
            temporary = _temporary_beside(target)
            open(temporary, "xb").close()
            os.unlink(temporary)
    except OSError as error:
        raise _failure(path, error) from None


def _failure(path: str | os.PathLike[str], error: OSError) -> SpotfixError:
    return SpotfixError(
        f"{path}: cannot write it: {error.strerror}. Nothing there was changed; "
        "check the folder, its permissions and the free space."
    )


def _temporary_beside(target: str) -> str:
    folder, name = os.path.split(target)
    return os.path.join(folder, f".{name[:100]}.{os.urandom(4).hex()}.tmp")


def _replace(
    target: str, pieces: Iterable[bytes], old: os.stat_result | None, private: bool
) -> None:
    temporary = _temporary_beside(target)
    mode = 0o600 if private or old else 0o666
    try:
        with open(temporary, "xb", opener=lambda path, flags: os.open(path, flags, mode)) as stream:
            if old:
                # Only root may give a file away, and FAT has no modes.
                with contextlib.suppress(OSError, AttributeError):
                    os.chown(temporary, old.st_uid, old.st_gid)
                with contextlib.suppress(OSError):
                    os.chmod(temporary, stat.S_IMODE(old.st_mode))
            stream.writelines(pieces)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    except BaseException:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
        raise
    # The rename lasts through a power cut only once the folder is synced, where that can be done.
    with contextlib.suppress(OSError):
        descriptor = os.open(os.path.dirname(target), os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

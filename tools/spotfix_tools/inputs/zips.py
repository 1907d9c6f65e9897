"""The files in a ZIP archive, as apps export them. Nothing is unpacked to disk."""

import zipfile
import zlib
from collections.abc import Iterator
from typing import BinaryIO

_CHUNK_BYTES = 1 << 16
# What zipfile raises on a damaged archive.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, NotImplementedError)


class BadZip(Exception):
    """Its text completes "FILE: ..."."""


def names(file: BinaryIO) -> list[str]:
    """Of the files in the archive, without those that a Mac adds."""
    with _open(file) as archive:
        return [name for name in archive.namelist() if not name.endswith("/") and not _hidden(name)]


def read(file: BinaryIO, name: str) -> Iterator[tuple[bytes, int]]:
    """One file in pieces, each with the count of packed bytes that have given it so far."""
    with _open(file) as archive:
        member = archive.getinfo(name)
        # zipfile unpacks the other methods with no bound on memory.
        if member.flag_bits & 1 or member.compress_type > zipfile.ZIP_DEFLATED:
            raise BadZip("the zip archive has a password or an unusual packing. Unpack it first.")
        try:
            with archive.open(member) as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    yield chunk, file.tell() - member.header_offset
        except _DAMAGE:
            raise BadZip("the zip archive is damaged. Copy the file again.") from None


def _open(file: BinaryIO) -> zipfile.ZipFile:
    try:
        return zipfile.ZipFile(file)
    except _DAMAGE:
        raise BadZip("the zip archive is damaged or cut short. Copy the file again.") from None


def _hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in name.split("/"))

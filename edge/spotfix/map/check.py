"""Checks a map file where the kernel is not there to do it. Both accept the same files."""

import binascii
import struct

from spotfix.errors import SpotfixError
from spotfix.map import layout

_RECORD_SIZES = {
    b"INFO": 1,
    b"TUNE": 4,
    b"SPOT": layout.SPOT_SIZE * layout.BLOCK,
    b"TILE": layout.TILE_SIZE,
    b"CELL": layout.CELL_SIZE,
    b"CODE": 4,
    b"CHAN": 4,
    b"HEAR": layout.PATCH_SIZE,
    b"SERV": layout.PATCH_SIZE,
    b"TOWR": layout.TOWER_SIZE,
}


def damaged(name: str, cause: str) -> SpotfixError:
    return SpotfixError("%s: the map is damaged (%s); copy or build it again" % (name, cause))


def find_sections(data: memoryview, name: str) -> dict[bytes, memoryview]:
    """Check the header and the table of sections. Sections of later versions are passed over."""
    if len(data) == 0:
        raise SpotfixError("%s: the file is empty; make a map with `spotfix build`" % name)
    if bytes(data[:8]) != layout.MAGIC[: len(data)]:
        raise SpotfixError("%s: not a Spotfix map; make one with `spotfix build`" % name)
    if len(data) < layout.HEADER_SIZE:
        raise damaged(name, "cut short in its header")
    _, _, version, count, size, _ = struct.unpack_from(layout.HEADER, data)
    if version != layout.FORMAT_VERSION:
        raise SpotfixError(
            "%s: map format %d, but this Spotfix reads format %d; the file is damaged or needs a "
            "newer Spotfix" % (name, version, layout.FORMAT_VERSION)
        )
    if size != len(data):
        raise damaged(name, "%d bytes where its header says %d" % (len(data), size))
    if layout.HEADER_SIZE + count * layout.SECTION_SIZE > size:
        raise damaged(name, "bad section table")
    sections = {}
    for index in range(count):
        at = layout.HEADER_SIZE + index * layout.SECTION_SIZE
        tag, offset, length = struct.unpack_from(layout.SECTION, data, at)
        if offset % layout.ALIGNMENT or offset + length > size:
            raise damaged(name, "bad section table")
        sections[tag] = data[offset : offset + length]
    for tag, record_size in _RECORD_SIZES.items():
        if tag not in sections or len(sections[tag]) % record_size:
            raise damaged(name, "bad %s section" % tag.decode())
    if len(sections.get(b"PLAC", b"")) not in (0, len(sections[b"SPOT"]) // layout.SPOT_SIZE):
        raise damaged(name, "bad PLAC section")
    return sections


def check(data: memoryview, sections: dict[bytes, memoryview], name: str) -> None:
    stored = struct.unpack_from("<I", data, layout.HEADER_CRC)[0]
    if binascii.crc32(data[layout.CRC_START :]) != stored:
        raise damaged(name, "wrong checksum")
    from spotfix.map.contents import is_sound

    if not is_sound(sections):
        raise damaged(name, "its contents contradict each other")

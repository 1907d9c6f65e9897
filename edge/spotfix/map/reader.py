"""A map file, read in place."""

import struct

from spotfix import kernel
from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Cell
from spotfix.map import check as mapcheck
from spotfix.map import layout
from spotfix.projection import Plane


class Tower:
    """A cell's antenna. Its mean level on the beam is `level_1km_dbm - 10 exponent log10(km)`."""

    def __init__(
        self,
        x_m: float,
        y_m: float,
        azimuth_deg: float | None,
        beam_deg: float,
        height_m: float,
        power_dbm: float,
        frequency_mhz: float,
        level_1km_dbm: float,
        exponent: float,
        shadowing_db: float,
        estimated: bool = False,
    ) -> None:
        self.x_m = x_m
        self.y_m = y_m
        self.azimuth_deg = azimuth_deg
        self.beam_deg = beam_deg
        self.height_m = height_m
        self.power_dbm = power_dbm
        self.frequency_mhz = frequency_mhz
        self.level_1km_dbm = level_1km_dbm
        self.exponent = exponent
        self.shadowing_db = shadowing_db
        self.estimated = estimated


class Patches:
    """One of the two indexes from cell to spots: where it is heard, or where it serves."""

    def __init__(self, data: memoryview, cells: memoryview, field_offset: int) -> None:
        self.data = data
        self.count = len(data) // layout.PATCH_SIZE
        self._cells = cells
        self._field_offset = field_offset

    def span(self, cell: int) -> tuple[int, int]:
        """The cell's first patch, and the one after its last."""
        at = cell * layout.CELL_SIZE + self._field_offset
        first = struct.unpack_from("<I", self._cells, at)[0]
        at += layout.CELL_SIZE
        if at > len(self._cells):
            return first, self.count
        return first, struct.unpack_from("<I", self._cells, at)[0]

    def block(self, patch: int) -> int:
        data, at = self.data, patch * layout.PATCH_SIZE
        return data[at] | data[at + 1] << 8 | data[at + 2] << 16

    def find(self, first: int, end: int, spot: int) -> int:
        """Where in `data` the spot's probability is, or -1. Its mean is 8 on, its spread 16."""
        block = spot >> 3
        while first < end:
            middle = (first + end) >> 1
            found = self.block(middle)
            if found == block:
                return middle * layout.PATCH_SIZE + 4 + (spot & 7)
            if found < block:
                first = middle + 1
            else:
                end = middle
        return -1


def _ones(bits: int) -> int:
    """How many of a byte's bits are set."""
    bits -= (bits >> 1) & 0x55
    bits = (bits & 0x33) + ((bits >> 2) & 0x33)
    return (bits + (bits >> 4)) & 0x0F


class Map:
    """A spot map. Opening it checks every byte; after that nothing is copied.

    Public: `open`, `spot_count`, `cell_count`, `spot_size_m` and `size_bytes`. The rest serves
    the methods.
    """

    def __init__(self, data: bytes | bytearray | memoryview, name: str = "the map") -> None:
        self.name = name
        self.data = memoryview(data)
        self.size_bytes = len(self.data)
        sections = mapcheck.find_sections(self.data, name)
        self.handle = kernel.open_map(self.data, name) if kernel.AVAILABLE else None
        if self.handle is None:
            mapcheck.check(self.data, sections, name)

        info = struct.unpack_from(layout.INFO, sections[b"INFO"])
        self.plane = Plane(info[0], info[1], (info[2], info[3]))
        self.spot_size_m: float = info[4]
        self.spot_count: int = info[5]
        self.survey_scans: int = info[6]
        self.survey_trips: int = info[7]
        self.first_time_ms: int = info[8]
        self.last_time_ms: int = info[9]
        self.centre_x_m: float = info[10]
        self.centre_y_m: float = info[11]
        self.radius_m: float = info[12]
        self.expected_median_m: float = info[13]
        self.expected_p95_m: float = info[14]
        values = struct.unpack_from("<%df" % len(layout.TUNING), sections[b"TUNE"])
        self.tuning: dict[str, float] = {
            layout.TUNING[index][0]: value for index, value in enumerate(values)
        }

        spots = sections[b"SPOT"]
        self.padded_count = padded = len(spots) // layout.SPOT_SIZE
        self.planes: dict[str, memoryview] = {}
        at = 0
        for plane in layout.WIDE_PLANES + layout.BYTE_PLANES:
            size = 2 * padded if plane in layout.WIDE_PLANES else padded
            self.planes[plane] = spots[at : at + size]
            at += size

        self._tiles = sections[b"TILE"]
        self.cells = sections[b"CELL"]
        self.cell_count = len(self.cells) // layout.CELL_SIZE
        self.by_code = sections[b"CODE"]
        self.by_channel = sections[b"CHAN"]
        self.heard = Patches(sections[b"HEAR"], self.cells, 40)
        self.served = Patches(sections[b"SERV"], self.cells, 44)
        self._towers = sections[b"TOWR"]
        self.tower_count = len(self._towers) // layout.TOWER_SIZE

    @staticmethod
    def open(path: object) -> "Map":
        """Open a map file. It is mapped into memory where the system can."""
        name = str(path)
        try:
            with open(name, "rb") as file:
                try:
                    import mmap

                    data = memoryview(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))
                except (ImportError, OSError, ValueError):  # a board, a pipe or an empty file
                    data = memoryview(file.read())
        except OSError as error:
            cause = getattr(error, "strerror", None) or str(error)
            raise SpotfixError("%s: cannot read the map: %s" % (name, cause))
        return Map(data, name)

    def wide(self, plane: str, spot: int) -> int:
        data = self.planes[plane]
        return data[2 * spot] | data[2 * spot + 1] << 8

    def spot_xy(self, spot: int) -> tuple[float, float]:
        column = self.wide("column", spot) - layout.GRID_ORIGIN
        row = self.wide("row", spot) - layout.GRID_ORIGIN
        return (
            (column + (self.planes["east"][spot] + 0.5) / 256) * self.spot_size_m,
            (row + (self.planes["north"][spot] + 0.5) / 256) * self.spot_size_m,
        )

    def square(self, metres: float) -> int:
        """The column of an x, or the row of a y."""
        return int(metres // self.spot_size_m) + layout.GRID_ORIGIN

    def spot_in(self, column: int, row: int) -> int:
        """The spot in a square of the grid, or -1."""
        if not (0 <= column <= 0xFFFF and 0 <= row <= 0xFFFF):
            return -1
        tiles = self._tiles
        key = (row >> 3) << 16 | column >> 3
        low, high = 0, len(tiles) // layout.TILE_SIZE
        while low < high:
            middle = (low + high) >> 1
            at = middle * layout.TILE_SIZE
            found = tiles[at] | tiles[at + 1] << 8 | tiles[at + 2] << 16 | tiles[at + 3] << 24
            if found < key:
                low = middle + 1
            elif found > key:
                high = middle
            else:
                bits, bit = tiles[at + 8 + (row & 7)], 1 << (column & 7)
                if not bits & bit:
                    return -1
                spot = tiles[at + 4] | tiles[at + 5] << 8 | tiles[at + 6] << 16
                for earlier in range(row & 7):
                    spot += _ones(tiles[at + 8 + earlier])
                return spot + _ones(bits & (bit - 1))
        return -1

    def linked(self, spot: int, direction: int) -> int:
        """The neighbour that a path leads to, in one of `layout.LINK_STEPS`, or -1."""
        if not self.planes["links"][spot] >> direction & 1:
            return -1
        east, north = layout.LINK_STEPS[direction]
        return self.spot_in(self.wide("column", spot) + east, self.wide("row", spot) + north)

    def identity(self, cell: int) -> Cell:
        cell_id, area, channel, mcc, mnc, code, radio = struct.unpack_from(
            "<QIIHHHB", self.cells, cell * layout.CELL_SIZE
        )
        return Cell(
            RADIOS[radio - 1] if radio else None,
            None if mcc == layout.NO_U16 else mcc,
            None if mnc == layout.NO_U16 else mnc,
            None if area == layout.NO_U32 else area,
            None if cell_id == layout.NO_ID else cell_id,
            None if channel == layout.NO_U32 else channel,
            None if code == layout.NO_U16 else code,
        )

    def area(self, cell: int) -> tuple[float, ...]:
        """A cell's centre x and y, the radius that it serves and the one that it is heard in."""
        return struct.unpack_from("<ffff", self.cells, cell * layout.CELL_SIZE + 24)

    def is_surveyed(self, cell: int) -> bool:
        return bool(self.cells[cell * layout.CELL_SIZE + 23] & 1)

    def tower(self, cell: int) -> Tower | None:
        low, high = 0, self.tower_count
        while low < high:
            middle = (low + high) >> 1
            row = struct.unpack_from(layout.TOWER, self._towers, middle * layout.TOWER_SIZE)
            if row[0] == cell:
                azimuth_deg = None if row[4] < 0 else row[4]
                return Tower(row[2], row[3], azimuth_deg, *row[5:], estimated=bool(row[1] & 1))  # type: ignore[misc]
            if row[0] < cell:
                low = middle + 1
            else:
                high = middle
        return None

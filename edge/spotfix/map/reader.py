"""A map file, read in place."""

import struct

from spotfix import kernel
from spotfix.errors import SpotfixError
from spotfix.events import RADIOS, Cell
from spotfix.map import check, layout
from spotfix.map.patches import Patches, lower_bound
from spotfix.projection import Plane

__all__ = ["Map", "Patches", "Tower"]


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


def _read(packing: str, data: memoryview, at: int) -> int:
    value: int = struct.unpack_from(packing, data, at)[0]
    return value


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
        sections = check.find_sections(self.data, name)
        self.handle = kernel.open_map(self.data, name) if kernel.AVAILABLE else None
        if self.handle is None:
            check.check(self.data, sections, name)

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
        if len(sections.get(b"PLAC", b"")):
            self.planes["placement"] = sections[b"PLAC"]

        self._tiles = sections[b"TILE"]
        self._cells = sections[b"CELL"]
        self.cell_count = len(self._cells) // layout.CELL_SIZE
        self._by_code = sections[b"CODE"]
        self._by_channel = sections[b"CHAN"]
        self.heard = Patches(sections[b"HEAR"], self._cells, layout.CELL_HEARD)
        self.served = Patches(sections[b"SERV"], self._cells, layout.CELL_SERVED)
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

    def placement_error_m(self, spot: int) -> float:
        """How far the spot may lie from where the map has it, at 95%; 0 if GPS placed it."""
        stored = self.planes["placement"][spot] if "placement" in self.planes else 0
        return stored * stored / layout.PLACEMENT_UNIT

    def square(self, metres: float) -> int:
        """The column of an x, or the row of a y."""
        return int(metres // self.spot_size_m) + layout.GRID_ORIGIN

    def find_tile(self, column: int, row: int) -> int:
        """The tile that holds a square, or -1."""
        if not (0 <= column <= 0xFFFF and 0 <= row <= 0xFFFF):
            return -1
        key, count = (row >> 3) << 16 | column >> 3, len(self._tiles) // layout.TILE_SIZE
        tile = lower_bound(self._tile_key, 0, count, key)
        return tile if tile < count and self._tile_key(tile) == key else -1

    def tile_line(self, tile: int, line: int) -> int:
        """Which squares of one of a tile's eight lines have a spot, as bits from the west."""
        return self._tiles[tile * layout.TILE_SIZE + layout.TILE_MASK + line]

    def tile_spot(self, tile: int, line: int = 0) -> int:
        """The first spot of a tile from that line on. Line 8 gives the one after its last."""
        tiles, at = self._tiles, tile * layout.TILE_SIZE + layout.TILE_FIRST
        spot = tiles[at] | tiles[at + 1] << 8 | tiles[at + 2] << 16
        for earlier in range(line):
            spot += _ones(self.tile_line(tile, earlier))
        return spot

    def spot_in(self, column: int, row: int) -> int:
        """The spot in a square of the grid, or -1."""
        tile, bit = self.find_tile(column, row), 1 << (column & 7)
        bits = self.tile_line(tile, row & 7) if tile >= 0 else 0
        return self.tile_spot(tile, row & 7) + _ones(bits & (bit - 1)) if bits & bit else -1

    def linked(self, spot: int, direction: int) -> int:
        """The neighbour that a path leads to, in one of `layout.LINK_STEPS`, or -1."""
        if not self.planes["links"][spot] >> direction & 1:
            return -1
        east, north = layout.LINK_STEPS[direction]
        return self.spot_in(self.wide("column", spot) + east, self.wide("row", spot) + north)

    def identity(self, cell: int) -> Cell:
        cell_id, area, channel, mcc, mnc, code, radio = struct.unpack_from(
            layout.CELL_IDENTITY, self._cells, cell * layout.CELL_SIZE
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

    def cells_with_id(self, cell_id: int, span: int = 1) -> range:
        """Those whose id is one of `span` from `cell_id` on."""
        first = lower_bound(self._id_at, 0, self.cell_count, cell_id)
        return range(first, lower_bound(self._id_at, first, self.cell_count, cell_id + span))

    def cells_with_code(self, code: int) -> list[int]:
        return self._indexed(self._by_code, "<H", layout.CELL_CODE, code)

    def cells_on_channel(self, channel: int) -> list[int]:
        return self._indexed(self._by_channel, "<I", layout.CELL_CHANNEL, channel)

    def area(self, cell: int) -> tuple[float, ...]:
        """A cell's centre x and y, the radius that it serves and the one that it is heard in."""
        return struct.unpack_from("<ffff", self._cells, cell * layout.CELL_SIZE + layout.CELL_X)

    def is_surveyed(self, cell: int) -> bool:
        return bool(self._cells[cell * layout.CELL_SIZE + layout.CELL_FLAGS] & 1)

    def tower(self, cell: int) -> Tower | None:
        at = lower_bound(self._tower_cell, 0, self.tower_count, cell)
        if at == self.tower_count or self._tower_cell(at) != cell:
            return None
        row = struct.unpack_from(layout.TOWER, self._towers, at * layout.TOWER_SIZE)
        azimuth_deg = None if row[4] < 0 else row[4]
        return Tower(row[2], row[3], azimuth_deg, *row[5:], estimated=bool(row[1] & 1))  # type: ignore[misc]

    def _tile_key(self, tile: int) -> int:
        tiles, at = self._tiles, tile * layout.TILE_SIZE
        return tiles[at] | tiles[at + 1] << 8 | tiles[at + 2] << 16 | tiles[at + 3] << 24

    def _id_at(self, cell: int) -> int:
        return _read("<Q", self._cells, cell * layout.CELL_SIZE)

    def _tower_cell(self, tower: int) -> int:
        return _read("<I", self._towers, tower * layout.TOWER_SIZE)

    def _indexed(self, index: memoryview, packing: str, field: int, value: int) -> list[int]:
        """The cells of an index whose field has that value."""

        def cell_at(place: int) -> int:
            return _read("<I", index, 4 * place)

        def value_at(place: int) -> int:
            return _read(packing, self._cells, cell_at(place) * layout.CELL_SIZE + field)

        first = lower_bound(value_at, 0, len(index) // 4, value)
        end = lower_bound(value_at, first, len(index) // 4, value + 1)
        return [cell_at(place) for place in range(first, end)]

"""The map file's bytes, as docs/map-format.md specifies them."""

MAGIC = b"SPOTFIX\x00"
FORMAT_VERSION = 1
MAX_SPOTS = 2_000_000
MIN_SPOT_SIZE_M = 1.0
MAX_SPOT_SIZE_M = 5000.0

HEADER = "<8sIHHII"  # magic, CRC, version, sections, file size, reserved
HEADER_SIZE = 24
HEADER_CRC = 8
CRC_START = 12
SECTION = "<4sII"  # tag, offset, size
SECTION_SIZE = 12
ALIGNMENT = 8

INFO = "<iifffIIIqqfffff"
INFO_SIZE = 68
# What the builder fits to each survey, in file order, with the values for a map of one trip.
TUNING = (
    ("temper", 0.25),
    ("fused_scale", 1.5),
    ("fused_floor_m", 25.0),
    ("cell_scale", 1.3),
    ("bayes_scale", 3.0),
    ("hmm_scale", 2.0),
    ("speed_mps", 10.0),
    ("surprise", 7.0),
    ("smoothing_m", 15.0),
    ("predicted_temper", 0.25),
    ("predicted_floor_m", 200.0),
)

# The grid's squares are numbered from 0 to 65535, with the plane's origin in the middle.
GRID_ORIGIN = 32768
TILE = "<IIII"  # key, first spot, low and high half of the mask
TILE_SIZE = 16
TILE_FIRST = 4
TILE_MASK = 8
# Bit k of a spot's links leads to the square at (column, row) + LINK_STEPS[k]; k ^ 4 leads back.
LINK_STEPS = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))

BLOCK = 8  # spots that share a patch
# A plane is one field of every spot, as an array: of 16-bit numbers, or of bytes.
WIDE_PLANES = ("column", "row", "silence", "energy")
BYTE_PLANES = (
    "east",
    "north",
    "axis",
    "straightness",
    "speed",
    "stop",
    "links",
    "evidence",
    "third",
    "seventh",
)
SPOT_SIZE = 18
SUM_UNIT = 1024  # of silence and energy
SPEED_UNIT = 3  # per m/s
EVIDENCE_UNIT = 24  # per doubling
PLACEMENT_UNIT = 16  # a stored v is a placement error of v * v / 16 m
# Detection probabilities are squeezed into 0.02..0.95, since no cell is certain or impossible.
DETECT_FLOOR = 0.02
DETECT_SPAN = 0.93
LISTED = 64  # of 255: detected this often, a cell counts among a spot's strongest

CELL = "<QIIHHHBBffffII"
CELL_SIZE = 48
CELL_IDENTITY = "<QIIHHHB"  # id, area, channel, MCC, MNC, code, radio
CELL_CHANNEL = 12
CELL_CODE = 20
CELL_FLAGS = 23
CELL_X = 24  # then y, the radius and the reach
CELL_HEARD = 40
CELL_SERVED = 44
NO_ID = 0xFFFFFFFFFFFFFFFF
NO_U32 = 0xFFFFFFFF
NO_U16 = 0xFFFF

PATCH_SIZE = 28  # the block's number, then its probabilities, means and spreads
PATCH_PROBABILITY = 4
PATCH_MEAN = 12
PATCH_SPREAD = 20
SPREAD_UNIT = 8  # per dB or TA step
TOWER = "<IIffffffffff"
TOWER_SIZE = 48


def level_dbm(stored: int) -> float:
    return -20 - 0.5 * stored


def ta_steps(stored: int) -> float:
    """Quarter steps to 32, whole steps to 96, then sixteens."""
    return max(0.25 * stored, stored - 96.0, 16.0 * stored - 2976)

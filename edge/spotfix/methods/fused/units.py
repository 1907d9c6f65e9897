"""Numbers that several stages share and that are not tuned."""

PACK = 32  # the kernel keeps its particles in packs of this many
SCORED_CELLS = 16
NOWHERE_M = 1e7  # a radius that says nothing
WALKING_MPS = 1.0
MAX_OFF_MAP = 0.998
MAX_EXPONENT = 30.0
KNOWN_RAD2 = 0.25  # a heading with more variance counts as unknown
NO_SENSOR, ODOMETER, GYRO, COMPASS = range(4)

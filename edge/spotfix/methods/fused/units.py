"""What the stages share with native/src/fused.h, besides the state."""

PACK = 32  # the kernel keeps its particles in packs of this many
NO_SENSOR, ODOMETER, GYRO, COMPASS = range(4)

"""Why a fix has no position, is coarse, or sets GPS aside. The kernel has the same texts."""

NO_SCAN = "no scan yet"
NOTHING_HEARD = "no cell heard"
UNKNOWN_CELLS = "no cell heard is in the map"
UNKNOWN_SERVING = "the serving cell is not in the map"
OFF_MAP = "off the map, or the network has changed"
STALE = "no recent scan"
GPS_FROZEN = "GPS is frozen"
GPS_FAR = "GPS is far from what the cells allow"
GPS_DISAGREES = "GPS disagrees with the cells"
NOT_DBM = "levels are not in dBm"

# In the order of the kernel's `enum spotfix_reason`.
BY_NUMBER = (
    None,
    NO_SCAN,
    NOTHING_HEARD,
    UNKNOWN_CELLS,
    UNKNOWN_SERVING,
    OFF_MAP,
    STALE,
    GPS_FROZEN,
    GPS_FAR,
    GPS_DISAGREES,
    NOT_DBM,
)

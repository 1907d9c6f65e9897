/* Apart from the errors' texts, because a linker keeps all of a file's strings or none. */
#include "spotfix.h"

const char *spotfix_reason_text(int reason)
{
    switch (reason) {
    case SPOTFIX_REASON_NO_SCAN: return "no scan yet";
    case SPOTFIX_REASON_NOTHING_HEARD: return "no cell heard";
    case SPOTFIX_REASON_UNKNOWN_CELLS: return "no cell heard is in the map";
    case SPOTFIX_REASON_UNKNOWN_SERVING: return "the serving cell is not in the map";
    case SPOTFIX_REASON_OFF_MAP: return "off the map, or the network has changed";
    case SPOTFIX_REASON_STALE: return "no recent scan";
    case SPOTFIX_REASON_GPS_FROZEN: return "GPS is frozen";
    case SPOTFIX_REASON_GPS_FAR: return "GPS is far from what the cells allow";
    case SPOTFIX_REASON_GPS_DISAGREES: return "GPS disagrees with the cells";
    case SPOTFIX_REASON_NOT_DBM: return "levels are not in dBm";
    default: return "";
    }
}

#include "spotfix.h"

const char *spotfix_error_text(int error)
{
    switch (error) {
    case SPOTFIX_OK: return "no error";
    case SPOTFIX_ERR_ARGUMENT: return "invalid argument";
    case SPOTFIX_ERR_NOT_A_MAP: return "not a Spotfix map";
    case SPOTFIX_ERR_VERSION: return "unsupported map format";
    case SPOTFIX_ERR_SIZE: return "cut short";
    case SPOTFIX_ERR_CHECKSUM: return "wrong checksum";
    case SPOTFIX_ERR_CORRUPT: return "its contents contradict each other";
    case SPOTFIX_ERR_MEMORY: return "buffer too small";
    default: return "unknown error";
    }
}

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

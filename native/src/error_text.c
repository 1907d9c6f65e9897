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

/* Spotfix: offline positioning from what a cellular modem hears.
 *
 * Freestanding C99. The kernel allocates nothing and has no mutable globals: the map is read in
 * place, and a tracker lives in one buffer that the caller owns. Trackers may share a map and run
 * in different threads; one tracker serves one thread at a time.
 *
 * Compiling with SPOTFIX_NO_BAYES or SPOTFIX_NO_HMM defined leaves that method out, and a
 * configuration that asks for it is then invalid.
 */
#ifndef SPOTFIX_H
#define SPOTFIX_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* The library's version. The map format has its own. */
#define SPOTFIX_VERSION "0.2.0"
#define SPOTFIX_VERSION_MAJOR 0
#define SPOTFIX_VERSION_MINOR 2
#define SPOTFIX_VERSION_PATCH 0
#define SPOTFIX_MAP_VERSION 1
#define SPOTFIX_MAX_CELLS 32
#define SPOTFIX_MIN_MEMORY 6144

/* What a field holds when it is unknown. */
#define SPOTFIX_NO_U16 0xFFFF
#define SPOTFIX_NO_U32 0xFFFFFFFF
#define SPOTFIX_NO_ID 0xFFFFFFFFFFFFFFFF

enum spotfix_error {
    SPOTFIX_OK = 0,
    SPOTFIX_ERR_ARGUMENT = -1, /* a null pointer, or a value out of range */
    SPOTFIX_ERR_NOT_A_MAP = -2,
    SPOTFIX_ERR_VERSION = -3,  /* a map format that this kernel does not read */
    SPOTFIX_ERR_SIZE = -4,     /* the map is cut short */
    SPOTFIX_ERR_CHECKSUM = -5,
    SPOTFIX_ERR_CORRUPT = -6,  /* the map's contents contradict each other */
    SPOTFIX_ERR_MEMORY = -7    /* the buffer is too small */
};

enum spotfix_radio {
    SPOTFIX_RADIO_UNKNOWN, SPOTFIX_GSM, SPOTFIX_UMTS, SPOTFIX_LTE, SPOTFIX_NBIOT, SPOTFIX_NR,
    SPOTFIX_WIMAX
};

enum spotfix_method { SPOTFIX_FUSED, SPOTFIX_CELL, SPOTFIX_BAYES, SPOTFIX_HMM };

enum spotfix_flag {
    SPOTFIX_NO_OUTSIDERS = 1,        /* bayes: no outsider spots after a handover */
    SPOTFIX_DISTANCE_LIKELIHOOD = 2, /* hmm: inverse distance in place of the product */
    SPOTFIX_NO_AVX2 = 4,             /* the baseline instruction set; results are the same */
    SPOTFIX_TRUST_GPS = 8            /* never set GPS aside because the cells' fix disagrees */
};

enum spotfix_source {
    SPOTFIX_SOURCE_NONE, SPOTFIX_SOURCE_GPS, SPOTFIX_SOURCE_MAP, SPOTFIX_SOURCE_TOWERS,
    SPOTFIX_SOURCE_STEPS
};

/* Why there is no position, why it is coarse, or why GPS was set aside. */
enum spotfix_reason {
    SPOTFIX_REASON_NONE, SPOTFIX_REASON_NO_SCAN, SPOTFIX_REASON_NOTHING_HEARD,
    SPOTFIX_REASON_UNKNOWN_CELLS, SPOTFIX_REASON_UNKNOWN_SERVING, SPOTFIX_REASON_OFF_MAP,
    SPOTFIX_REASON_STALE, SPOTFIX_REASON_GPS_FROZEN, SPOTFIX_REASON_GPS_FAR,
    SPOTFIX_REASON_GPS_DISAGREES, SPOTFIX_REASON_NOT_DBM
};

/* One cell as the modem heard it. Start from SPOTFIX_CELL_UNKNOWN and fill in what you have. */
typedef struct {
    uint64_t cell;    /* cell id or 48-bit BSID */
    uint32_t area;    /* LAC or TAC */
    uint32_t channel; /* (E/U)ARFCN, or kHz on WiMAX */
    /* In dBm, not a modem's index: GSM's RxLev - 111, RSCP or RSRP. Unknown outside -156..-20. */
    float dbm;
    uint16_t mcc;
    uint16_t mnc;
    uint16_t code;    /* BSIC, PSC, PCI or preamble */
    uint16_t ta;      /* timing-advance steps */
    uint8_t radio;    /* enum spotfix_radio */
    uint8_t serving;
} spotfix_cell;

#define SPOTFIX_CELL_UNKNOWN {SPOTFIX_NO_ID, SPOTFIX_NO_U32, SPOTFIX_NO_U32, 0.0f, \
    SPOTFIX_NO_U16, SPOTFIX_NO_U16, SPOTFIX_NO_U16, SPOTFIX_NO_U16, SPOTFIX_RADIO_UNKNOWN, 0}

/* A GPS reading going in, and a fix coming out. A negative float is unknown. */
typedef struct {
    int32_t lat_e7;    /* degrees times 1e7 */
    int32_t lon_e7;
    float accuracy_m;  /* the radius that holds the truth 95% of the time */
    float speed_mps;
    float heading_deg; /* clockwise from true north */
} spotfix_position;

typedef struct {
    spotfix_position position; /* meaningless if the source is SPOTFIX_SOURCE_NONE */
    uint16_t source;           /* enum spotfix_source */
    uint16_t reason;           /* enum spotfix_reason */
} spotfix_fix;

/* All zeros is `fused` with its defaults. */
typedef struct {
    uint32_t method;       /* enum spotfix_method */
    uint32_t flags;        /* enum spotfix_flag */
    uint32_t seed;         /* the same seed and input give the same fixes */
    /* Most working memory to use, from SPOTFIX_MIN_MEMORY. `fused` turns it into particles and
     * `hmm` into the spots that it follows; time per scan grows with both. 0 is 32 KiB, or 256 KiB
     * for `hmm`. */
    uint32_t memory_bytes;
    uint32_t particles;    /* `fused`: the most, from 32, rounded down to 32s, in place of a size */
} spotfix_config;

/* An open map. Its fields are private. It points into the map's bytes, which must not change. */
typedef struct {
    const uint8_t *sections[11];
    uint32_t counts[11];
    uint32_t spot_count;
    int32_t lat_e7, lon_e7;
    float east_m_per_e7, north_m_per_e7, spot_size_m;
} spotfix_map;

typedef struct spotfix_tracker spotfix_tracker;

/* Checks the checksum and every offset, so that nothing later can read out of bounds. `size` may
 * be larger than the map, as a flash partition is. */
int spotfix_map_open(spotfix_map *map, const void *data, size_t size);

/* The bytes that a tracker needs, or 0 if the configuration is invalid. */
size_t spotfix_tracker_size(const spotfix_map *map, const spotfix_config *config);

/* Starts a tracker cold, in a buffer of any alignment. The map must outlive it. */
int spotfix_tracker_init(spotfix_tracker **tracker, const spotfix_map *map,
                         const spotfix_config *config, void *buffer, size_t size);

/* Feed events in order of time, on any clock that counts milliseconds. Of more than 32 cells, the
 * serving cell and the strongest are used. */
int spotfix_scan(spotfix_tracker *tracker, int64_t time_ms, const spotfix_cell *cells,
                 size_t count, spotfix_fix *fix);
int spotfix_gps(spotfix_tracker *tracker, int64_t time_ms, const spotfix_position *reading);

/* A step is the movement since the step before: with a compass heading, with no direction, or with
 * a gyro's turn, clockwise. A distance of 0 is standing still, and a negative one is reversing. */
int spotfix_step(spotfix_tracker *tracker, int64_t time_ms, float distance_m, float heading_deg);
int spotfix_step_distance(spotfix_tracker *tracker, int64_t time_ms, float distance_m);
int spotfix_step_turn(spotfix_tracker *tracker, int64_t time_ms, float distance_m, float turn_deg);

/* The fix for now or for some seconds ahead, with no new scan. Later fixes are not affected. */
int spotfix_fix_at(spotfix_tracker *tracker, int64_t time_ms, spotfix_fix *fix);

/* What is worth keeping over a restart. It holds for any map. */
typedef struct {
    spotfix_position position; /* its accuracy is negative if there is none */
    float level_offset_db;     /* this modem's levels less the survey's */
    float step_scale;          /* true distance over the sensor's, from 0.25 to 4 */
    float compass_bias_deg;    /* the compass's heading less the true one */
    float gyro_bias_dps;
} spotfix_snapshot;

int spotfix_save(spotfix_tracker *tracker, spotfix_snapshot *snapshot);
/* Starts `fused` warm, before its first event. The cells overrule an outdated position. */
int spotfix_resume(spotfix_tracker *tracker, const spotfix_snapshot *snapshot);

enum spotfix_event_kind {
    SPOTFIX_EVENT_SCAN, SPOTFIX_EVENT_GPS, SPOTFIX_EVENT_STEP, SPOTFIX_EVENT_STEP_DISTANCE,
    SPOTFIX_EVENT_STEP_TURN
};

typedef struct {
    int64_t time_ms;
    uint32_t kind;        /* enum spotfix_event_kind */
    uint32_t cell_count;  /* a scan takes this many of the cells, in order */
    spotfix_position gps;
    float distance_m;     /* a step */
    float heading_deg;    /* or its turn */
    uint32_t reserved;
} spotfix_event;

/* A whole trip in one call. Writes one fix for each scan. */
int spotfix_locate(spotfix_tracker *tracker, const spotfix_event *events, size_t event_count,
                   const spotfix_cell *cells, spotfix_fix *fixes);

/* The spots that `bayes` averaged or `hmm` follows, with their probabilities. Returns how many
 * there are, and writes at most `capacity`. */
size_t spotfix_belief(const spotfix_tracker *tracker, uint32_t *spots, float *probabilities,
                      size_t capacity);

const char *spotfix_error_text(int error);
const char *spotfix_reason_text(int reason);

#ifdef __cplusplus
}
#endif

#endif

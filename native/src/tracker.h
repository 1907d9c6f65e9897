/* What the tracker's parts share: the matched scan, the estimate and the methods. */
#ifndef SPOTFIX_TRACKER_H
#define SPOTFIX_TRACKER_H

#include "map.h"
#include "tracker_model.h"

enum sensor { NO_SENSOR, ODOMETER, GYRO, COMPASS };

typedef struct {
    uint32_t cell; /* its number in the map */
    float dbm;     /* 0 if unknown */
} match;

/* A scan in the map's terms. The lead match is the serving cell's, or else the strongest. */
typedef struct {
    uint32_t count;
    uint32_t heard;      /* cells in the scan, known or not, each counted once */
    bool has_serving;    /* the scan names a serving cell */
    bool lead_serves;    /* and the map knows it */
    bool lead_has_id;    /* the lead was matched by its id, not by a code that repeats */
    bool not_dbm;        /* it has levels, and none can be in dBm */
    float ta;            /* of the serving cell; negative if unknown */
    int32_t sibling;     /* a known sector of an unknown serving cell's mast, or -1 */
    match unmatched;     /* the first cell of a scan with no match, by a digest of its identity */
    match matches[SPOTFIX_MAX_CELLS]; /* the lead first */
} matched_scan;

/* Which of a code's many cells was meant last time, so that large maps cost no more. */
typedef struct {
    uint32_t digest, anchor;
    int32_t cell;
} remembered_match;

typedef struct {
    float x_m, y_m, radius_m;
    float speed_mps, heading_deg; /* negative if unknown */
    uint8_t source, reason;
} estimate;

enum { REMEMBERED_MATCHES = 16 };

typedef struct {
    bool present, moved, ever_trusted, changed, leapt, disagrees;
    bool used, paired;   /* by a scan, and by one with the reading's own stamp */
    uint8_t verdict;     /* enum spotfix_reason; none if the reading is believed */
    spotfix_position reading;
    estimate here;       /* the reading on the plane, with a velocity where one can be worked out */
    estimate trusted;    /* the last reading that was neither frozen nor far */
    estimate origin;     /* where the velocity is measured from */
    int64_t time_ms, moved_ms, trusted_ms, origin_ms;
    match reference[KEPT_CELLS]; /* what was heard when the position began to repeat */
    uint32_t reference_count;
    float stepped_m;      /* since then */
    float contradicted_s; /* for which the cells have contradicted the repeats */
    float disagreed_s;    /* for which they have disagreed with the readings, less agreement */
} gps_state;

struct spotfix_tracker {
    const spotfix_map *map;
    spotfix_config config;
    void *state; /* the method's */
    bool avx2, started, scanned;
    int64_t now_ms, scan_ms;  /* of the latest event, and of the last scan */
    estimate last;            /* the method's, at the last scan */
    float near_x_m, near_y_m; /* the last position that there was, if `placed` */
    float unidentified_s;     /* since a known cell id or GPS vouched for it */
    bool placed;
    matched_scan scan;
    remembered_match remembered[REMEMBERED_MATCHES];
    float map_speed_mps; /* the survey's usual speed, which `fused` reads often */
    gps_state gps;
};

enum {
    ALIGNMENT = 32,
    /* With room to align the method's state after it, wherever the buffer starts. */
    TRACKER_SIZE = (sizeof(spotfix_tracker) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT + ALIGNMENT
};

#define STATIC_CHECK(name, condition) typedef char name[(condition) ? 1 : -1]

/* Seconds from one time to another, held to what a float can count. */
float spotfix__seconds(int64_t from_ms, int64_t to_ms);

INLINE void place(estimate *out, float x_m, float y_m, float radius_m, bool surveyed)
{
    estimate placed = {x_m, y_m, radius_m, -1.0f, -1.0f,
                       surveyed ? SPOTFIX_SOURCE_MAP : SPOTFIX_SOURCE_TOWERS, SPOTFIX_REASON_NONE};
    *out = placed;
}

INLINE void refuse(estimate *out, enum spotfix_reason reason)
{
    out->source = SPOTFIX_SOURCE_NONE;
    out->reason = (uint8_t)reason;
}

/* estimate.c, under the library's prefix. */
#define go_ahead spotfix__go_ahead
#define apart_m spotfix__apart_m
void go_ahead(estimate *position, float distance_m);
float apart_m(const estimate *a, const estimate *b);

/* The scan names a serving cell that the map lacks. */
INLINE bool serving_unknown(const matched_scan *scan)
{
    return scan->has_serving && !scan->lead_serves;
}

INLINE enum spotfix_reason why_unmatched(const matched_scan *scan)
{
    return scan->heard ? SPOTFIX_REASON_UNKNOWN_CELLS : SPOTFIX_REASON_NOTHING_HEARD;
}

/* A function, so that no call to memset is needed. */
void spotfix__clear(void *memory, size_t size);

void spotfix__match(spotfix_tracker *t, const spotfix_cell *cells, size_t count);

void spotfix__gps_take(spotfix_tracker *t, int64_t time_ms, const spotfix_position *reading);
/* The reading, moved on to a time by its velocity. */
void spotfix__gps_carried_on(const gps_state *gps, int64_t time_ms, estimate *out);
bool spotfix__gps_fresh(const spotfix_tracker *t, int64_t time_ms);
/* Judges the reading against the scan and the last estimate. True if it is believed. */
bool spotfix__gps_judge(spotfix_tracker *t, int64_t time_ms, float elapsed_s);
/* The same between scans, when the last scan may be old. */
bool spotfix__gps_judge_alone(spotfix_tracker *t);
/* The scan's cells cannot be heard at that position. */
bool spotfix__beyond_cells(const spotfix_tracker *t, const estimate *position);

void spotfix__cell_scan(const spotfix_tracker *t, estimate *out);

size_t spotfix__bayes_size(void);
void spotfix__bayes_scan(spotfix_tracker *t, float elapsed_s, estimate *out);
size_t spotfix__bayes_belief(const spotfix_tracker *t, uint32_t *spots, float *probabilities,
                             size_t capacity);

/* A budget covers the whole tracker, and buys the same on every processor. */
size_t spotfix__hmm_size(const spotfix_map *map, size_t budget);
void spotfix__hmm_init(spotfix_tracker *t, size_t size);
void spotfix__hmm_scan(spotfix_tracker *t, float elapsed_s, estimate *out);
size_t spotfix__hmm_belief(const spotfix_tracker *t, uint32_t *spots, float *probabilities,
                           size_t capacity);

size_t spotfix__fused_size(uint32_t particles, size_t budget);
void spotfix__fused_init(spotfix_tracker *t, size_t size);
/* Comes before each event, with the time since the one before. */
void spotfix__fused_pass_time(spotfix_tracker *t, float elapsed_s);
/* `gps` is a reading that is believed, or null. */
void spotfix__fused_scan(spotfix_tracker *t, float elapsed_s, const estimate *gps, estimate *out);
/* `angle_deg` is a compass's heading or a gyro's turn. */
void spotfix__fused_step(spotfix_tracker *t, enum sensor sensor, float distance_m, float angle_deg);
/* A believed reading that no scan comes with. */
void spotfix__fused_gps(spotfix_tracker *t, const estimate *gps);
/* The readings that were believed until now have turned out false. */
void spotfix__fused_distrust_gps(spotfix_tracker *t);
/* `out` comes in as the last scan's estimate. */
void spotfix__fused_predict(spotfix_tracker *t, float ahead_s, estimate *out);
void spotfix__fused_save(const spotfix_tracker *t, spotfix_snapshot *snapshot);
void spotfix__fused_resume(spotfix_tracker *t, const spotfix_snapshot *snapshot,
                           const estimate *last);

#endif

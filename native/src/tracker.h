/* What the tracker's parts share: the matched scan, the estimate and the methods. */
#ifndef SPOTFIX_TRACKER_H
#define SPOTFIX_TRACKER_H

#include "map.h"

/* Growth of the radius of a method that knows no speed, while no scan comes. */
#define BLIND_SPEED_MPS 15.0f
/* After this long with no usable scan, step or GPS, the last position says nothing. */
#define STALE_S 120.0f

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
    float ta;            /* of the serving cell; negative if unknown */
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

enum { KEPT_CELLS = 8, REMEMBERED_MATCHES = 32 };

typedef struct {
    bool present, moved, paired, ever_trusted, changed;
    uint8_t verdict;     /* enum spotfix_reason; none if the reading is believed */
    spotfix_position reading;
    estimate here;       /* the reading on the plane, with a velocity where one can be worked out */
    estimate trusted;    /* the last reading that was believed */
    estimate origin;     /* where the velocity is measured from */
    int64_t time_ms, moved_ms, trusted_ms, origin_ms;
    match reference[KEPT_CELLS]; /* what was heard when the position began to repeat */
    uint32_t reference_count;
    float stepped_x_m, stepped_y_m, contradicted_s;
} gps_state;

struct spotfix_tracker {
    const spotfix_map *map;
    spotfix_config config;
    void *state; /* the method's */
    bool avx2, started, placed;
    int64_t scan_ms;
    estimate last;            /* the method's, at the last scan */
    float near_x_m, near_y_m; /* the last position that there was, if `placed` */
    matched_scan scan;
    remembered_match remembered[REMEMBERED_MATCHES];
    gps_state gps;
};

enum {
    ALIGNMENT = 32,
    /* With room to align the method's state after it, wherever the buffer starts. */
    TRACKER_SIZE = (sizeof(spotfix_tracker) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT + ALIGNMENT
};

#define STATIC_CHECK(name, condition) typedef char name[(condition) ? 1 : -1]

/* Seconds from one time to another, held to what a float can count. */
INLINE float seconds_between(int64_t from_ms, int64_t to_ms)
{
    uint64_t gap = to_ms > from_ms ? (uint64_t)to_ms - (uint64_t)from_ms
                                   : (uint64_t)from_ms - (uint64_t)to_ms;
    float seconds = (float)(int32_t)(gap < 2000000000u ? gap : 2000000000u) / 1000;
    return to_ms > from_ms ? seconds : -seconds;
}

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
/* Copies the scan's first matches, at most KEPT_CELLS, and returns how many. */
uint32_t spotfix__remember(const matched_scan *scan, match *kept);
/* How far the levels of an earlier scan's cells have moved, on average, besides `shift_db`. */
float spotfix__change_db(const matched_scan *scan, const match *earlier, uint32_t count,
                         float shift_db);

void spotfix__gps_take(spotfix_tracker *t, int64_t time_ms, const spotfix_position *reading);
void spotfix__gps_step(spotfix_tracker *t, float east_m, float north_m);
bool spotfix__gps_fresh(const spotfix_tracker *t, int64_t time_ms);
/* Judges the reading against the scan and the last estimate. True if it may anchor the method. */
bool spotfix__gps_judge(spotfix_tracker *t, int64_t time_ms, float elapsed_s);
/* The same between scans, when the last scan may be old. */
bool spotfix__gps_judge_alone(spotfix_tracker *t);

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
/* `gps` is a trusted reading to start from, or null. */
void spotfix__fused_scan(spotfix_tracker *t, float elapsed_s, const estimate *gps, estimate *out);
/* `since_scan_s` places the event in time, here and below. */
void spotfix__fused_step(spotfix_tracker *t, float since_scan_s, float east_m, float north_m);
void spotfix__fused_anchor(spotfix_tracker *t, float since_scan_s, const estimate *gps);
void spotfix__fused_predict(spotfix_tracker *t, float since_scan_s, estimate *out);

#endif

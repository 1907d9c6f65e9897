/* The public calls: keeps the clock, puts GPS first, and hands the rest to a method. */
#include "tracker.h"
#include "vector.h"

enum { MIN_MEMORY = 8192, DEFAULT_MEMORY = 32768, DEFAULT_HMM_MEMORY = 262144 };
#define MAX_STEP_M 10000.0f
#define SILENT_S 3.0f

void spotfix__clear(void *memory, size_t size)
{
    for (volatile uint8_t *byte = memory; size--;) *byte++ = 0;
}

size_t spotfix_tracker_size(const spotfix_map *map, const spotfix_config *config)
{
    if (!map || !config || !map->spot_count) return 0;
    size_t budget = config->memory_bytes;
    if (!budget) budget = config->method == SPOTFIX_HMM ? DEFAULT_HMM_MEMORY : DEFAULT_MEMORY;
    if (budget < MIN_MEMORY) return 0;
    size_t size;
    switch (config->method) {
    case SPOTFIX_CELL: return TRACKER_SIZE;
#ifndef SPOTFIX_NO_BAYES
    case SPOTFIX_BAYES: size = spotfix__bayes_size(); break;
#endif
#ifndef SPOTFIX_NO_HMM
    case SPOTFIX_HMM: size = spotfix__hmm_size(map, budget); break;
#endif
    case SPOTFIX_FUSED: size = spotfix__fused_size(config->particles, budget); break;
    default: return 0;
    }
    return size ? TRACKER_SIZE + size : 0;
}

int spotfix_tracker_init(spotfix_tracker **tracker, const spotfix_map *map,
                         const spotfix_config *config, void *buffer, size_t size)
{
    size_t needed = spotfix_tracker_size(map, config);
    if (!tracker || !buffer || !needed) return SPOTFIX_ERR_ARGUMENT;
    if (size < needed) return SPOTFIX_ERR_MEMORY;
    spotfix__clear(buffer, needed);
    uint8_t *aligned = (uint8_t *)buffer + (-(uintptr_t)buffer & (ALIGNMENT - 1));
    spotfix_tracker *t = (void *)aligned;
    t->map = map;
    t->config = *config;
    t->state = aligned + (TRACKER_SIZE - ALIGNMENT);
    t->avx2 = !(config->flags & SPOTFIX_NO_AVX2) && has_avx2();
    refuse(&t->last, SPOTFIX_REASON_NO_SCAN);
#ifndef SPOTFIX_NO_HMM
    if (config->method == SPOTFIX_HMM) spotfix__hmm_init(t, needed - TRACKER_SIZE);
#endif
    if (config->method == SPOTFIX_FUSED) spotfix__fused_init(t, needed - TRACKER_SIZE);
    *tracker = t;
    return SPOTFIX_OK;
}

/* The first event of any kind starts the clock. */
static float since_scan_s(spotfix_tracker *t, int64_t time_ms)
{
    if (!t->started) t->scan_ms = time_ms;
    t->started = true;
    return seconds_between(t->scan_ms, time_ms);
}

static void report(const spotfix_tracker *t, int64_t time_ms, const estimate *found,
                   spotfix_fix *fix)
{
    const gps_state *gps = &t->gps;
    bool fresh = spotfix__gps_fresh(t, time_ms);
    bool from_gps = fresh && gps->verdict == SPOTFIX_REASON_NONE;
    spotfix_position *position = &fix->position;
    if (from_gps) found = &gps->here;
    fix->source = found->source;
    fix->reason = fresh ? gps->verdict : found->reason;
    position->lat_e7 = position->lon_e7 = 0;
    position->accuracy_m = position->speed_mps = position->heading_deg = -1.0f;
    if (found->source == SPOTFIX_SOURCE_NONE) return;
    position->accuracy_m = found->radius_m;
    position->speed_mps = found->speed_mps;
    position->heading_deg = found->heading_deg;
    if (!from_gps) {
        spotfix__to_degrees(t->map, found->x_m, found->y_m, position);
        return;
    }
    position->lat_e7 = gps->reading.lat_e7;
    position->lon_e7 = gps->reading.lon_e7;
    position->accuracy_m +=
        maxf(found->speed_mps, 0) * absf(seconds_between(gps->time_ms, time_ms));
}

int spotfix_scan(spotfix_tracker *t, int64_t time_ms, const spotfix_cell *cells, size_t count,
                 spotfix_fix *fix)
{
    static const spotfix_cell none = SPOTFIX_CELL_UNKNOWN;
    if (!t || !fix || (count && !cells)) return SPOTFIX_ERR_ARGUMENT;
    float elapsed_s = since_scan_s(t, time_ms);
    /* A clock that is set back a little loses no track; one that jumps far is a new trip. */
    if (elapsed_s < 0) elapsed_s = elapsed_s > -5.0f ? 0.0f : 1e6f;
    t->scan_ms = time_ms;
    spotfix__match(t, count ? cells : &none, count);
    bool fresh = spotfix__gps_fresh(t, time_ms);
    bool anchors = fresh && spotfix__gps_judge(t, time_ms, elapsed_s);
    switch (t->config.method) {
    case SPOTFIX_CELL: spotfix__cell_scan(t, &t->last); break;
#ifndef SPOTFIX_NO_BAYES
    case SPOTFIX_BAYES: spotfix__bayes_scan(t, elapsed_s, &t->last); break;
#endif
#ifndef SPOTFIX_NO_HMM
    case SPOTFIX_HMM: spotfix__hmm_scan(t, elapsed_s, &t->last); break;
#endif
    default: spotfix__fused_scan(t, elapsed_s, anchors ? &t->gps.here : NULL, &t->last);
    }
    if (t->last.source != SPOTFIX_SOURCE_NONE) {
        t->near_x_m = t->last.x_m;
        t->near_y_m = t->last.y_m;
        t->placed = true;
    }
    report(t, time_ms, &t->last, fix);
    return SPOTFIX_OK;
}

int spotfix_gps(spotfix_tracker *t, int64_t time_ms, const spotfix_position *reading)
{
    if (!t || !reading || reading->lat_e7 < -900000000 || reading->lat_e7 > 900000000 ||
        reading->lon_e7 < -1800000000 || reading->lon_e7 > 1800000000)
        return SPOTFIX_ERR_ARGUMENT;
    float since_s = since_scan_s(t, time_ms);
    spotfix__gps_take(t, time_ms, reading);
    /* With the modem silent or slow, no scan comes to anchor on the reading. */
    bool silent = since_s > SILENT_S || t->last.reason == SPOTFIX_REASON_NO_SCAN;
    if (silent && spotfix__gps_judge_alone(t) && t->config.method == SPOTFIX_FUSED)
        spotfix__fused_anchor(t, since_s, &t->gps.here);
    return SPOTFIX_OK;
}

int spotfix_step(spotfix_tracker *t, int64_t time_ms, float distance_m, float heading_deg)
{
    if (!t || !(absf(distance_m) <= MAX_STEP_M) || !(absf(heading_deg) <= 720.0f))
        return SPOTFIX_ERR_ARGUMENT;
    float since_s = since_scan_s(t, time_ms);
    float east_m = distance_m * sine(heading_deg / 360);
    float north_m = distance_m * cosine(heading_deg / 360);
    spotfix__gps_step(t, east_m, north_m);
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_step(t, since_s, east_m, north_m);
    return SPOTFIX_OK;
}

int spotfix_fix_at(spotfix_tracker *t, int64_t time_ms, spotfix_fix *fix)
{
    if (!t || !fix) return SPOTFIX_ERR_ARGUMENT;
    estimate ahead = t->last;
    float since_s = t->started ? maxf(seconds_between(t->scan_ms, time_ms), 0.0f) : 0.0f;
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_predict(t, since_s, &ahead);
    else if (since_s > STALE_S) refuse(&ahead, SPOTFIX_REASON_STALE);
    else ahead.radius_m += BLIND_SPEED_MPS * since_s;
    report(t, time_ms, &ahead, fix);
    return SPOTFIX_OK;
}

int spotfix_locate(spotfix_tracker *t, const spotfix_event *events, size_t event_count,
                   const spotfix_cell *cells, spotfix_fix *fixes)
{
    int error = event_count && !events ? SPOTFIX_ERR_ARGUMENT : SPOTFIX_OK;
    for (size_t i = 0; i < event_count && !error; i++) {
        const spotfix_event *event = &events[i];
        if (event->kind == SPOTFIX_EVENT_GPS) {
            error = spotfix_gps(t, event->time_ms, &event->gps);
        } else if (event->kind == SPOTFIX_EVENT_STEP) {
            error = spotfix_step(t, event->time_ms, event->distance_m, event->heading_deg);
        } else if (event->kind == SPOTFIX_EVENT_SCAN) {
            error = spotfix_scan(t, event->time_ms, cells, event->cell_count, fixes);
            if (!error) fixes++;
            if (!error && event->cell_count) cells += event->cell_count;
        } else {
            error = SPOTFIX_ERR_ARGUMENT;
        }
    }
    return error;
}

size_t spotfix_belief(const spotfix_tracker *t, uint32_t *spots, float *probabilities,
                      size_t capacity)
{
    if (!t || (capacity && (!spots || !probabilities))) return 0;
#ifndef SPOTFIX_NO_BAYES
    if (t->config.method == SPOTFIX_BAYES)
        return spotfix__bayes_belief(t, spots, probabilities, capacity);
#endif
#ifndef SPOTFIX_NO_HMM
    if (t->config.method == SPOTFIX_HMM)
        return spotfix__hmm_belief(t, spots, probabilities, capacity);
#endif
    return 0;
}

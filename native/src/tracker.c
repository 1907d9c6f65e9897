/* The public calls: keeps the clock, puts GPS first, and hands the rest to a method. */
#include "tracker.h"
#include "vector.h"

enum { DEFAULT_MEMORY = 32768, DEFAULT_HMM_MEMORY = 262144 };
#define MAX_STEP_M 10000.0f
#define NEW_TRIP_S 1e6f /* stands for the time between two trips */

void spotfix__clear(void *memory, size_t size)
{
    for (volatile uint8_t *byte = memory; size--;) *byte++ = 0;
}

float spotfix__seconds(int64_t from_ms, int64_t to_ms)
{
    uint64_t gap = to_ms > from_ms ? (uint64_t)to_ms - (uint64_t)from_ms
                                   : (uint64_t)from_ms - (uint64_t)to_ms;
    float seconds = (float)(int32_t)(gap < 2000000000u ? gap : 2000000000u) / 1000;
    return to_ms > from_ms ? seconds : -seconds;
}

size_t spotfix_tracker_size(const spotfix_map *map, const spotfix_config *config)
{
    if (!map || !config || !map->spot_count) return 0;
    size_t budget = config->memory_bytes;
    if (!budget) budget = config->method == SPOTFIX_HMM ? DEFAULT_HMM_MEMORY : DEFAULT_MEMORY;
    if (budget < SPOTFIX_MIN_MEMORY) return 0;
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

/* The first event of any kind starts the clock. Events a little out of order take no time. */
static void pass_time(spotfix_tracker *t, int64_t time_ms, bool new_trip)
{
    if (!t->started) t->now_ms = t->scan_ms = time_ms;
    t->started = true;
    float elapsed_s = new_trip ? NEW_TRIP_S : spotfix__seconds(t->now_ms, time_ms);
    if (elapsed_s > 0 || elapsed_s < -SET_BACK_S) t->now_ms = time_ms;
    if (elapsed_s <= 0) return;
    t->unidentified_s += elapsed_s;
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_pass_time(t, elapsed_s);
}

static void remember_position(spotfix_tracker *t, const estimate *position, bool identified)
{
    if (position->source == SPOTFIX_SOURCE_NONE) return;
    t->near_x_m = position->x_m;
    t->near_y_m = position->y_m;
    t->placed = true;
    if (identified) t->unidentified_s = 0.0f;
}

static void report_gps(const spotfix_tracker *t, int64_t time_ms, spotfix_position *position)
{
    const gps_state *gps = &t->gps;
    float age_s = spotfix__seconds(gps->time_ms, time_ms);
    float moved_m = maxf(gps->here.speed_mps, 0) * age_s;
    position->accuracy_m += absf(moved_m);
    position->lat_e7 = gps->reading.lat_e7;
    position->lon_e7 = gps->reading.lon_e7;
    /* A reading that stands in for its successor is carried on, so that the fix does not repeat. */
    if (!gps->used || age_s <= PAIRED_FRESH_S || gps->here.heading_deg < 0) return;
    spotfix__move(position, moved_m * sine(gps->here.heading_deg / 360),
                  moved_m * cosine(gps->here.heading_deg / 360));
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
    if (!from_gps && !fix->reason && t->scan.not_dbm) fix->reason = SPOTFIX_REASON_NOT_DBM;
    position->lat_e7 = position->lon_e7 = 0;
    position->accuracy_m = position->speed_mps = position->heading_deg = -1.0f;
    if (found->source == SPOTFIX_SOURCE_NONE) return;
    position->accuracy_m = found->radius_m;
    position->speed_mps = found->speed_mps;
    position->heading_deg = found->heading_deg;
    if (from_gps) report_gps(t, time_ms, position);
    else spotfix__to_degrees(t->map, found->x_m, found->y_m, position);
}

/* A freeze or a slow drag shows only after a while, so it casts doubt on the readings before. */
static void heed_verdict(spotfix_tracker *t, bool was_believed)
{
    uint8_t verdict = t->gps.verdict;
    if (t->config.method == SPOTFIX_FUSED && was_believed &&
        (verdict == SPOTFIX_REASON_GPS_FROZEN || verdict == SPOTFIX_REASON_GPS_DISAGREES))
        spotfix__fused_distrust_gps(t);
}

int spotfix_scan(spotfix_tracker *t, int64_t time_ms, const spotfix_cell *cells, size_t count,
                 spotfix_fix *fix)
{
    if (!t || !fix || (count && !cells)) return SPOTFIX_ERR_ARGUMENT;
    float elapsed_s = t->started ? spotfix__seconds(t->scan_ms, time_ms) : 0.0f;
    bool new_trip = elapsed_s <= -SET_BACK_S;
    elapsed_s = new_trip ? NEW_TRIP_S : maxf(elapsed_s, 0.0f);
    pass_time(t, time_ms, new_trip);
    t->scan_ms = time_ms;
    t->scanned = true;
    spotfix__match(t, cells, count);
    bool fresh = spotfix__gps_fresh(t, time_ms);
    bool was_believed = t->gps.verdict == SPOTFIX_REASON_NONE;
    bool believed = fresh && spotfix__gps_judge(t, time_ms, elapsed_s);
    heed_verdict(t, was_believed);
    estimate gps;
    if (believed) spotfix__gps_carried_on(&t->gps, time_ms, &gps);
    switch (t->config.method) {
    case SPOTFIX_CELL: spotfix__cell_scan(t, &t->last); break;
#ifndef SPOTFIX_NO_BAYES
    case SPOTFIX_BAYES: spotfix__bayes_scan(t, elapsed_s, &t->last); break;
#endif
#ifndef SPOTFIX_NO_HMM
    case SPOTFIX_HMM: spotfix__hmm_scan(t, elapsed_s, &t->last); break;
#endif
    default: spotfix__fused_scan(t, elapsed_s, believed ? &gps : NULL, &t->last);
    }
    bool identified = believed || t->scan.lead_has_id || t->scan.sibling >= 0;
    /* A device that stands cannot come among another town's codes. */
    remember_position(t, believed ? &gps : &t->last, identified || t->last.speed_mps == 0);
    report(t, time_ms, &t->last, fix);
    t->gps.used |= fresh;
    return SPOTFIX_OK;
}

static bool on_earth(const spotfix_position *position)
{
    return position->lat_e7 >= -900000000 && position->lat_e7 <= 900000000 &&
           position->lon_e7 >= -1800000000 && position->lon_e7 <= 1800000000;
}

int spotfix_gps(spotfix_tracker *t, int64_t time_ms, const spotfix_position *reading)
{
    if (!t || !reading || !on_earth(reading)) return SPOTFIX_ERR_ARGUMENT;
    pass_time(t, time_ms, false);
    spotfix__gps_take(t, time_ms, reading);
    /* With the modem silent or slow, no scan comes to judge the reading. */
    if (t->scanned && spotfix__seconds(t->scan_ms, time_ms) <= OVERDUE_S) return SPOTFIX_OK;
    bool was_believed = t->gps.verdict == SPOTFIX_REASON_NONE;
    if (spotfix__gps_judge_alone(t) && t->config.method == SPOTFIX_FUSED)
        spotfix__fused_gps(t, &t->gps.here);
    heed_verdict(t, was_believed);
    return SPOTFIX_OK;
}

static int step(spotfix_tracker *t, int64_t time_ms, enum sensor sensor, float distance_m,
                float angle_deg)
{
    if (!t || !(absf(distance_m) <= MAX_STEP_M) || !(absf(angle_deg) <= 720.0f))
        return SPOTFIX_ERR_ARGUMENT;
    pass_time(t, time_ms, false);
    t->gps.stepped_m += distance_m;
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_step(t, sensor, distance_m, angle_deg);
    return SPOTFIX_OK;
}

int spotfix_step(spotfix_tracker *t, int64_t time_ms, float distance_m, float heading_deg)
{
    return step(t, time_ms, COMPASS, distance_m, heading_deg);
}

int spotfix_step_distance(spotfix_tracker *t, int64_t time_ms, float distance_m)
{
    return step(t, time_ms, ODOMETER, distance_m, 0.0f);
}

int spotfix_step_turn(spotfix_tracker *t, int64_t time_ms, float distance_m, float turn_deg)
{
    return step(t, time_ms, GYRO, distance_m, turn_deg);
}

int spotfix_fix_at(spotfix_tracker *t, int64_t time_ms, spotfix_fix *fix)
{
    if (!t || !fix) return SPOTFIX_ERR_ARGUMENT;
    estimate ahead = t->last;
    float since_s = t->started ? maxf(spotfix__seconds(t->scan_ms, time_ms), 0.0f) : 0.0f;
    float ahead_s = t->started ? maxf(spotfix__seconds(t->now_ms, time_ms), 0.0f) : 0.0f;
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_predict(t, ahead_s, &ahead);
    else if (since_s > STALE_S) refuse(&ahead, SPOTFIX_REASON_STALE);
    else ahead.radius_m += BLIND_SPEED_MPS * since_s;
    report(t, time_ms, &ahead, fix);
    return SPOTFIX_OK;
}

int spotfix_save(spotfix_tracker *t, spotfix_snapshot *snapshot)
{
    spotfix_fix fix;
    if (!t || !snapshot) return SPOTFIX_ERR_ARGUMENT;
    spotfix_fix_at(t, t->now_ms, &fix);
    snapshot->position = fix.position;
    snapshot->level_offset_db = snapshot->compass_bias_deg = snapshot->gyro_bias_dps = 0.0f;
    snapshot->step_scale = 1.0f;
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_save(t, snapshot);
    return SPOTFIX_OK;
}

int spotfix_resume(spotfix_tracker *t, const spotfix_snapshot *snapshot)
{
    if (!t || !snapshot || t->started || !on_earth(&snapshot->position) ||
        !(absf(snapshot->level_offset_db) <= MAX_OFFSET_DB) ||
        !(snapshot->step_scale >= 1 / MAX_SCALE && snapshot->step_scale <= MAX_SCALE) ||
        !(absf(snapshot->compass_bias_deg) <= 360.0f) || !(absf(snapshot->gyro_bias_dps) <= 360.0f))
        return SPOTFIX_ERR_ARGUMENT;
    const spotfix_position *position = &snapshot->position;
    estimate last;
    place(&last, 0.0f, 0.0f, minf(position->accuracy_m, MAX_ACCURACY_M), true);
    spotfix__to_plane(t->map, position, &last.x_m, &last.y_m);
    if (position->heading_deg >= 0 && position->heading_deg <= 360)
        last.heading_deg = position->heading_deg;
    if (!(position->accuracy_m > 0)) refuse(&last, SPOTFIX_REASON_NO_SCAN);
    if (t->config.method == SPOTFIX_FUSED) spotfix__fused_resume(t, snapshot, &last);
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
        } else if (event->kind == SPOTFIX_EVENT_SCAN) {
            error = spotfix_scan(t, event->time_ms, cells, event->cell_count, fixes);
            if (!error) fixes++;
            if (!error && event->cell_count) cells += event->cell_count;
        } else if (event->kind <= SPOTFIX_EVENT_STEP_TURN) {
            enum sensor sensor = event->kind == SPOTFIX_EVENT_STEP        ? COMPASS
                                 : event->kind == SPOTFIX_EVENT_STEP_TURN ? GYRO
                                                                          : ODOMETER;
            error = step(t, event->time_ms, sensor, event->distance_m,
                         sensor == ODOMETER ? 0.0f : event->heading_deg);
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

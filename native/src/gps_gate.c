/* Decides whether to believe GPS. */
#include "tracker.h"

#define DEFAULT_ACCURACY_M 10.0f
#define MAX_SPEED_MPS 70.0f
/* A reading stamped like a scan belongs to that scan; any other lasts until the next is overdue. */
#define PAIRED_FRESH_S 0.95f
#define FRESH_S 2.0f
/* Receivers that update slowly repeat a position for this long while moving. */
#define REPEAT_S 2.5f
/* A survey sees only part of a cell. These say how far past that part a reading may lie: after an
 * impossible jump, with no history, and on an unbroken track from a believed reading. */
#define MARGIN_AFTER_JUMP_M 300.0f
#define MARGIN_M 3000.0f
#define MARGIN_ON_TRACK_M 35000.0f
#define SPIKE_S 3.0f
/* What shows that a device with a repeating position has moved. */
#define FROZEN_STEPS_M 30.0f
#define CHANGED_DB 7.0f
#define CONTRADICTED_S 4.0f

static float apart_m(const estimate *a, const estimate *b)
{
    return length(a->x_m - b->x_m, a->y_m - b->y_m);
}

static void work_out_velocity(gps_state *gps, int64_t time_ms)
{
    estimate *here = &gps->here;
    float elapsed_s = seconds_between(gps->origin_ms, time_ms);
    if (gps->present && elapsed_s >= 0 && elapsed_s < 0.9f) return;
    float speed_mps = apart_m(here, &gps->origin) / maxf(elapsed_s, 0.9f);
    bool known = gps->present && elapsed_s > 0 && elapsed_s < 65.0f && speed_mps <= MAX_SPEED_MPS;
    here->speed_mps = known ? speed_mps : -1.0f;
    here->heading_deg =
        known ? compass_deg(here->x_m - gps->origin.x_m, here->y_m - gps->origin.y_m) : -1.0f;
    gps->origin = *here;
    gps->origin_ms = time_ms;
}

void spotfix__gps_take(spotfix_tracker *t, int64_t time_ms, const spotfix_position *reading)
{
    gps_state *gps = &t->gps;
    estimate *here = &gps->here;
    if (!gps->present || reading->lat_e7 != gps->reading.lat_e7 ||
        reading->lon_e7 != gps->reading.lon_e7) {
        spotfix__to_plane(t->map, reading, &here->x_m, &here->y_m);
        work_out_velocity(gps, time_ms);
        /* The jump that ends a freeze is the receiver catching up. */
        if (gps->verdict == SPOTFIX_REASON_GPS_FROZEN) gps->verdict = SPOTFIX_REASON_NONE;
        if (gps->ever_trusted && gps->trusted_ms > gps->moved_ms) gps->trusted_ms = gps->moved_ms;
        gps->moved = true;
        gps->moved_ms = time_ms;
        gps->stepped_x_m = gps->stepped_y_m = gps->contradicted_s = 0.0f;
    } else if (seconds_between(gps->moved_ms, time_ms) > REPEAT_S) {
        here->speed_mps = 0.0f;
        gps->origin_ms = time_ms;
    }
    if (reading->speed_mps >= 0) here->speed_mps = minf(reading->speed_mps, 1000.0f);
    if (reading->heading_deg >= 0 && reading->heading_deg <= 360)
        here->heading_deg = reading->heading_deg;
    here->radius_m = reading->accuracy_m > 0 ? minf(reading->accuracy_m, 1e5f) : DEFAULT_ACCURACY_M;
    here->source = SPOTFIX_SOURCE_GPS;
    gps->reading = *reading;
    gps->time_ms = time_ms;
    gps->present = true;
    gps->paired = false;
}

void spotfix__gps_step(spotfix_tracker *t, float east_m, float north_m)
{
    gps_state *gps = &t->gps;
    gps->stepped_x_m += east_m;
    gps->stepped_y_m += north_m;
}

bool spotfix__gps_fresh(const spotfix_tracker *t, int64_t time_ms)
{
    const gps_state *gps = &t->gps;
    return gps->present && absf(seconds_between(gps->time_ms, time_ms)) <=
                               (gps->paired ? PAIRED_FRESH_S : FRESH_S);
}

/* How far the reading is outside the nearest area in which a cell of the scan is known. */
static float beyond_cells_m(const spotfix_tracker *t)
{
    float nearest_m = 1e9f;
    for (uint32_t i = 0; i < t->scan.count; i++) {
        const uint8_t *cell = cell_record(t->map, t->scan.matches[i].cell);
        float distance_m = length(read_f32(cell + CELL_X) - t->gps.here.x_m,
                                  read_f32(cell + CELL_Y) - t->gps.here.y_m);
        nearest_m = minf(nearest_m, distance_m - read_f32(cell + CELL_REACH));
    }
    return nearest_m;
}

static bool is_far(const spotfix_tracker *t, float scan_age_s)
{
    const gps_state *gps = &t->gps;
    /* Codes repeat across a network, so only an id can speak against GPS. */
    if (!t->scan.lead_has_id) return false;
    float margin_m = MARGIN_M, since_s = absf(seconds_between(gps->trusted_ms, gps->time_ms));
    if (gps->ever_trusted && since_s < STALE_S) {
        float allowed_m = MAX_SPEED_MPS * since_s + 50.0f + gps->here.radius_m;
        bool jumped = apart_m(&gps->here, &gps->trusted) > allowed_m;
        if (jumped && since_s <= SPIKE_S) return true;
        bool doubted = jumped || gps->verdict == SPOTFIX_REASON_GPS_FAR;
        margin_m = doubted ? MARGIN_AFTER_JUMP_M : MARGIN_ON_TRACK_M;
    }
    return beyond_cells_m(t) > margin_m + gps->here.radius_m + MAX_SPEED_MPS * scan_age_s;
}

static bool steps_contradict(const gps_state *gps)
{
    return seconds_between(gps->moved_ms, gps->time_ms) > REPEAT_S &&
           length(gps->stepped_x_m, gps->stepped_y_m) > FROZEN_STEPS_M;
}

/* A garage or a pocket shifts all levels alike, which three cells can tell from a move. */
static bool cells_changed(const matched_scan *scan, const gps_state *gps)
{
    uint32_t count = gps->reference_count;
    float shift_db = count < 3 ? 0.0f : scan->matches[0].dbm - gps->reference[0].dbm;
    return minf(spotfix__change_db(scan, gps->reference, count, 0.0f),
                spotfix__change_db(scan, gps->reference, count, shift_db)) >= CHANGED_DB;
}

static bool is_frozen(spotfix_tracker *t, float elapsed_s)
{
    gps_state *gps = &t->gps;
    const estimate *cells = &t->last;
    if (gps->moved) {
        gps->reference_count = spotfix__remember(&t->scan, gps->reference);
        gps->moved = gps->changed = false;
    }
    if (seconds_between(gps->moved_ms, gps->time_ms) <= REPEAT_S) return false;
    if (steps_contradict(gps)) return true;
    if (t->scan.count) gps->changed = cells_changed(&t->scan, gps);
    bool outside = cells->source != SPOTFIX_SOURCE_NONE &&
                   apart_m(cells, &gps->here) > cells->radius_m + gps->here.radius_m + 30.0f;
    if (gps->changed && outside) gps->contradicted_s += minf(elapsed_s, 0.5f * CONTRADICTED_S);
    else if (!gps->changed && !outside) gps->contradicted_s = 0.0f;
    return gps->contradicted_s >= CONTRADICTED_S;
}

static bool conclude(gps_state *gps, bool frozen, bool far)
{
    gps->verdict = frozen ? SPOTFIX_REASON_GPS_FROZEN
                   : far  ? SPOTFIX_REASON_GPS_FAR
                          : SPOTFIX_REASON_NONE;
    if (frozen || far) return false;
    gps->trusted = gps->here;
    gps->trusted_ms = gps->time_ms;
    gps->ever_trusted = true;
    /* While the cells change under a repeating position, the method must be free to follow them. */
    return gps->moved || !gps->changed;
}

bool spotfix__gps_judge(spotfix_tracker *t, int64_t time_ms, float elapsed_s)
{
    t->gps.paired |= t->gps.time_ms == time_ms;
    bool frozen = is_frozen(t, elapsed_s);
    return conclude(&t->gps, frozen, is_far(t, 0.0f));
}

bool spotfix__gps_judge_alone(spotfix_tracker *t)
{
    gps_state *gps = &t->gps;
    bool frozen = gps->verdict == SPOTFIX_REASON_GPS_FROZEN || steps_contradict(gps);
    float scan_age_s = absf(seconds_between(t->scan_ms, gps->time_ms));
    /* Unjudged by any scan, a reading starts no track that would widen the margin later. */
    if (t->last.reason == SPOTFIX_REASON_NO_SCAN && !frozen) return true;
    return conclude(gps, frozen, is_far(t, scan_age_s));
}

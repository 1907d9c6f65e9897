/* Decides whether to believe GPS. It is set aside when it is frozen, when it lies where the cells
 * cannot be heard, and when it keeps disagreeing with the position that the cells give. */
#include "tracker.h"

static void work_out_velocity(gps_state *gps, int64_t time_ms)
{
    estimate *here = &gps->here;
    float elapsed_s = spotfix__seconds(gps->origin_ms, time_ms);
    if (gps->present && elapsed_s >= 0 && elapsed_s < PAIRED_FRESH_S) return;
    float speed_mps = apart_m(here, &gps->origin) / maxf(elapsed_s, PAIRED_FRESH_S);
    bool known =
        gps->present && elapsed_s > 0 && elapsed_s < VELOCITY_SPAN_S && speed_mps <= MAX_SPEED_MPS;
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
        float x_m = here->x_m, y_m = here->y_m;
        float elapsed_s = absf(spotfix__seconds(gps->time_ms, time_ms));
        float allowed_m = DISAGREE_M + MAX_SPEED_MPS * elapsed_s;
        spotfix__to_plane(t->map, reading, &here->x_m, &here->y_m);
        gps->leapt |= gps->present && length(here->x_m - x_m, here->y_m - y_m) > allowed_m;
        work_out_velocity(gps, time_ms);
        /* The jump that ends a freeze is the receiver catching up. */
        if (gps->verdict == SPOTFIX_REASON_GPS_FROZEN) gps->verdict = SPOTFIX_REASON_NONE;
        if (gps->ever_trusted && gps->trusted_ms > gps->moved_ms) gps->trusted_ms = gps->moved_ms;
        gps->moved = true;
        gps->moved_ms = time_ms;
        gps->stepped_m = gps->contradicted_s = 0.0f;
    } else if (spotfix__seconds(gps->moved_ms, time_ms) >= OVERDUE_S) {
        here->speed_mps = 0.0f;
        gps->origin_ms = time_ms;
    }
    if (reading->speed_mps >= 0) here->speed_mps = minf(reading->speed_mps, MAX_READING_MPS);
    if (reading->heading_deg >= 0 && reading->heading_deg <= 360)
        here->heading_deg = reading->heading_deg;
    here->radius_m =
        reading->accuracy_m > 0 ? minf(reading->accuracy_m, MAX_ACCURACY_M) : DEFAULT_ACCURACY_M;
    here->source = SPOTFIX_SOURCE_GPS;
    gps->reading = *reading;
    gps->time_ms = time_ms;
    gps->present = true;
    gps->used = gps->paired = false;
}

void spotfix__gps_carried_on(const gps_state *gps, int64_t time_ms, estimate *out)
{
    *out = gps->here;
    float moved_m = maxf(out->speed_mps, 0.0f) * spotfix__seconds(gps->time_ms, time_ms);
    if (out->heading_deg >= 0) go_ahead(out, moved_m);
}

bool spotfix__gps_fresh(const spotfix_tracker *t, int64_t time_ms)
{
    const gps_state *gps = &t->gps;
    float fresh_s = gps->paired ? PAIRED_FRESH_S : gps->used ? USED_FRESH_S : FRESH_S;
    return gps->present && absf(spotfix__seconds(gps->time_ms, time_ms)) <= fresh_s;
}

/* How far a position is outside the nearest area in which a cell of the scan is known. */
static float past_cells_m(const spotfix_tracker *t, const estimate *position)
{
    float nearest_m = 1e9f;
    for (uint32_t i = 0; i < t->scan.count; i++) {
        uint32_t cell = t->scan.matches[i].cell;
        float past_m = spotfix__past_cell_m(t->map, cell, position->x_m, position->y_m);
        nearest_m = minf(nearest_m, past_m);
    }
    return nearest_m - position->radius_m;
}

/* Codes repeat across a network, so only an id can speak against a position. */
bool spotfix__beyond_cells(const spotfix_tracker *t, const estimate *position)
{
    float margin_m = t->gps.ever_trusted ? TRACK_MARGIN_M : UNSURVEYED_REACH_M;
    return t->scan.lead_has_id && past_cells_m(t, position) > margin_m;
}

static bool is_far(const spotfix_tracker *t, float scan_age_s)
{
    const gps_state *gps = &t->gps;
    if (!t->scan.lead_has_id) return false;
    float margin_m = UNSURVEYED_REACH_M;
    float since_s = absf(spotfix__seconds(gps->trusted_ms, gps->time_ms));
    if (gps->ever_trusted && since_s < STALE_S) {
        float allowed_m = MAX_SPEED_MPS * since_s + SCATTER_M + gps->here.radius_m;
        bool jumped = apart_m(&gps->here, &gps->trusted) > allowed_m + gps->trusted.radius_m;
        if (jumped && since_s <= OVERDUE_S) return true;
        bool suspect = jumped || gps->verdict == SPOTFIX_REASON_GPS_FAR;
        margin_m = suspect ? JUMP_MARGIN_M : TRACK_MARGIN_M;
    }
    return past_cells_m(t, &gps->here) > margin_m + MAX_SPEED_MPS * scan_age_s;
}

/* Receivers that update slowly repeat a position for a moment while they move. */
static bool repeats(const gps_state *gps)
{
    return spotfix__seconds(gps->moved_ms, gps->time_ms) >= OVERDUE_S;
}

static bool steps_contradict(const gps_state *gps)
{
    return repeats(gps) && absf(gps->stepped_m) > SCATTER_M;
}

/* How far the levels have moved since the position began to repeat, besides `shift_db`. */
static float change_db(const matched_scan *scan, const gps_state *gps, float shift_db)
{
    float total_db = 0.0f;
    for (uint32_t i = 0; i < gps->reference_count; i++) {
        float cell_db = LOST_CELL_DB;
        for (uint32_t j = 0; j < scan->count; j++)
            if (scan->matches[j].cell == gps->reference[i].cell)
                cell_db = absf(scan->matches[j].dbm - gps->reference[i].dbm - shift_db);
        total_db += minf(cell_db, MAX_CHANGE_DB);
    }
    return gps->reference_count ? total_db / (float)gps->reference_count : LOST_CELL_DB;
}

/* A garage or a pocket shifts all levels alike, which three cells can tell from a move. */
static bool cells_changed(const matched_scan *scan, const gps_state *gps)
{
    float shift_db =
        gps->reference_count < SHIFT_CELLS ? 0 : scan->matches[0].dbm - gps->reference[0].dbm;
    return minf(change_db(scan, gps, 0.0f), change_db(scan, gps, shift_db)) >= FROZEN_CHANGE_DB;
}

static bool is_frozen(spotfix_tracker *t, float elapsed_s)
{
    gps_state *gps = &t->gps;
    const estimate *cells = &t->last;
    if (gps->moved) {
        gps->reference_count = t->scan.count < KEPT_CELLS ? t->scan.count : KEPT_CELLS;
        for (uint32_t i = 0; i < gps->reference_count; i++) gps->reference[i] = t->scan.matches[i];
        gps->moved = gps->changed = false;
    }
    if (!repeats(gps)) return false;
    if (steps_contradict(gps)) return true;
    if (t->scan.count) gps->changed = cells_changed(&t->scan, gps);
    bool outside = cells->source != SPOTFIX_SOURCE_NONE &&
                   apart_m(cells, &gps->here) > cells->radius_m + gps->here.radius_m + SCATTER_M;
    if (gps->changed && outside) gps->contradicted_s += minf(elapsed_s, FROZEN_SCAN_S);
    else if (!gps->changed && !outside) gps->contradicted_s = 0.0f;
    return gps->contradicted_s >= FROZEN_S;
}

/* Compares the reading with the method's last estimate, which owes nothing to it. Hysteresis: the
 * time of disagreement must reach DISAGREE_S, and then fall all the way to 0. */
static void hear_witness(spotfix_tracker *t, float elapsed_s)
{
    gps_state *gps = &t->gps;
    const estimate *cells = &t->last;
    float gap_m = apart_m(cells, &gps->here) - gps->here.radius_m -
                  maxf(cells->speed_mps, 0.0f) * elapsed_s;
    float rate = -1.0f;
    if (cells->source && gap_m > maxf(cells->radius_m, DISAGREE_M))
        rate = gap_m > DISAGREE_RADII * cells->radius_m ? 1.0f : 0.0f;
    else if (cells->source && gap_m <= minf(cells->radius_m, DISAGREE_M))
        rate = -AGREEMENT_WEIGHT;
    /* One side of a leap is false, so the cells need only a moment to say which. */
    if (gps->leapt) gps->disagreed_s = rate == -AGREEMENT_WEIGHT ? 0.0f : DISAGREE_S - 1.0f;
    gps->leapt = false;
    float dt = minf(elapsed_s, MAX_HEARING_S);
    gps->disagreed_s = clampf(gps->disagreed_s + rate * dt, 0.0f, DISAGREE_S);
    gps->disagrees = gps->disagreed_s >= DISAGREE_S || (gps->disagrees && gps->disagreed_s > 0);
}

static bool conclude(gps_state *gps, bool frozen, bool far)
{
    gps->verdict = frozen           ? SPOTFIX_REASON_GPS_FROZEN
                   : far            ? SPOTFIX_REASON_GPS_FAR
                   : gps->disagrees ? SPOTFIX_REASON_GPS_DISAGREES
                                    : SPOTFIX_REASON_NONE;
    if (frozen || far) return false;
    gps->trusted = gps->here;
    gps->trusted_ms = gps->time_ms;
    gps->ever_trusted = true;
    return !gps->disagrees;
}

bool spotfix__gps_judge(spotfix_tracker *t, int64_t time_ms, float elapsed_s)
{
    t->gps.paired |= t->gps.time_ms == time_ms;
    /* The other methods cannot tell when they are off the map, so they would witness falsely. */
    if (t->config.method == SPOTFIX_FUSED && !(t->config.flags & SPOTFIX_TRUST_GPS))
        hear_witness(t, elapsed_s);
    bool frozen = is_frozen(t, elapsed_s);
    return conclude(&t->gps, frozen, is_far(t, 0.0f));
}

bool spotfix__gps_judge_alone(spotfix_tracker *t)
{
    gps_state *gps = &t->gps;
    bool frozen = gps->verdict == SPOTFIX_REASON_GPS_FROZEN || steps_contradict(gps);
    float scan_age_s = absf(spotfix__seconds(t->scan_ms, gps->time_ms));
    /* Unjudged by any scan, a reading starts no track that would widen the margin later. */
    if (!t->scanned && !frozen) return true;
    /* With the modem gone, there is no witness. */
    if (scan_age_s > DISAGREE_S) gps->disagrees = false, gps->disagreed_s = 0.0f;
    return conclude(gps, frozen, is_far(t, scan_age_s));
}

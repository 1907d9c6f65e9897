/* Judges whether the device is on the map at all, and widens the radius as far as it doubts. */
#include "fused.h"

void spotfix__doubt_start(spotfix_tracker *t)
{
    fused *f = t->state;
    f->off_map = serving_unknown(&t->scan) ? LOST_AT_STRANGE_START : LOST_AT_START;
    f->sure_radius_m = NEVER_SURE_M;
    f->wander_mps = WANDER_SPEED_SHARE * map_speed_mps(t->map);
    f->strayed = f->speed_mps = 0.0f;
}

void spotfix__mark_confident(spotfix_tracker *t, const estimate *here)
{
    fused *f = t->state;
    f->sure_x_m = here->x_m;
    f->sure_y_m = here->y_m;
    f->sure_radius_m = here->radius_m;
    f->wander_mps = WANDER_SPEED_SHARE * maxf(here->speed_mps, map_speed_mps(t->map));
}

/* Two states, on the map and off it. The weight that ran off the paths is the chance of leaving. */
void spotfix__judge_lost(fused *f, float elapsed_s, float log_evidence)
{
    float dt = minf(elapsed_s, 10.0f);
    float leave = minf(LEAVE_PER_S * dt + maxf(f->strayed, 0.0f), 0.9f);
    float lost = f->off_map * exponential(-RETURN_PER_S * dt) + (1.0f - f->off_map) * leave;
    f->off_map = minf(lost / (lost + (1.0f - lost) * exponential(log_evidence)), MAX_LOST);
    f->strayed = 0.0f;
}

/* Off the map some spot always fits a little, so the fit must be better to end a doubt than to
 * start none. And particles that stand at a path's end cannot explain levels that keep changing. */
float spotfix__fit(const spotfix_tracker *t, float score, float change_db)
{
    const fused *f = t->state;
    const matched_scan *scan = &t->scan;
    float still = maxf(1.0f - f->speed_mps / map_speed_mps(t->map), 0.0f);
    float needed = FIT_NEEDED - tuned(t->map, TUNE_SURPRISE) + FIT_PER_KNOWN * (float)scan->count +
                   FIT_PER_UNKNOWN * unknown_cells(scan) + FIT_TO_RETURN * f->off_map +
                   FIT_WHILE_STILL * still * minf(change_db / MOVING_DB, 1.0f);
    return clampf(score - needed, -WORST_FIT, BEST_FIT);
}

void spotfix__widen(const spotfix_tracker *t, estimate *out)
{
    const fused *f = t->state;
    const matched_scan *scan = &t->scan;
    if (f->off_map <= DOUBT_LIMIT) return;
    /* Off the map the device is within reach of where it was last sure, and of what it hears. */
    float wide_m = NEVER_SURE_M;
    if (scan->count) {
        const uint8_t *cell = cell_record(t->map, scan->matches[0].cell);
        wide_m = length(read_f32(cell + CELL_X) - out->x_m, read_f32(cell + CELL_Y) - out->y_m) +
                 read_f32(cell + CELL_REACH) + (scan->lead_serves ? MARGIN_M : STRANGE_MARGIN_M);
        if (f->off_map > LOST_LIMIT) out->reason = SPOTFIX_REASON_OFF_MAP;
    }
    /* Steps lead on from the sure place, while the particles leap between spots that fit. */
    if (f->stepping && f->sure_radius_m < wide_m &&
        length(out->x_m - f->sure_x_m, out->y_m - f->sure_y_m) > f->sure_radius_m) {
        out->x_m = f->sure_x_m;
        out->y_m = f->sure_y_m;
        out->radius_m = f->sure_radius_m;
        out->source = SPOTFIX_SOURCE_STEPS;
    }
    wide_m = minf(wide_m, f->sure_radius_m);
    /* The 95% point of the two states' mixture lies further out the likelier the second is. */
    float share = (1.0f - DOUBT_LIMIT / f->off_map) / (1.0f - DOUBT_LIMIT);
    out->radius_m = maxf(out->radius_m, share * wide_m);
    if (wide_m >= NEVER_SURE_M) refuse(out, why_unmatched(scan));
}

/* Off the map: the probability q that the device is where no spot is, and the radius that follows.
 *
 * It is a hidden Markov model of two states. The weight that ran off the paths adds to the chance
 * of leaving, and a scan's score at the particles is the evidence:
 *
 *     q = q exp(-RETURN_PER_S dt) + (1 - q) (LEAVE_PER_S dt + the unusual loss of weight)
 *     q = q / (q + (1 - q) exp(FIT_TEMPER * the scan's weight * (score - the score needed)))
 */
#include "fused.h"

float spotfix__off_map_score(const spotfix_tracker *t)
{
    const fused *f = t->state;
    const matched_scan *scan = &t->scan;
    uint32_t unknown = f->modem.unmapped ? 0 : scan->heard - scan->count;
    unknown = (unknown < MOST_UNKNOWN_CELLS ? unknown : MOST_UNKNOWN_CELLS) + serving_unknown(scan);
    return FIT_NEEDED - tuned(t->map, TUNE_SURPRISE) - PREDICTED_ALLOWANCE * f->cloud.predicted +
           FIT_PER_UNKNOWN * (float)unknown;
}

float spotfix__map_evidence(const spotfix_tracker *t, float score)
{
    const fused *f = t->state;
    float halted = maxf(1.0f - f->cloud.speed_mps / t->map_speed_mps, 0.0f);
    float changing = f->steps.sensor ? 0.0f : minf(f->still.change_db / NOVEL_DB, 1.0f);
    float needed = spotfix__off_map_score(t) + FIT_TO_RETURN * f->off_map +
                   FIT_WHILE_HALTED * halted * changing;
    return FIT_TEMPER * (score - needed);
}

void spotfix__update_off_map(fused *f, float elapsed_s, float log_evidence)
{
    float dt = minf(elapsed_s, SETTLE_S);
    float leave = 1.0f - exponential(-LEAVE_PER_S * dt - maxf(f->off_path_loss, 0.0f));
    float off = f->off_map * exponential(-RETURN_PER_S * dt) + (1.0f - f->off_map) * leave;
    off = clampf(off, LEAST_OFF_MAP, MAX_OFF_MAP);
    f->off_map = minf(off / (off + (1.0f - off) * exponential(log_evidence)), MAX_OFF_MAP);
    f->off_path_loss = 0.0f;
}

/* How far from a position the device can be, going by the cell that it hears. */
static float cell_bound_m(const spotfix_tracker *t, const estimate *from)
{
    const matched_scan *scan = &t->scan;
    if (!scan->count && scan->sibling < 0) return NOWHERE_M;
    uint32_t cell = scan->count ? scan->matches[0].cell : (uint32_t)scan->sibling;
    /* A code may be that of another cell, further away. */
    float margin_m = scan->lead_serves && scan->lead_has_id ? SERVING_MARGIN_M
                     : scan->count && scan->sibling < 0     ? CODE_REACH * UNSURVEYED_REACH_M
                                                            : UNSURVEYED_REACH_M;
    const uint8_t *record = cell_record(t->map, cell);
    return length(read_f32(record + CELL_X) - from->x_m, read_f32(record + CELL_Y) - from->y_m) +
           read_f32(record + CELL_REACH) + margin_m;
}

void spotfix__widen(const spotfix_tracker *t, const summary *cloud, estimate *out)
{
    const fused *f = t->state;
    const estimate *reckoned = &f->reckoning.here;
    float off_map = maxf(f->off_map, cloud->off_path * cloud->off_path);
    bool steps_lead = reckoned->source && has_direction(&f->steps);
    /* Steps know the way through a dark stretch better than a map that had to guess it. */
    if (steps_lead && reckoned->radius_m < cloud->placement_m) {
        spotfix__reckoned_fix(t, out);
        return;
    }
    float bound_m = cell_bound_m(t, out), gap_m = apart_m(out, reckoned);
    bool reckoning_tighter = reckoned->source && reckoned->radius_m < bound_m;
    if (off_map > 0.5f && reckoning_tighter && (!t->scan.count || gap_m > reckoned->radius_m)) {
        /* A faulty sensor also leads the particles off the paths, so they may yet be right. */
        float cloud_m = t->scan.count ? minf(gap_m + out->radius_m, bound_m) : 0.0f;
        spotfix__reckoned_fix(t, out);
        out->radius_m = maxf(out->radius_m, cloud_m);
    } else {
        if (reckoned->source) bound_m = minf(bound_m, gap_m + reckoned->radius_m);
        /* The 95% point of the two states' mixture lies further out, the likelier the second is. */
        float share = exponential(WIDEN_POWER * logarithm(maxf(off_map, LEAST_OFF_MAP)));
        out->radius_m = maxf(out->radius_m, share * minf(bound_m, TRACK_MARGIN_M));
        if (bound_m >= NOWHERE_M && off_map > 0.5f) refuse(out, why_unmatched(&t->scan));
    }
    if (off_map > 0.5f && t->scan.count) out->reason = SPOTFIX_REASON_OFF_MAP;
}

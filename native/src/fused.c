/* The fused tracker: keeps its clock, tempers each scan, and orders the stages. */
#include "fused.h"

#define HEAD_SIZE ((sizeof(fused) + 31) / 32 * 32)
#define SLOT_SIZE (sizeof(block_score) + sizeof(uint32_t))
#define STEP_TIMEOUT_S 3.0f
enum { MAX_PACKS = 2048, SET_ASIDE = 3072 };
STATIC_CHECK(fused_budget_holds, TRACKER_SIZE + HEAD_SIZE <= SET_ASIDE);

static uint32_t score_slots(size_t packs) { return packs < 6 ? 8 : packs < 12 ? 16 : 32; }

static size_t cloud_size(size_t packs)
{
    return packs * sizeof(pack) + score_slots(packs) * SLOT_SIZE;
}

static uint32_t packs_within(size_t bytes)
{
    size_t packs = bytes / sizeof(pack) < MAX_PACKS ? bytes / sizeof(pack) : MAX_PACKS;
    while (packs && cloud_size(packs) > bytes) packs--;
    return (uint32_t)packs;
}

size_t spotfix__fused_size(uint32_t particles, size_t budget)
{
    uint32_t packs = particles ? particles / PACK : packs_within(budget - SET_ASIDE);
    return packs && packs <= MAX_PACKS ? HEAD_SIZE + cloud_size(packs) : 0;
}

void spotfix__fused_init(spotfix_tracker *t, size_t size)
{
    fused *f = t->state;
    f->pack_count = packs_within(size - HEAD_SIZE);
    f->score_slots = score_slots(f->pack_count);
    f->packs = (void *)((uint8_t *)t->state + HEAD_SIZE);
    f->scores = (void *)(f->packs + f->pack_count);
    f->scored = (void *)(f->scores + f->score_slots);
    f->counter = scramble(t->config.seed + 1);
    f->offset_variance = OFFSET_SIGMA_DB * OFFSET_SIGMA_DB;
    for (uint32_t slot = 0; slot < TILE_SLOTS; slot++) f->tile_keys[slot] = ~slot;
}

INLINE bool steps_expected(const fused *f, float since_scan_s)
{
    return f->stepping && since_scan_s - f->step_s <= maxf(STEP_TIMEOUT_S, 1.5f * f->step_gap_s);
}

static void apply_steps(spotfix_tracker *t)
{
    fused *f = t->state;
    float elapsed_s = f->step_s - f->clock_s, distance_m = length(f->step_east_m, f->step_north_m);
    if (elapsed_s <= 0 && distance_m == 0) return;
    if (f->alive) spotfix__apply_steps(t, f->step_east_m, f->step_north_m, elapsed_s);
    f->sure_x_m += f->step_east_m;
    f->sure_y_m += f->step_north_m;
    f->sure_radius_m += STEP_DOUBT * distance_m;
    f->step_east_m = f->step_north_m = 0.0f;
    f->clock_s = maxf(f->clock_s, f->step_s);
}

/* Brings the particles up to a time: by the steps while they come, else by their own velocity. */
static void advance(spotfix_tracker *t, float since_scan_s)
{
    fused *f = t->state;
    if (f->stepping) apply_steps(t);
    f->stepping = steps_expected(f, since_scan_s);
    float elapsed_s = since_scan_s - f->clock_s;
    if (f->stepping || elapsed_s <= 0) return;
    if (elapsed_s > STALE_S) f->alive = false;
    if (f->alive) spotfix__predict(t, elapsed_s);
    f->sure_radius_m += f->wander_mps * elapsed_s;
    f->clock_s = f->coasted_s = since_scan_s;
}

void spotfix__fused_step(spotfix_tracker *t, float since_scan_s, float east_m, float north_m)
{
    fused *f = t->state;
    float gap_s = f->stepped_ever ? since_scan_s - f->step_s : 0.0f;
    if (since_scan_s - maxf(f->step_s, f->clock_s) > STALE_S && !f->stepping) f->alive = false;
    /* A step reaches back to the one before; leave out what has been covered since. */
    float share = gap_s > 0 ? clampf((since_scan_s - f->coasted_s) / gap_s, 0.0f, 1.0f) : 1.0f;
    f->step_east_m += share * east_m;
    f->step_north_m += share * north_m;
    f->step_gap_s = minf(minf(gap_s, 2 * f->step_gap_s + STEP_TIMEOUT_S), 60.0f);
    f->step_s = since_scan_s;
    f->stepping = f->stepped_ever = true;
    if (length(f->step_east_m, f->step_north_m) < t->map->spot_size_m) return;
    apply_steps(t);
    if (f->alive && since_scan_s - f->renewed_s > 2 * RENEW_S) {
        spotfix__renew(t, 0.0f, 0.0f, 0.0f, 1.0f);
        f->renewed_s = since_scan_s;
    }
}

static void anchor(spotfix_tracker *t, float since_scan_s, const estimate *gps)
{
    fused *f = t->state;
    spotfix__anchor(t, gps);
    spotfix__mark_confident(t, gps);
    f->shown_x_m = gps->x_m;
    f->shown_y_m = gps->y_m;
    f->off_map = f->strayed = f->lag_east_m = f->lag_north_m = f->lag_m = 0.0f;
    f->clock_s = f->coasted_s = f->placed_s = f->renewed_s = since_scan_s;
}

void spotfix__fused_anchor(spotfix_tracker *t, float since_scan_s, const estimate *gps)
{
    fused *f = t->state;
    if (f->stepping) apply_steps(t);
    f->stepping = steps_expected(f, since_scan_s);
    anchor(t, since_scan_s, gps);
}

/* Successive scans share their errors, so one counts for less the sooner it comes and the less
 * it differs from the last. */
static float freshness(float elapsed_s, float change_db)
{
    float novelty = REPEAT_TEMPER + (1.0f - REPEAT_TEMPER) * minf(change_db / NOVEL_DB, 1.0f);
    return novelty * clampf(root(elapsed_s), 0.3f, MAX_SPACING);
}

/* A device at a halt must not convince itself of a wrong spot. */
static float liveliness(const spotfix_tracker *t, float elapsed_s, float change_db)
{
    fused *f = t->state;
    float latest = minf(change_db / ACTIVE_DB, 2.0f);
    f->activity += (latest - f->activity) * minf(elapsed_s / ACTIVITY_S, 1.0f);
    float stepped = f->stepping ? f->speed_mps / map_speed_mps(t->map) : 1.0f;
    return clampf(minf(f->activity, stepped), STILL_TEMPER, 1.0f);
}

static void start(spotfix_tracker *t)
{
    fused *f = t->state;
    float temper = minf(START_TEMPER * tuned(t->map, TUNE_TEMPER), MAX_TEMPER);
    if (!spotfix__renew(t, 1.0f, 1.0f, temper, 1.0f)) return;
    f->activity = 1.0f;
    f->renewed_s = 0.0f;
    spotfix__doubt_start(t);
}

static void take_scan(spotfix_tracker *t, float elapsed_s, bool anchored)
{
    fused *f = t->state;
    const matched_scan *scan = &t->scan;
    float change_db = spotfix__change_db(scan, f->previous, f->previous_count, 0.0f);
    if (scan->count > f->previous_count && f->previous_count < KEPT_CELLS) change_db += NOVEL_DB;
    float usual = tuned(t->map, TUNE_TEMPER), fresh = freshness(elapsed_s, change_db);
    usual = maxf(usual + f->predicted * (tuned(t->map, TUNE_PREDICTED_TEMPER) - usual), 0.01f);
    float share = fresh * liveliness(t, elapsed_s, change_db);
    float temper = minf(usual * share * (serving_unknown(scan) ? STRANGER_TEMPER : 1.0f), MAX_TEMPER);
    float evidence = spotfix__update(t, temper);
    if (anchored) return;
    float score = logarithm(maxf(evidence - OUTLIER, 1e-4f)) / temper;
    spotfix__judge_lost(f, elapsed_s, LOST_TEMPER * fresh * spotfix__fit(t, score, change_db));
    /* New particles stand on one scan, so wait for one that says something new. */
    if (-f->renewed_s < (temper < 0.5f * usual ? 2 * RENEW_S : RENEW_S)) return;
    float per_s = JUMP_PER_S * (f->stepping ? STEP_JUMP_SHARE : 1.0f) + REGAIN * f->off_map;
    float prior = minf(-f->renewed_s * per_s * temper / usual, 0.5f);
    spotfix__renew(t, REDRAWN_SHARE + 0.3f * f->off_map, prior, temper, evidence);
    f->renewed_s = 0.0f;
}

/* Unknown cells say that the map has been left; silence says nothing. */
static void take_blank_scan(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    bool heard = t->scan.heard;
    spotfix__judge_lost(f, elapsed_s, heard ? UNKNOWN_EVIDENCE : 0.0f);
    if (!f->stepping && -f->placed_s > (heard ? UNKNOWN_COAST_S : STALE_S)) f->alive = false;
    if (f->alive && -f->renewed_s >= RENEW_S) {
        spotfix__renew(t, 0.0f, 0.0f, 0.0f, 1.0f);
        f->renewed_s = 0.0f;
    }
}

static void conclude(spotfix_tracker *t, const summary *cloud, estimate *out)
{
    const fused *f = t->state;
    const spotfix_map *map = t->map;
    float radius_m =
        tuned(map, TUNE_FUSED_SCALE) * cloud->spread_m + tuned(map, TUNE_FUSED_FLOOR_M);
    float predicted_m = PREDICTED_SCALE * cloud->spread_m + tuned(map, TUNE_PREDICTED_FLOOR_M);
    bool surveyed = cloud->predicted < 0.5f && has_survey(map);
    radius_m += cloud->predicted * (predicted_m - radius_m) + f->lag_m;
    place(out, cloud->x_m + f->lag_east_m, cloud->y_m + f->lag_north_m, radius_m, surveyed);
    out->speed_mps = cloud->speed_mps;
    out->heading_deg = compass_deg(cloud->east_mps, cloud->north_mps);
    if (f->stepping && (!t->scan.count || cloud->loose > 0.5f)) out->source = SPOTFIX_SOURCE_STEPS;
    if (!t->scan.count) out->reason = (uint8_t)why_unmatched(&t->scan);
    spotfix__widen(t, out);
}

void spotfix__fused_scan(spotfix_tracker *t, float elapsed_s, const estimate *gps, estimate *out)
{
    fused *f = t->state;
    const matched_scan *scan = &t->scan;
    advance(t, elapsed_s);
    f->clock_s = minf(f->clock_s - elapsed_s, 0.0f);
    f->step_s = maxf(f->step_s - elapsed_s, -1e6f);
    f->coasted_s = maxf(f->coasted_s - elapsed_s, -1e6f);
    f->placed_s = maxf(f->placed_s - elapsed_s, -1e6f);
    f->renewed_s = maxf(f->renewed_s - elapsed_s, -1e6f);
    f->offset_variance = minf(f->offset_variance + OFFSET_DRIFT_DB2_PER_S * elapsed_s,
                              OFFSET_SIGMA_DB * OFFSET_SIGMA_DB);
    if (gps) anchor(t, 0.0f, gps);
    bool followed = f->alive;
    if (scan->count) {
        spotfix__begin_scoring(t);
        if (f->alive) take_scan(t, elapsed_s, gps != NULL);
        else start(t);
        f->previous_count = spotfix__remember(scan, f->previous);
        f->placed_s = 0.0f;
    } else if (f->alive && !gps) {
        take_blank_scan(t, elapsed_s);
    }
    if (!f->alive) {
        spotfix__cell_scan(t, out);
        return;
    }
    summary cloud;
    spotfix__summarise(t, &cloud);
    spotfix__limit_slew(t, &cloud, elapsed_s, followed);
    conclude(t, &cloud, out);
    f->speed_mps = cloud.speed_mps;
    f->predicted = cloud.predicted;
    if (f->off_map < SURE_LIMIT && scan->count && !gps) spotfix__mark_confident(t, out);
}

void spotfix__fused_predict(spotfix_tracker *t, float since_scan_s, estimate *out)
{
    fused *f = t->state;
    if (!f->alive) {
        out->radius_m += BLIND_SPEED_MPS * since_scan_s;
        if (since_scan_s > STALE_S && out->source) refuse(out, SPOTFIX_REASON_STALE);
        return;
    }
    float known_s = f->stepping ? maxf(f->step_s, f->clock_s) : f->clock_s;
    float ahead_s = maxf(since_scan_s - known_s, 0.0f);
    if (ahead_s > STALE_S) {
        refuse(out, SPOTFIX_REASON_STALE);
        return;
    }
    summary cloud;
    spotfix__summarise(t, &cloud);
    conclude(t, &cloud, out);
    if (!out->source) return;
    if (f->stepping && f->step_s > 0) out->source = SPOTFIX_SOURCE_STEPS;
    if (since_scan_s > 10.0f) out->reason = SPOTFIX_REASON_STALE;
    /* Paths bend and vehicles halt, so the velocity holds for about half a minute. */
    float held_s = 30.0f * (1.0f - exponential(-ahead_s / 30.0f));
    out->x_m += f->step_east_m + cloud.east_mps * held_s;
    out->y_m += f->step_north_m + cloud.north_mps * held_s;
    float doubt_mps =
        minf(cloud.velocity_sigma_mps + 0.5f * ahead_s, f->wander_mps + cloud.speed_mps);
    out->radius_m += doubt_mps * ahead_s;
}

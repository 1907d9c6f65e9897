/* `fused`: lays out its memory, keeps its clock, tempers each scan, and orders the stages.
 *
 * Successive scans share their errors, so a scan's likelihood is raised to a power:
 *
 *     temper = the map's own * weight by spacing * weight by change of levels
 */
#include "fused.h"

#define HEAD_SIZE ((sizeof(fused) + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT)
#define SLOT_SIZE (sizeof(block_score) + sizeof(uint32_t))
/* SET_ASIDE covers all but the particles on any processor, so a budget buys the same on each. */
enum { MAX_PACKS = 2048, SET_ASIDE = 2272 };
STATIC_CHECK(fused_budget_holds, TRACKER_SIZE + HEAD_SIZE <= SET_ASIDE);

static uint32_t score_slots(size_t packs)
{
    return packs < 4 ? 4 : packs < 6 ? 8 : packs < 12 ? 16 : 32;
}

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
    f->capacity = packs_within(size - HEAD_SIZE);
    f->score_slots = score_slots(f->capacity);
    f->packs = (void *)((uint8_t *)t->state + HEAD_SIZE);
    f->scores = (void *)(f->packs + f->capacity);
    f->scored = (void *)(f->scores + f->score_slots);
    f->draws = scramble(t->config.seed + 1);
    for (uint32_t slot = 0; slot < TILE_SLOTS; slot++) f->tile_keys[slot] = ~slot;
    t->map_speed_mps = maxf(tuned(t->map, TUNE_SPEED_MPS), STANDING_MPS);
    spotfix__modem_init(&f->modem);
    spotfix__reckoning_init(&f->reckoning);
    spotfix__stillness_reset(t);
}

/* Drops the position. What was learned of the modem and the sensor stays. */
static void lose_track(spotfix_tracker *t)
{
    fused *f = t->state;
    f->alive = f->guided = f->reckoning.has_baseline = false;
    refuse(&f->reckoning.here, SPOTFIX_REASON_STALE);
    spotfix__stillness_reset(t);
}

void spotfix__fused_pass_time(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    f->lag_s += elapsed_s;
    f->matched_s += elapsed_s;
    f->resampled_s += elapsed_s;
    f->guided_s += elapsed_s;
    f->steps.age_s += elapsed_s;
    f->still.parked_s += elapsed_s;
    f->still.unheard_s += elapsed_s;
    if (elapsed_s <= STALE_S) return;
    lose_track(t);
    if (f->steps.sensor) spotfix__stop_stepping(t);
    f->lag_s = f->off_map = 0.0f;
}

/* Brings the particles and the reckoning up to now: by the steps while they come, else blind. */
static void advance(spotfix_tracker *t)
{
    fused *f = t->state;
    if (f->steps.sensor) spotfix__apply_steps(t);
    if (f->steps.sensor && spotfix__steps_overdue(&f->steps, 0.0f)) spotfix__stop_stepping(t);
    if (f->steps.sensor || f->lag_s <= 0) return;
    float elapsed_s = f->lag_s;
    f->lag_s = 0.0f;
    if (f->still.parked) return;
    if (f->alive) spotfix__predict(t, elapsed_s);
    reckoning *r = &f->reckoning;
    r->growth_mps = spotfix__reckon_blind(&r->here, r->growth_mps,
                                          maxf(r->top_mps, t->map_speed_mps), elapsed_s);
    r->has_baseline = false;
}

static void resample_when_due(spotfix_tracker *t, float due_s)
{
    fused *f = t->state;
    if (!f->alive || f->resampled_s < due_s) return;
    uint32_t pack_count = spotfix__packs_wanted(f);
    spotfix__resample(t, pack_count, pack_count * PACK);
    spotfix__normalise(t);
}

void spotfix__fused_step(spotfix_tracker *t, enum sensor sensor, float distance_m, float angle_deg)
{
    fused *f = t->state;
    spotfix__take_step(t, sensor, distance_m, angle_deg);
    if (!f->steps.sensor) return;
    bool far_enough = length(f->steps.east_m, f->steps.north_m) >= t->map->spot_size_m;
    if (!far_enough && f->lag_s < OVERDUE_S) return;
    spotfix__apply_steps(t);
    /* Scans resample as a rule; this is for when none come. */
    if (!f->steps.halted) resample_when_due(t, 2 * RESAMPLE_S + SETTLE_S);
}

static void follow_gps(spotfix_tracker *t, const estimate *gps)
{
    fused *f = t->state;
    spotfix__watch_gps(t, gps, minf(f->guided_s, SETTLE_S));
    spotfix__trust_position(&f->reckoning, &f->steps, gps);
    f->guided = true;
    f->guided_s = f->matched_s = 0.0f;
}

void spotfix__fused_gps(spotfix_tracker *t, const estimate *gps)
{
    fused *f = t->state;
    /* With no scans the particles have nothing to witness by. */
    if (f->still.unheard_s > STALE_S) f->alive = false;
    advance(t);
    follow_gps(t, gps);
}

void spotfix__fused_distrust_gps(spotfix_tracker *t)
{
    fused *f = t->state;
    bool alive = f->alive;
    lose_track(t);
    f->alive = alive;
}

/* The map's power was fitted to the survey's modem; a scan with no neighbours needs no lowering. */
static float usual_temper(const spotfix_tracker *t)
{
    const fused *f = t->state;
    float surveyed = tuned(t->map, TUNE_TEMPER);
    surveyed += (1.0f - f->modem.reported) * maxf(MAX_TEMPER - surveyed, 0.0f);
    float predicted = tuned(t->map, TUNE_PREDICTED_TEMPER);
    return maxf(surveyed + f->cloud.predicted * (predicted - surveyed), LEAST_TEMPER);
}

/* A scan has the weight 1 after a second, or with steps after a spot. */
float spotfix__scan_weight(const spotfix_tracker *t, float elapsed_s)
{
    const fused *f = t->state;
    float spacing = f->steps.sensor ? f->steps.since_scan_m / t->map->spot_size_m : elapsed_s;
    float change = minf(f->still.change_db / NOVEL_DB, 1.0f);
    return minf(spacing, root(minf(spacing, SETTLE_S))) *
           (REPEAT_WEIGHT + (1.0f - REPEAT_WEIGHT) * change);
}

static void start(spotfix_tracker *t)
{
    fused *f = t->state;
    /* A first scan follows a long wait. */
    float temper = minf(usual_temper(t) * root(SETTLE_S), MAX_TEMPER);
    spotfix__resample(t, f->capacity, 0);
    spotfix__inject(t, 1.0f, temper);
    f->off_map = maxf(f->off_map, OFF_MAP_AT_START);
    f->off_path_loss = 0.0f;
    if (!f->alive) return;
    spotfix__normalise(t);
    /* They were drawn by the scan, so it only has to say how well it fits them. */
    scan_fit fit;
    spotfix__update(t, LEAST_TEMPER, &fit);
    spotfix__update_off_map(f, 0.0f, spotfix__map_evidence(t, fit.score));
}

static void resample_and_inject(spotfix_tracker *t, float prior, float temper)
{
    fused *f = t->state;
    uint32_t pack_count = spotfix__packs_wanted(f);
    float kept_share = (1.0f - INJECTED_SHARE) * (1.0f - f->off_map / INJECTED_ONE_IN);
    float kept = kept_share * (float)(pack_count * PACK);
    spotfix__resample(t, pack_count, f->heard[0].count ? (uint32_t)kept : pack_count * PACK);
    spotfix__inject(t, prior, temper);
    spotfix__normalise(t);
}

static void take_matched_scan(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    float usual = usual_temper(t), weight = spotfix__scan_weight(t, elapsed_s);
    float temper = usual * weight * (serving_unknown(&t->scan) ? UNKNOWN_SERVING_WEIGHT : 1.0f);
    temper = clampf(temper, LEAST_TEMPER, MAX_TEMPER);
    scan_fit fit;
    spotfix__update(t, temper, &fit);
    float moved_s = f->steps.sensor ? minf(elapsed_s, weight) : elapsed_s;
    spotfix__update_off_map(f, moved_s, weight * spotfix__map_evidence(t, fit.score));
    /* New particles stand on one scan, so wait for one that says something new. */
    if (f->resampled_s >= (temper < DULL_SCAN * usual ? 2 * RESAMPLE_S : RESAMPLE_S)) {
        float jump_per_s = JUMP_PER_S + REGAIN_PER_S * f->off_map;
        if (has_direction(&f->steps)) jump_per_s *= DIRECTED_JUMP_SHARE;
        float jumped = minf(f->resampled_s, STALE_S) * jump_per_s;
        float prior = minf(jumped * temper / usual, MAX_JUMP_PRIOR);
        resample_and_inject(t, prior / fit.evidence, temper);
    }
    spotfix__learn_offset(f, &fit, temper, elapsed_s);
}

/* Unknown cells say that the map has been left. Silence fits only where the map has it. */
static void take_unmatched_scan(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    bool heard = t->scan.heard;
    if (!heard && f->alive && spotfix__update_silent(t, elapsed_s) > 0.5f) f->matched_s = 0.0f;
    spotfix__update_off_map(f, elapsed_s, heard ? -FIT_PER_UNKNOWN : 0.0f);
    /* Unknown cells with steady levels may yet show that the device is parked. */
    float allowed_s = heard && f->still.moves == JOURNEY ? UNKNOWN_CELLS_S : STALE_S;
    if (f->alive && !f->steps.sensor && f->matched_s > allowed_s) lose_track(t);
    resample_when_due(t, RESAMPLE_S);
}

/* The particles take over from the reckoning once GPS is overdue. */
static void take_over(spotfix_tracker *t)
{
    fused *f = t->state;
    bool restarted = !f->alive && t->scan.count && !t->gps.present;
    if (restarted) start(t);
    spotfix__seed(t, restarted ? RESTART_WITNESS_WEIGHT : WITNESS_WEIGHT);
}

/* Carries a fix on from the steps that were applied to the latest event. */
static void catch_up(const fused *f, estimate *out)
{
    if (!f->steps.sensor) return;
    float pending_m = length(f->steps.east_m, f->steps.north_m);
    if (out->heading_deg >= 0 && !f->steps.halted)
        go_ahead(out, pending_m + f->steps.speed_mps * f->steps.age_s);
    else out->radius_m += pending_m;
    out->radius_m += unsensed_m(f);
}

static void track(spotfix_tracker *t, float elapsed_s, estimate *out)
{
    fused *f = t->state;
    bool followed = f->alive, matched = t->scan.count;
    if (matched && f->alive) take_matched_scan(t, elapsed_s);
    else if (matched) start(t);
    else take_unmatched_scan(t, elapsed_s);
    if (matched) f->matched_s = 0.0f;
    if (!f->alive) {
        spotfix__cell_scan(t, out);
        return;
    }
    summary cloud;
    spotfix__summarise(t, &cloud);
    spotfix__limit_slew(t, &cloud, elapsed_s, followed);
    f->cloud = cloud;
    spotfix__conclude(t, &cloud, out);
    bool confident = f->off_map < CONFIDENT_BELOW && out->source != SPOTFIX_SOURCE_STEPS;
    if (confident && matched && !f->guided) spotfix__trust_position(&f->reckoning, &f->steps, out);
}

void spotfix__fused_scan(spotfix_tracker *t, float elapsed_s, const estimate *gps, estimate *out)
{
    fused *f = t->state;
    if (f->reckoning.here.source && spotfix__beyond_cells(t, &f->reckoning.here)) lose_track(t);
    if (f->steps.sensor) spotfix__apply_steps(t);
    spotfix__watch_levels(t, elapsed_s);
    if (t->scan.count && !f->still.parked) {
        spotfix__learn_neighbours(t);
        spotfix__begin_scoring(t);
    }
    if (f->guided && !gps && !f->still.parked && f->guided_s > OVERDUE_S) take_over(t);
    advance(t);
    bool rested = f->still.parked;
    if (gps) follow_gps(t, gps);
    if (rested) {
        spotfix__parked_fix(&f->still, out);
        f->matched_s = 0.0f;
    } else {
        track(t, elapsed_s, out);
        /* While GPS is there, the fix is the particles' own, as its witness. */
        if (f->guided && !gps) spotfix__reckoned_fix(t, out);
        catch_up(f, out);
        spotfix__consider_parking(t, gps ? gps : out);
    }
    f->steps.since_scan_m = 0.0f;
}

void spotfix__fused_predict(spotfix_tracker *t, float ahead_s, estimate *out)
{
    fused *f = t->state;
    float since_scan_s = maxf(spotfix__seconds(t->scan_ms, t->now_ms), 0.0f) + ahead_s;
    if (!f->alive && !f->guided) {
        out->radius_m += BLIND_SPEED_MPS * since_scan_s;
        if (since_scan_s > STALE_S && out->source) refuse(out, SPOTFIX_REASON_STALE);
        return;
    }
    /* The fix below is that of the last event with steps, and else of the last scan or GPS. */
    float blind_s = ahead_s + (f->steps.sensor ? 0.0f : f->lag_s);
    if (blind_s > STALE_S) {
        refuse(out, SPOTFIX_REASON_STALE);
        return;
    }
    float growth_mps = f->reckoning.growth_mps, top_mps = f->reckoning.top_mps;
    if (f->still.parked) {
        spotfix__parked_fix(&f->still, out);
        growth_mps = 0.0f;
    } else if (f->guided) {
        spotfix__reckoned_fix(t, out);
    } else {
        summary cloud;
        spotfix__summarise(t, &cloud);
        spotfix__conclude(t, &cloud, out);
        if (!out->source) return;
        growth_mps = cloud.velocity_sigma_mps;
        top_mps = cloud.speed_mps;
        /* Particles that disagree on the direction get nowhere on average. */
        if (!f->steps.sensor) out->speed_mps = length(cloud.east_mps, cloud.north_mps);
    }
    catch_up(f, out);
    float speed_mps = out->speed_mps;
    spotfix__reckon_blind(out, f->steps.sensor ? WALKING_MPS : growth_mps,
                          maxf(top_mps, t->map_speed_mps), blind_s);
    out->speed_mps = speed_mps;
    bool stepped_since_scan = f->steps.sensor && f->steps.age_s + ahead_s < since_scan_s;
    if (stepped_since_scan) out->source = SPOTFIX_SOURCE_STEPS;
    if (since_scan_s > SETTLE_S) out->reason = SPOTFIX_REASON_STALE;
}

void spotfix__fused_save(const spotfix_tracker *t, spotfix_snapshot *snapshot)
{
    const fused *f = t->state;
    snapshot->level_offset_db = f->modem.offset_db;
    snapshot->step_scale = f->reckoning.scale;
    snapshot->compass_bias_deg = -f->reckoning.compass_offset_rad * (180 / PI);
    snapshot->gyro_bias_dps = -f->reckoning.drift_rad_s * (180 / PI);
}

void spotfix__fused_resume(spotfix_tracker *t, const spotfix_snapshot *snapshot,
                           const estimate *last)
{
    fused *f = t->state;
    reckoning *r = &f->reckoning;
    f->modem.offset_db = snapshot->level_offset_db;
    r->scale = snapshot->step_scale;
    r->compass_offset_rad = -snapshot->compass_bias_deg * (PI / 180);
    r->drift_rad_s = -snapshot->gyro_bias_dps * (PI / 180);
    if (!last->source) return;
    r->here = f->still.halt = *last;
    f->still.moves = 0;
    f->guided = true;
    f->guided_s = STALE_S;
}

/* Stillness: tells when the device is parked, and holds its fix while it is.
 *
 * Noise scatters a standing device's levels about their means; a move takes them away:
 *
 *     recent += RECENT_SHARE * (level - mean - recent)
 *     moved   = mean of recent^2 > MOVED_DB^2 + NOISE_SIGMAS^2 * its variance from noise alone
 *
 * The noise is measured by the differences between successive scans, to which a move adds little.
 */
#include "fused.h"

#define NOISE_ALLOWANCE (NOISE_SIGMAS * NOISE_SIGMAS * RECENT_SHARE / (2 - RECENT_SHARE))

static void restart_means(stillness *still)
{
    for (uint32_t i = 0; i < WATCHED_CELLS; i++)
        still->cells[i].count = still->cells[i].recent_db = 0.0f;
    still->missed_m = 0.0f;
}

void spotfix__stillness_reset(spotfix_tracker *t)
{
    stillness *still = &((fused *)t->state)->still;
    spotfix__clear(still, sizeof *still);
    still->cruise_mps = t->map_speed_mps;
    still->moves = JOURNEY;
}

static void follow_speed(stillness *still, float speed_mps)
{
    if (speed_mps > WALKING_MPS)
        still->cruise_mps += RECENT_SHARE * (speed_mps - still->cruise_mps);
}

/* The cell's record, which moves to the front. A new cell takes the one longest unheard. */
static watched_cell *bring_forward(stillness *still, uint32_t cell, bool *known)
{
    uint32_t at = 0;
    while (at < still->cell_count && still->cells[at].cell != cell) at++;
    *known = at < still->cell_count;
    if (!*known && still->cell_count < WATCHED_CELLS) still->cell_count++;
    if (!*known) at = still->cell_count - 1;
    watched_cell *record = &still->cells[at], found = *record;
    for (; record > still->cells; record--) record[0] = record[-1];
    *record = found;
    if (!*known) record->count = record->recent_db = 0.0f;
    record->cell = cell;
    return record;
}

static bool levels_moved(stillness *still, const match *heard, uint32_t count)
{
    float change_db = 0.0f, recent_db2 = 0.0f, noise_db2 = 0.0f, compared = 0.0f;
    bool known, new_lead = false;
    for (uint32_t i = 0; i < count; i++) {
        watched_cell *cell = bring_forward(still, heard[i].cell, &known);
        float dbm = heard[i].dbm, step_db = known && dbm != 0 ? dbm - cell->last_dbm : LOST_CELL_DB;
        new_lead |= i == 0 && !known;
        change_db += absf(step_db);
        cell->last_dbm = dbm;
        if (cell->count == 0) cell->mean_dbm = dbm;
        cell->recent_db += RECENT_SHARE * (dbm - cell->mean_dbm - cell->recent_db);
        cell->count += 1.0f;
        cell->mean_dbm += (dbm - cell->mean_dbm) / cell->count;
        if (!known) continue;
        recent_db2 += cell->recent_db * cell->recent_db;
        noise_db2 += 0.5f * step_db * step_db;
        compared += 1.0f;
    }
    still->change_db = change_db / (float)count;
    if (compared == 0) return true;
    /* The longer the levels have been steady, the longer the noise is averaged. */
    float scans = minf(2 / RECENT_SHARE + still->cells[count - 1].count, HABIT_SCANS);
    still->noise_db2 += (noise_db2 / compared - still->noise_db2) / scans;
    float allowed_db2 = NOISE_ALLOWANCE * minf(still->noise_db2, MAX_NOISE_DB * MAX_NOISE_DB);
    return new_lead || recent_db2 / compared > MOVED_DB * MOVED_DB + allowed_db2;
}

/* With no sensor to say when the move began, the particles make up the time it took to show. */
static void wake(fused *f)
{
    if (f->still.parked && !f->steps.sensor) f->lag_s += SETTLE_S;
    f->still.parked = false;
}

void spotfix__watch_levels(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    stillness *still = &f->still;
    const matched_scan *scan = &t->scan;
    if (!scan->heard) {
        still->unheard_m = f->guided ? 0.0f : still->unheard_m + f->cloud.speed_mps * elapsed_s;
        if (still->unheard_s > SETTLE_S && !f->steps.sensor && f->guided_s > OVERDUE_S) wake(f);
        return;
    }
    still->unheard_s = still->unheard_m = 0.0f;
    uint32_t count = scan->count < COMPARED_CELLS ? scan->count : COMPARED_CELLS;
    const match *lead = count ? scan->matches : &scan->unmatched;
    /* With no levels, only a sensor can show that the device still stands. */
    if (!levels_moved(still, lead, count ? count : 1) && (lead->dbm != 0 || f->steps.sensor)) {
        still->missed_m += still->cruise_mps * minf(elapsed_s, SETTLE_S);
        return;
    }
    wake(f);
    restart_means(still);
    spotfix__contradict_steps(t);
    if (!f->steps.sensor) still->standing_s = 0.0f;
    if (!f->guided) follow_speed(still, t->last.speed_mps);
    if (still->moves < JOURNEY) still->moves++;
    if (still->moves == JOURNEY) still->halt = t->last;
}

void spotfix__watch_gps(spotfix_tracker *t, const estimate *gps, float elapsed_s)
{
    fused *f = t->state;
    stillness *still = &f->still;
    bool followed = still->halt.source == SPOTFIX_SOURCE_GPS;
    bool stands = followed && apart_m(gps, &still->halt) <= STANDING_GPS_M;
    still->moves = 0;
    if (stands && !f->steps.sensor) still->standing_s += elapsed_s;
    if (stands) return;
    if (followed && gps->speed_mps > WALKING_MPS) spotfix__contradict_steps(t);
    if (!f->steps.sensor) still->standing_s = 0.0f;
    follow_speed(still, gps->speed_mps);
    still->halt = *gps;
    still->missed_m = 0.0f;
    still->parked = false;
}

void spotfix__watch_steps(spotfix_tracker *t)
{
    fused *f = t->state;
    stillness *still = &f->still;
    restart_means(still);
    follow_speed(still, f->steps.speed_mps);
    still->standing_s = 0.0f;
    still->parked = false;
    still->moves = JOURNEY;
    refuse(&still->halt, SPOTFIX_REASON_NONE);
}

void spotfix__consider_parking(spotfix_tracker *t, const estimate *fix)
{
    fused *f = t->state;
    stillness *still = &f->still;
    if (!fix->source) return;
    float strayed_m = still->halt.source ? apart_m(fix, &still->halt) : 0.0f;
    /* Where the map itself has steady levels, as under a repeater, the particles keep going. */
    if (strayed_m > PARK_M) {
        still->halt = *fix;
        still->moves = JOURNEY;
        still->missed_m = strayed_m = 0.0f;
    }
    bool shown = still->standing_s >= SETTLE_S && f->steps.cut_off_mps == 0;
    /* On a winding way the levels can scatter about their means too, but more widely. */
    bool steady = still->missed_m >= PARK_M && still->noise_db2 < MAX_NOISE_DB * MAX_NOISE_DB;
    bool inferred = steady && strayed_m < STRAYED_SHARE * still->missed_m;
    if (!shown && !inferred) return;
    /* Scans that only repeat have led the particles astray, so go back to where it was known. */
    bool rewind = still->moves < JOURNEY && still->halt.source;
    if (!rewind) still->halt = *fix;
    still->halt.speed_mps = 0.0f;
    /* The levels settle before the device does, so with no rewind it is nearer the particles. */
    float covered_m = shown ? 0.0f : rewind ? strayed_m : COVERED_SHARE * strayed_m;
    still->parked_radius_m = maxf(still->halt.radius_m, covered_m);
    still->parked = true;
    still->parked_s = 0.0f;
    still->moves = 0;
    f->steps.cut_off_mps = 0.0f;
    f->steps.stuck = false;
    if (!rewind || f->steps.sensor) return;
    f->guided = true;
    f->reckoning.here = still->halt;
    f->reckoning.here.speed_mps = -1.0f;
}

void spotfix__parked_fix(const stillness *still, estimate *out)
{
    *out = still->halt;
    out->radius_m = still->parked_radius_m + minf(WALKING_MPS * still->parked_s, CREEP_M);
    if (out->source == SPOTFIX_SOURCE_GPS) out->source = SPOTFIX_SOURCE_MAP;
}

/* Update: weighs the particles by the likelihood of a scan at their spots.
 *
 *     score = sum over the cells heard of  log(MISFIT_FLOOR + sqrt(P(heard)) * t(level))
 *           + UNHEARD_POWER * sum over the others of  log(1 - P(heard))
 *           + log(SERVING_FLOOR + P(serves) * (MISFIT_FLOOR + t(timing advance)))
 *     weight *= 1 + exp(temper * (score - OUTLIER_SCORE))
 *
 * t is Student's, with three degrees of freedom. The root of P(heard) is taken because the cells
 * that are heard change more slowly than their levels. Scores are cached by the block of spots.
 */
#include "fused.h"

#define NO_BLOCK 0xFFFFFFFFu

static uint32_t scored_cells(const spotfix_tracker *t)
{
    const fused *f = t->state;
    uint32_t most = f->modem.unmapped && t->scan.lead_serves ? 1 : SCORED_CELLS;
    return t->scan.count < most ? t->scan.count : most;
}

void spotfix__begin_scoring(spotfix_tracker *t)
{
    fused *f = t->state;
    for (uint32_t i = 0; i < scored_cells(t); i++)
        f->heard[i] = spotfix__patches(t->map, HEAR, t->scan.matches[i].cell);
    f->served = spotfix__patches(t->map, SERV, t->scan.matches[0].cell);
    for (uint32_t slot = 0; slot < f->score_slots; slot++) f->scored[slot] = NO_BLOCK - slot;
}

float spotfix__outlier_score(const fused *f)
{
    return OUTLIER_SCORE - PREDICTED_ALLOWANCE * f->cloud.predicted;
}

/* `excused` gathers the part of each spot's silence that belongs to cells that were heard. */
INLINE void score_level(const modem_state *modem, const uint8_t *restrict patch, float heard_dbm,
                        float *restrict product, float *restrict excused,
                        block_score *restrict out)
{
    const float dbm = heard_dbm - modem->offset_db, measured = heard_dbm < 0 ? 1.0f : 0.0f;
    const float added_variance = OFFSET_VARIANCES * modem->offset_variance + LEAST_SPREAD;
    patch_rows rows;
    widen_patch(&rows, patch);
    EACH_LANE {
        float detect = rows.probability[lane] * (1.0f / 255);
        float spread = rows.spread[lane] * (1.0f / SPREAD_UNIT);
        float known = minf(rows.spread[lane], measured);
        float precision = 1.0f / (spread * spread + added_variance);
        float residual = dbm - level_dbm(rows.mean[lane]);
        float tail = 1.0f / (1.0f + residual * residual * precision);
        float density = LEVEL_PEAK_DB * root(precision) * tail * tail;
        float fit = root(detect) * (known * density + (1 - known) * NO_LEVEL_FIT);
        product[lane] *= MISFIT_FLOOR + fit;
        excused[lane] *= 1.0f - detect * (DETECT_SPAN / (1.0f - DETECT_FLOOR));
        float curvature = known * fit / (MISFIT_FLOOR + fit) * tail * precision * 4;
        out->slope[lane] += curvature * residual;
        out->curvature[lane] += curvature;
    }
}

INLINE void score_serving(const spotfix_tracker *t, uint32_t block, float *restrict product)
{
    const fused *f = t->state;
    /* A modem that reports no neighbours has only this term to tell where other cells serve. */
    const float neighbours = f->modem.unmapped ? 0.0f : minf(f->modem.heard, 1.0f);
    const float floor = neighbours * SERVING_FLOOR + (1.0f - neighbours) * LONE_SERVING_FLOOR;
    const uint8_t *restrict patch = find_patch(f->served, block);
    if (!patch) {
        EACH_LANE product[lane] *= floor;
        return;
    }
    const float ta = t->scan.ta, measured = ta >= 0 ? 1.0f : 0.0f;
    const float peak = TA_PEAK_STEPS + PREDICTED_TA_PEAK * f->cloud.predicted;
    patch_rows rows;
    widen_patch(&rows, patch);
    EACH_LANE {
        float known = minf(rows.spread[lane], measured);
        float per_step = 1.0f / maxf(rows.spread[lane] * (1.0f / SPREAD_UNIT), LEAST_SPREAD);
        float z = (ta - ta_steps(rows.mean[lane])) * per_step;
        float tail = 1.0f / (1.0f + z * z * (1.0f / 3));
        float fit = known * (MISFIT_FLOOR + peak * per_step * tail * tail) + 1 - known;
        product[lane] *= floor + rows.probability[lane] * (1.0f / 255) * fit;
    }
}

INLINE void score_block_lanes(spotfix_tracker *t, uint32_t block, block_score *restrict out)
{
    const fused *f = t->state;
    float product[LANES], excused[LANES], absent = 1.0f;
    EACH_LANE product[lane] = excused[lane] = 1.0f, out->slope[lane] = out->curvature[lane] = 0.0f;
    for (uint32_t i = 0, count = scored_cells(t); i < count; i++) {
        const uint8_t *patch = find_patch(f->heard[i], block);
        if (patch) score_level(&f->modem, patch, t->scan.matches[i].dbm, product, excused, out);
        else absent *= MISFIT_FLOOR;
    }
    if (t->scan.lead_serves) score_serving(t, block, product);
    const uint8_t *restrict silence = plane(t->map, SILENCE) + 2 * (size_t)block * LANES;
    const float unheard_power = UNHEARD_POWER * f->modem.reported;
    EACH_LANE out->score[lane] = (float)(int32_t)read_u16(silence + 2 * lane) * (1.0f / SUM_UNIT);
    EACH_LANE out->score[lane] = logarithm(product[lane] * absent) -
                                 unheard_power * (out->score[lane] + logarithm(excused[lane]));
}
VECTORISED(score_block, (spotfix_tracker *t, uint32_t block, block_score *out), (t, block, out))

INLINE const block_score *cached_score(spotfix_tracker *t, fused *f, uint32_t block)
{
    uint32_t slot = block & (f->score_slots - 1);
    if (f->scored[slot] != block) {
        f->scored[slot] = block;
        score_block(t, block, &f->scores[slot]);
    }
    return &f->scores[slot];
}

const block_score *spotfix__score_block(spotfix_tracker *t, uint32_t block)
{
    return cached_score(t, t->state, block);
}

typedef struct {
    float slope[LANES], curvature[LANES], slope2[LANES];
} weighted_sums;

INLINE void weigh_lanes(spotfix_tracker *t, pack *restrict p, float temper,
                        weighted_sums *restrict sums)
{
    fused *f = t->state;
    float *score = f->gathered.values[0], *slope = f->gathered.values[1];
    float *curvature = f->gathered.values[2];
    const float outlier = spotfix__outlier_score(f);
    /* Only steps with a direction can lead a particle where there is no path. */
    const float off_path =
        has_direction(&f->steps) ? spotfix__off_map_score(t) - OFF_PATH_PENALTY : outlier;
    EACH_PARTICLE {
        if (p->spot[i] < 0) {
            score[i] = off_path;
            slope[i] = curvature[i] = 0.0f;
            continue;
        }
        const block_score *block = cached_score(t, f, (uint32_t)p->spot[i] / LANES);
        uint32_t lane = (uint32_t)p->spot[i] % LANES;
        score[i] = block->score[lane];
        slope[i] = block->slope[lane];
        curvature[i] = block->curvature[lane];
    }
    EACH_PARTICLE
        p->weight[i] *= 1.0f + exponential(minf(temper * (score[i] - outlier), MAX_EXPONENT));
    for (int i = 0; i < PACK; i += LANES) EACH_LANE {
        float weight = p->weight[i + lane];
        sums->slope[lane] += weight * slope[i + lane];
        sums->curvature[lane] += weight * curvature[i + lane];
        sums->slope2[lane] += weight * slope[i + lane] * slope[i + lane];
    }
}
VECTORISED(weigh, (spotfix_tracker *t, pack *p, float temper, weighted_sums *sums),
           (t, p, temper, sums))

void spotfix__update(spotfix_tracker *t, float temper, scan_fit *fit)
{
    fused *f = t->state;
    weighted_sums sums;
    zero(sums.slope), zero(sums.curvature), zero(sums.slope2);
    EACH_PACK weigh(t, p, temper, &sums);
    fit->evidence = spotfix__normalise(t);
    fit->score = spotfix__outlier_score(f) + logarithm(maxf(fit->evidence - 1.0f, 1e-4f)) / temper;
    fit->slope = lane_sum(sums.slope) / fit->evidence;
    fit->curvature = lane_sum(sums.curvature) / fit->evidence;
    fit->slope_variance = lane_sum(sums.slope2) / fit->evidence - fit->slope * fit->slope;
}

/* A modem can fall silent anywhere, so silence favours silent spots and ranks no others. */
float spotfix__update_silent(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    float favour = exponential(minf(elapsed_s / OVERDUE_S, 1.0f)), silent = 0.0f;
    EACH_PACK EACH_PARTICLE {
        const uint32_t heard = (uint32_t)(SILENT_ENERGY * SUM_UNIT);
        if (p->spot[i] < 0 || wide(t->map, ENERGY, (uint32_t)p->spot[i]) >= heard) continue;
        p->weight[i] *= favour;
        silent += p->weight[i];
    }
    return silent / spotfix__normalise(t);
}

/* The likelihood of a scan at a spot, worked out for a block at a time and cached. */
#include "fused.h"

#define NO_BLOCK 0xFFFFFFFFu

static uint32_t scored_cells(const matched_scan *scan)
{
    return scan->count < SCORED_CELLS ? scan->count : SCORED_CELLS;
}

void spotfix__begin_scoring(spotfix_tracker *t)
{
    fused *f = t->state;
    for (uint32_t i = 0; i < scored_cells(&t->scan); i++)
        f->heard[i] = spotfix__patches(t->map, HEAR, t->scan.matches[i].cell);
    f->served = spotfix__patches(t->map, SERV, t->scan.matches[0].cell);
    for (uint32_t slot = 0; slot < f->score_slots; slot++) f->scored[slot] = NO_BLOCK - slot;
}

float spotfix__off_map_score(const spotfix_tracker *t)
{
    const fused *f = t->state;
    const matched_scan *scan = &t->scan;
    float serving = scan->lead_serves ? OFF_SERVING_KNOWN : OFF_SERVING_UNKNOWN;
    return OFF_BASE + OFF_PER_KNOWN * (float)scored_cells(scan) +
           OFF_PER_UNKNOWN * unknown_cells(scan) + (scan->has_serving ? serving : 0.0f) -
           PREDICTED_ALLOWANCE * f->predicted;
}

/* Per cell heard: floor + sqrt(P(detection)) t(level), with Student's t of three degrees of
 * freedom. The root is because which cells are heard changes more slowly than their levels.
 * The spot's silence then loses the share of the cells that were heard after all. */
INLINE void score_block_lanes(spotfix_tracker *t, uint32_t block, block_score *restrict out)
{
    const fused *f = t->state;
    const matched_scan *scan = &t->scan;
    float product[LANES], excused[LANES], absent = 1.0f;
    patch_rows rows;
    EACH_LANE product[lane] = excused[lane] = 1.0f, out->slope[lane] = out->curvature[lane] = 0.0f;
    for (uint32_t i = 0; i < scored_cells(scan); i++) {
        const uint8_t *restrict patch = find_patch(f->heard[i], block);
        if (!patch) {
            absent *= HEARD_FLOOR;
            continue;
        }
        float dbm = scan->matches[i].dbm - f->offset_db, doubt = OFFSET_DOUBT * f->offset_variance;
        float measured = scan->matches[i].dbm < 0 ? 1.0f : 0.0f;
        widen_patch(&rows, patch);
        EACH_LANE {
            float detect = rows.probability[lane] * (1.0f / 255);
            float spread = rows.spread[lane] * (1.0f / SPREAD_UNIT);
            float known = minf(spread * SPREAD_UNIT, measured);
            float precision = 1.0f / (spread * spread + doubt + 0.25f);
            float residual = dbm - level_dbm(rows.mean[lane]);
            float tail = 1.0f / (1.0f + residual * residual * precision * LEVEL_TAIL);
            float peak = LEVEL_PEAK_DB * root(precision);
            float fit = root(detect) * (known * peak * tail * tail + 1 - known);
            product[lane] *= HEARD_FLOOR + fit;
            excused[lane] *= 1.0f - detect * (DETECT_SPAN / (1.0f - DETECT_FLOOR));
            float firmness =
                known * fit / (HEARD_FLOOR + fit) * tail * precision * (4 * LEVEL_TAIL);
            out->slope[lane] += firmness * residual;
            out->curvature[lane] += firmness;
        }
    }
    const uint8_t *restrict patch = scan->lead_serves ? find_patch(f->served, block) : NULL;
    if (patch) {
        float measured = scan->ta >= 0 ? 1.0f : 0.0f, ta = scan->ta;
        float peak = TA_PEAK_STEPS + PREDICTED_TA_PEAK * f->predicted;
        widen_patch(&rows, patch);
        EACH_LANE {
            float spread = rows.spread[lane] * (1.0f / SPREAD_UNIT);
            float known = minf(spread * SPREAD_UNIT, measured);
            float per_step = 1.0f / maxf(spread, 0.25f);
            float z = (ta - ta_steps(rows.mean[lane])) * per_step;
            float tail = 1.0f / (1.0f + z * z * (1.0f / 3));
            float fit = known * (TA_FLOOR + peak * per_step * tail * tail) + 1 - known;
            product[lane] *= SERVING_FLOOR + rows.probability[lane] * (1.0f / 255) * fit;
        }
    } else if (scan->lead_serves) {
        absent *= SERVING_FLOOR;
    }
    const uint8_t *restrict silence = plane(t->map, SILENCE) + 2 * (size_t)block * LANES;
    EACH_LANE out->score[lane] = (float)(int32_t)read_u16(silence + 2 * lane) * (1.0f / SUM_UNIT);
    EACH_LANE out->score[lane] = logarithm(product[lane] * absent) -
                                 UNHEARD_POWER * (out->score[lane] + logarithm(excused[lane]));
    float *passes = product;
    widen(passes, plane(t->map, EVIDENCE) + block * LANES);
    EACH_LANE
        out->score[lane] += POPULAR * (clampf(passes[lane] * (1.0f / EVIDENCE_UNIT), 0.5f, 3) - 2);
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

/* sums[0] and [1] gather the weighted slope and curvature, and [2] the weighted slope squared. */
INLINE void weigh_pack_lanes(spotfix_tracker *t, pack *restrict p, float temper, float off_map,
                             float (*restrict sums)[LANES])
{
    fused *f = t->state;
    float(*rows)[PACK] = f->gathered.values;
    EACH_PARTICLE {
        if (p->spot[i] < 0) {
            rows[0][i] = off_map + (f->stepping ? STEP_OFF_LOOSE : OFF_LOOSE);
            rows[1][i] = rows[2][i] = 0.0f;
            continue;
        }
        const block_score *block = cached_score(t, f, (uint32_t)p->spot[i] / LANES);
        uint32_t lane = (uint32_t)p->spot[i] % LANES;
        rows[0][i] = block->score[lane];
        rows[1][i] = block->slope[lane];
        rows[2][i] = block->curvature[lane];
    }
    EACH_PARTICLE
        p->weight[i] *= OUTLIER + exponential(clampf(temper * (rows[0][i] - off_map), -30, 30));
    for (int i = 0; i < PACK; i += LANES) EACH_LANE {
        float weight = p->weight[i + lane], slope = rows[1][i + lane];
        sums[0][lane] += weight * slope;
        sums[1][lane] += weight * rows[2][i + lane];
        sums[2][lane] += weight * slope * slope;
    }
}
VECTORISED(weigh_pack,
           (spotfix_tracker *t, pack *p, float temper, float off_map, float (*sums)[LANES]),
           (t, p, temper, off_map, sums))

float spotfix__update(spotfix_tracker *t, float temper)
{
    fused *f = t->state;
    float sums[3][LANES], off_map = spotfix__off_map_score(t);
    zero(sums[0]), zero(sums[1]), zero(sums[2]);
    for (uint32_t k = 0; k < f->pack_count; k++) weigh_pack(t, &f->packs[k], temper, off_map, sums);
    float evidence = spotfix__normalise(t);

    /* One Kalman step on the offset. What the particles disagree on tells nothing about it. */
    float slope = lane_sum(sums[0]) / evidence, curvature = lane_sum(sums[1]) / evidence;
    float disagreement = lane_sum(sums[2]) / evidence - slope * slope;
    float gain = OFFSET_GAIN * temper * (1.0f - 0.7f * f->off_map);
    /* A wrong place can mimic a wrong offset for a while, so no scan may settle much. */
    float learned = f->offset_variance * gain * maxf(curvature - disagreement, 0.0f);
    f->offset_variance /= 1.0f + minf(learned, OFFSET_SETTLING);
    /* Mostly the modem is the survey's, so a small offset is drawn back to none. */
    float small = 1.0f / (1.0f + f->offset_db * f->offset_db / (OFFSET_PULL_DB * OFFSET_PULL_DB));
    f->offset_db -= f->offset_db * OFFSET_PULL * minf(temper, 1.0f) * small * small;
    float move = f->offset_variance * gain;
    f->offset_db = clampf(f->offset_db + slope * move / (1.0f + move * curvature), -25.0f, 25.0f);
    return evidence;
}

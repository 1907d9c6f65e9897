/* The discrete Bayes filter of Khalaf-Allah and Kyamakya, "Bayesian Mobile Location in Cellular
 * Networks". Each scan stands alone, and only the best few candidates are kept. */
#include "bayes_model.h"
#include "tracker.h"
#include "vector.h"

#ifndef SPOTFIX_NO_BAYES

enum { LISTED = 64 /* of 255: detected this often, a cell is on a spot's list */ };

enum candidates { OUTSIDERS, IN_TA_RING, SERVED, HEARD };

typedef struct {
    uint32_t spots[AVERAGED]; /* the best, by falling weight */
    float weights[AVERAGED];
    uint32_t count;
    float total;
    float moments[4][LANES]; /* of weight^8: 1, x, y and x^2 + y^2, about the lead cell */
    float weight[LANES], misfit[LANES], bonus[LANES];
    uint32_t serving, previous; /* cells, from 1; 0 is none */
    float since_handover_s;
    patches heard[SPOTFIX_MAX_CELLS];
} bayes;

size_t spotfix__bayes_size(void) { return sizeof(bayes); }

/* Sets `weight` to the prior in the lanes that are candidates. A surveyed spot has no single
 * serving cell, so it belongs a little less to a cell that seldom serves it. */
INLINE void choose(const spotfix_tracker *t, bayes *restrict b, enum candidates kind,
                   const uint8_t *restrict patch)
{
    float least = kind == HEARD ? 0.5f : 255 * SERVED_SHARE, ta = t->scan.ta;
    patch_rows rows;
    widen_patch(&rows, patch);
    EACH_LANE {
        float share = rows.probability[lane], prior = root(root(share * (1.0f / 255)));
        b->weight[lane] = share > least ? prior : 0.0f;
    }
    /* Outsiders come from the previous cell's patches, but the TA is the new cell's. */
    const uint8_t *ring = kind == IN_TA_RING ? patch : NULL;
    if (kind == OUTSIDERS && ta >= 0)
        ring = find_patch(spotfix__patches(t->map, SERV, t->scan.matches[0].cell), read_u32(patch));
    if (ring) widen_patch(&rows, ring);
    if (ring) EACH_LANE {
        float spread = rows.spread[lane] / SPREAD_UNIT;
        float off = absf(ta_steps(rows.mean[lane]) - ta);
        bool inside = (spread == 0) | (off <= 0.5f + TA_RING_SIGMAS * spread);
        b->weight[lane] = inside ? b->weight[lane] : 0.0f;
    }
    if (kind == OUTSIDERS) {
        const uint8_t *near = find_patch(b->heard[0], read_u32(patch));
        EACH_LANE
            b->weight[lane] = near && near[PROBABILITY + lane] >= LISTED ? b->weight[lane] : 0;
    }
}

/* w = w_MM + w_ND + w_SN (9). The level term (10) is taken as the geometric mean of its factors
 * over their peak, which puts it on the bonuses' scale. */
INLINE void weigh(const spotfix_tracker *t, bayes *restrict b, uint32_t block)
{
    const matched_scan *scan = &t->scan;
    float third[LANES], seventh[LANES];
    patch_rows rows;
    widen(third, plane(t->map, THIRD) + block * LANES);
    widen(seventh, plane(t->map, SEVENTH) + block * LANES);
    const float unlisted = UNLISTED_SIGMAS * UNLISTED_SIGMAS;
    zero(b->misfit), zero(b->bonus);
    for (uint32_t i = 0; i < scan->count; i++) {
        const uint8_t *restrict patch = find_patch(b->heard[i], block);
        if (!patch) {
            EACH_LANE b->misfit[lane] += unlisted;
            continue;
        }
        float dbm = scan->matches[i].dbm, measured = dbm < 0 ? 1.0f : 0.0f;
        float degree = i >= scan->lead_serves ? DEGREE_BONUS : 0.0f;
        float strongest = i == scan->lead_serves ? STRONGEST_BONUS : 0.0f;
        widen_patch(&rows, patch);
        EACH_LANE {
            float probability = rows.probability[lane], mean = rows.mean[lane];
            float z = (dbm - level_dbm(mean)) / LEVEL_SIGMA_DB;
            float z2 = rows.spread[lane] > 0 ? measured * z * z : 0.0f;
            b->misfit[lane] += probability > 0 ? z2 : unlisted;
            float earned = (mean <= seventh[lane] ? degree : 0.0f) +
                           (mean <= third[lane] ? strongest : 0.0f);
            b->bonus[lane] += probability >= LISTED ? earned : 0.0f;
        }
    }
    float per_cell = -0.5f / (float)scan->count;
    EACH_LANE b->weight[lane] *= exponential(per_cell * b->misfit[lane]) + b->bonus[lane];
}

INLINE void keep(const spotfix_map *map, bayes *restrict b, uint32_t block, const uint8_t *lead)
{
    float x0 = read_f32(lead + CELL_X), y0 = read_f32(lead + CELL_Y);
    float east[LANES], north[LANES], size_m = map->spot_size_m;
    uint32_t columns[LANES], rows[LANES];
    widen(east, plane(map, EAST) + block * LANES);
    widen(north, plane(map, NORTH) + block * LANES);
    EACH_LANE {
        columns[lane] = wide(map, COLUMN, block * LANES + (uint32_t)lane);
        rows[lane] = wide(map, ROW, block * LANES + (uint32_t)lane);
    }
    EACH_LANE {
        float x = grid_metres(columns[lane], east[lane], size_m) - x0;
        float y = grid_metres(rows[lane], north[lane], size_m) - y0;
        float w = b->weight[lane] > 0 ? maxf(b->weight[lane], LEAST_WEIGHT) : 0.0f;
        w *= w, w *= w, w *= w;
        b->moments[0][lane] += w;
        b->moments[1][lane] += w * x;
        b->moments[2][lane] += w * y;
        b->moments[3][lane] += w * (x * x + y * y);
    }
    b->total += lane_sum(b->weight);
    for (uint32_t lane = 0; lane < LANES; lane++) {
        float weight = b->weight[lane];
        if (weight <= (b->count == AVERAGED ? b->weights[AVERAGED - 1] : 0.0f)) continue;
        uint32_t at = b->count < AVERAGED ? b->count++ : AVERAGED - 1;
        for (; at > 0 && b->weights[at - 1] < weight; at--) {
            b->weights[at] = b->weights[at - 1];
            b->spots[at] = b->spots[at - 1];
        }
        b->weights[at] = weight;
        b->spots[at] = block * LANES + lane;
    }
}

INLINE void try_candidates_lanes(spotfix_tracker *t, enum candidates kind)
{
    bayes *b = t->state;
    uint32_t lead = t->scan.matches[0].cell;
    patches list = spotfix__patches(t->map, kind == HEARD ? HEAR : SERV,
                                    kind == OUTSIDERS ? b->previous - 1 : lead);
    for (uint32_t i = 0; i < list.count; i++) {
        const uint8_t *patch = patch_at(list, i);
        choose(t, b, kind, patch);
        if (lane_sum(b->weight) == 0) continue;
        weigh(t, b, read_u32(patch));
        keep(t->map, b, read_u32(patch), cell_record(t->map, lead));
    }
}
VECTORISED(try_candidates, (spotfix_tracker *t, enum candidates kind), (t, kind))

/* The trimmed average (13). The radius comes from how all good candidates lie about it. */
static void average(const spotfix_tracker *t, const bayes *b, estimate *out)
{
    const spotfix_map *map = t->map;
    const uint8_t *lead = cell_record(map, t->scan.matches[0].cell);
    float x_m = 0.0f, y_m = 0.0f, sum = lane_sum(b->moments[0]);
    for (uint32_t i = 0; i < b->count; i++) {
        x_m += spot_x(map, b->spots[i]) / (float)b->count;
        y_m += spot_y(map, b->spots[i]) / (float)b->count;
    }
    /* Predicted levels change so smoothly that the best few spots are all one place. */
    bool surveyed = plane(map, EVIDENCE)[b->spots[0]];
    if (!surveyed) {
        x_m = read_f32(lead + CELL_X) + lane_sum(b->moments[1]) / sum;
        y_m = read_f32(lead + CELL_Y) + lane_sum(b->moments[2]) / sum;
    }
    float x = x_m - read_f32(lead + CELL_X), y = y_m - read_f32(lead + CELL_Y);
    float square = lane_sum(b->moments[3]) / sum + x * x + y * y -
                   2 * (x * lane_sum(b->moments[1]) + y * lane_sum(b->moments[2])) / sum;
    float spread_m = root(maxf(square, 0)) + MARGIN_SPOTS * map->spot_size_m;
    float radius_m = tuned(map, TUNE_BAYES_SCALE) * spread_m;
    place(out, x_m, y_m, length(radius_m, placement_m(map, b->spots[0])), surveyed);
    if (serving_unknown(&t->scan)) out->reason = SPOTFIX_REASON_UNKNOWN_SERVING;
}

void spotfix__bayes_scan(spotfix_tracker *t, float elapsed_s, estimate *out)
{
    bayes *b = t->state;
    const matched_scan *scan = &t->scan;
    uint32_t serving = scan->lead_serves ? scan->matches[0].cell + 1 : 0;
    b->since_handover_s += elapsed_s;
    if (serving != b->serving) {
        b->previous = b->serving;
        b->serving = serving;
        b->since_handover_s = 0.0f;
    }
    b->count = 0;
    b->total = 0.0f;
    for (int i = 0; i < 4; i++) zero(b->moments[i]);
    for (uint32_t i = 0; i < scan->count; i++)
        b->heard[i] = spotfix__patches(t->map, HEAR, scan->matches[i].cell);

    if (serving && b->previous && b->since_handover_s <= HANDOVER_S &&
        elapsed_s <= HANDOVER_GAP_S && !(t->config.flags & SPOTFIX_NO_OUTSIDERS))
        try_candidates(t, OUTSIDERS);
    if (serving && !b->count && scan->ta >= 0) try_candidates(t, IN_TA_RING);
    if (serving && !b->count) try_candidates(t, SERVED);
    if (scan->count && !b->count) try_candidates(t, HEARD);
    if (b->count) average(t, b, out);
    else spotfix__cell_scan(t, out);
}

size_t spotfix__bayes_belief(const spotfix_tracker *t, uint32_t *spots, float *probabilities,
                             size_t capacity)
{
    const bayes *b = t->state;
    for (size_t i = 0; i < b->count && i < capacity; i++) {
        spots[i] = b->spots[i];
        probabilities[i] = b->weights[i] / b->total;
    }
    return b->count;
}

#endif

/* Resample and inject: moves particles to where the weight is, and draws new ones from the scan.
 *
 * Resampling is systematic, by the root of the weight. The other root stays as the weight, so the
 * belief is unchanged and a weak hypothesis keeps some particles. New particles are drawn from the
 * lead cell's spots, by  (1 + DWELL_PRIOR * P(halt)) * exp(temper * (score - OUTLIER_SCORE)).
 */
#include "fused.h"

INLINE float *scratch_at(const fused *f, uint32_t n)
{
    return &f->packs[n / PACK].scratch[n % PACK];
}

/* The count follows the uncertainty. A larger buffer also raises the least count. */
uint32_t spotfix__packs_wanted(const fused *f)
{
    float capacity = (float)f->capacity, least = maxf(LEAST_PACKS, capacity / LEAST_ONE_IN);
    float for_spread = least / LEAST_PACKS * PARTICLES_PER_M / PACK * f->cloud.spread_m;
    float wanted = maxf(maxf(least, for_spread), f->off_map * capacity / OFF_MAP_ONE_IN);
    return (uint32_t)minf(wanted, capacity);
}

static void copy_particle(const fused *f, uint32_t to, uint32_t from)
{
    pack *a = &f->packs[to / PACK];
    const pack *b = &f->packs[from / PACK];
    uint32_t i = to % PACK, j = from % PACK;
    a->x_m[i] = b->x_m[j];
    a->y_m[i] = b->y_m[j];
    a->east[i] = b->east[j];
    a->north[i] = b->north[j];
    a->speed_mps[i] = b->speed_mps[j];
    a->pace[i] = b->pace[j];
    a->weight[i] = b->weight[j];
    a->spot[i] = b->spot[j];
}

INLINE void root_weights_lanes(spotfix_tracker *t, float *total)
{
    fused *f = t->state;
    float sums[LANES];
    zero(sums);
    EACH_PACK for (int i = 0; i < PACK; i += LANES)
        EACH_LANE sums[lane] += p->weight[i + lane] = root(p->weight[i + lane]);
    *total = lane_sum(sums);
}
VECTORISED(root_weights, (spotfix_tracker *t, float *total), (t, total))

/* Leaves each particle's number of copies in the scratch row, and each copy's weight. */
static void count_copies(spotfix_tracker *t, uint32_t kept)
{
    fused *f = t->state;
    float total;
    root_weights(t, &total);
    float rate = (float)kept / total, per_copy = total / (float)kept;
    float position = uniform(next_key(f));
    uint32_t drawn = 0;
    EACH_PACK EACH_PARTICLE {
        position += p->weight[i] * rate;
        uint32_t reached = (uint32_t)(int32_t)minf(position, (float)kept);
        p->scratch[i] = (float)(int32_t)(reached - drawn);
        p->weight[i] = reached > drawn ? p->weight[i] * per_copy : 0.0f;
        drawn = reached;
    }
}

void spotfix__resample(spotfix_tracker *t, uint32_t pack_count, uint32_t kept)
{
    fused *f = t->state;
    uint32_t before = f->alive && kept ? f->pack_count : 0, vacant = 0;
    if (before) count_copies(t, kept);
    for (pack *p = f->packs + before; p < f->packs + pack_count; p++)
        EACH_PARTICLE p->weight[i] = p->scratch[i] = 0.0f;
    /* In place: a particle stays as its own first copy, unless its pack goes out of use. */
    for (uint32_t n = 0; n < before * PACK; n++)
        for (float copies = *scratch_at(f, n); copies > (n < pack_count * PACK); copies--) {
            while (*scratch_at(f, vacant) > 0) vacant++;
            copy_particle(f, vacant++, n);
        }
    f->pack_count = pack_count;
    f->resampled_s = 0.0f;
}

/* From a stroll to a motorway, evenly on a log scale. */
static float any_speed_mps(float share)
{
    return exponential(ANY_SPEED_SPAN * share + ANY_SPEED_LEAST);
}

void spotfix__start_speed(const spotfix_tracker *t, pack *p, int i, uint32_t key, float speed_mps,
                          float halted_share)
{
    const fused *f = t->state;
    uint32_t bits = random_bits(key, SPEED_ROW, i);
    float stored = p->spot[i] < 0 ? 0.0f : plane(t->map, SPEED)[p->spot[i]];
    float usual_mps = usual_speed_mps(stored, t->map_speed_mps);
    float pace = uniform(bits) < USUAL_PACE_SHARE ? 1.0f + 0.5f * PACE_BASIN * noise(bits >> 16)
                                                  : any_speed_mps(uniform(bits >> 16)) / usual_mps;
    /* A known speed may be that of a car braking, so some particles aim at another. */
    if (speed_mps < STANDING_MPS) speed_mps = pace * usual_mps;
    else if (i % OTHER_PACE_ONE_IN) pace = speed_mps / usual_mps;
    bool halted = uniform(random_bits(key, 1, i) >> 16) < halted_share;
    p->pace[i] = halted ? -absf(pace) : absf(pace);
    p->speed_mps[i] = halted ? 0.0f : absf(speed_mps);
    if (f->steps.sensor) spotfix__start_stepping(f, p, i, key);
}

static void start_at_spot(spotfix_tracker *t, pack *p, int i, uint32_t spot, uint32_t key)
{
    const spotfix_map *map = t->map;
    uint32_t bits = random_bits(key, 0, i);
    bool on_axis = uniform(bits) * 255 < plane(map, STRAIGHTNESS)[spot];
    float way = uniform(bits >> 16);
    float turns = on_axis ? plane(map, AXIS)[spot] / 512.0f + (way < 0.5f ? 0.0f : 0.5f) : way;
    float along_m = (uniform(random_bits(key, 1, i)) - 0.5f) * map->spot_size_m;
    p->east[i] = sine(turns);
    p->north[i] = cosine(turns);
    p->x_m[i] = spot_x(map, spot) + along_m * p->east[i];
    p->y_m[i] = spot_y(map, spot) + along_m * p->north[i];
    p->spot[i] = (int32_t)spot;
    spotfix__start_speed(t, p, i, key, -1.0f, plane(map, STOP)[spot] * (HALTED_AT_STOP / 255));
}

/* The blocks to draw from: the lead cell's, thinned evenly to what the scratch rows hold. */
typedef struct {
    patches list;
    uint32_t first, stride, count;
    float total, prior; /* their summed posterior, and their summed prior */
} proposal;

INLINE void score_proposal_lanes(spotfix_tracker *t, proposal *from, float temper)
{
    fused *f = t->state;
    float outlier = spotfix__outlier_score(f), totals[LANES], priors[LANES], stop[LANES];
    zero(totals), zero(priors);
    for (uint32_t k = 0; k < from->count; k++) {
        const uint8_t *restrict patch = patch_at(from->list, from->first + k * from->stride);
        const float *restrict score = spotfix__score_block(t, read_u32(patch))->score;
        float *restrict posterior = scratch_at(f, k * LANES);
        widen(posterior, patch + PROBABILITY);
        widen(stop, plane(t->map, STOP) + read_u32(patch) * LANES);
        EACH_LANE {
            float prior = minf(posterior[lane], 1.0f) * (1.0f + stop[lane] * (DWELL_PRIOR / 255));
            float exponent = clampf(temper * (score[lane] - outlier), -MAX_EXPONENT, MAX_EXPONENT);
            posterior[lane] = prior * exponential(exponent);
            totals[lane] += posterior[lane];
            priors[lane] += prior;
        }
    }
    from->total = lane_sum(totals);
    from->prior = lane_sum(priors);
}
VECTORISED(score_proposal, (spotfix_tracker *t, proposal *from, float temper), (t, from, temper))

/* False if there is nothing to draw from. */
static bool propose(spotfix_tracker *t, proposal *from, float temper)
{
    fused *f = t->state;
    uint32_t room = f->pack_count * (PACK / LANES);
    from->list = t->scan.lead_serves && f->served.count ? f->served : f->heard[0];
    if (!from->list.count) return false;
    from->stride = (from->list.count + room - 1) / room;
    from->first = next_key(f) % from->stride;
    from->count = (from->list.count - from->first + from->stride - 1) / from->stride;
    score_proposal(t, from, temper);
    return from->total > 0;
}

void spotfix__inject(spotfix_tracker *t, float prior, float temper)
{
    fused *f = t->state;
    proposal from;
    if (!propose(t, &from, temper)) return;
    uint32_t vacant = 0;
    EACH_PACK EACH_PARTICLE vacant += p->weight[i] == 0;
    if (!vacant) return;
    float weight = clampf(prior * from.total / from.prior, 1e-20f, 1e6f) / (float)vacant;
    float gap = from.total / (float)vacant, position = gap * uniform(next_key(f)), passed = 0.0f;
    uint32_t key = next_key(f), next = 0, chosen = 0;
    EACH_PACK EACH_PARTICLE {
        if (p->weight[i] > 0) continue;
        for (; passed <= position && next < from.count * LANES; next++) {
            passed += *scratch_at(f, next);
            chosen = *scratch_at(f, next) > 0 ? next : chosen;
        }
        const uint8_t *patch = patch_at(from.list, from.first + chosen / LANES * from.stride);
        start_at_spot(t, p, i, read_u32(patch) * LANES + chosen % LANES, pack_key(f, p, key));
        p->weight[i] = weight;
        position += gap;
    }
    f->alive = true;
}

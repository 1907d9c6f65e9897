/* Resamples the particles, draws new ones from the scan, and anchors them on GPS. */
#include "fused.h"

INLINE float *scratch_at(const fused *f, uint32_t n)
{
    return &f->packs[n / PACK].scratch[n % PACK];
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
    a->scale[i] = b->scale[j];
    a->bias[i] = b->bias[j];
    a->weight[i] = b->weight[j];
    a->spot[i] = b->spot[j];
}

INLINE void root_weights_lanes(spotfix_tracker *t, float *total)
{
    fused *f = t->state;
    float sums[LANES];
    zero(sums);
    for (pack *p = f->packs; p < f->packs + f->pack_count; p++)
        for (int i = 0; i < PACK; i += LANES)
            EACH_LANE sums[lane] += p->weight[i + lane] = root(p->weight[i + lane]);
    *total = lane_sum(sums);
}
VECTORISED(root_weights, (spotfix_tracker *t, float *total), (t, total))

/* Systematic resampling in place, by the root of the weight, which then stays as the weight: a
 * weak hypothesis keeps some particles. Slots that are left free get weight 0. */
static void resample(spotfix_tracker *t, uint32_t kept)
{
    fused *f = t->state;
    uint32_t count = f->pack_count * PACK, drawn = 0, vacant = 0;
    float total;
    root_weights(t, &total);
    float rate = (float)kept / total, position = random_share(f);
    for (pack *p = f->packs; p < f->packs + f->pack_count; p++) EACH_PARTICLE {
        position += p->weight[i] * rate;
        uint32_t reached = (uint32_t)(int32_t)minf(position, (float)kept);
        p->scratch[i] = (float)(int32_t)(reached - drawn);
        p->weight[i] = reached > drawn ? p->weight[i] / rate : 0.0f;
        drawn = reached;
    }
    for (uint32_t n = 0; n < count; n++)
        for (float copies = *scratch_at(f, n); copies > 1; copies--) {
            while (*scratch_at(f, vacant) > 0) vacant++;
            copy_particle(f, vacant++, n);
        }
}

static void start_steps(fused *f, pack *p, int i)
{
    uint32_t bits = scramble(reserve(f, 1));
    /* One in eight is drawn wide, for a compass that is mounted askew or a wrong stride. */
    float width = i % 8 ? 1.0f : 3.0f;
    p->scale[i] = 1.0f + width * SCALE_SIGMA * noise(bits);
    p->bias[i] = width * BIAS_SIGMA * noise(bits >> 16);
}

static void start_at_spot(spotfix_tracker *t, pack *p, int i, uint32_t spot, float weight)
{
    fused *f = t->state;
    const spotfix_map *map = t->map;
    uint32_t counter = reserve(f, 4), a = scramble(counter), b = scramble(counter + 1);
    uint32_t c = scramble(counter + 2), d = scramble(counter + 3);
    float straightness = plane(map, STRAIGHTNESS)[spot] * (1.0f / 255);
    float turns = uniform(a) < straightness
                      ? plane(map, AXIS)[spot] / 512.0f + 0.5f * (float)(d >> 31)
                      : uniform(a >> 16);
    float along_m = (uniform(b) - 0.5f) * map->spot_size_m;
    float usual = usual_speed_mps(plane(map, SPEED)[spot], map_speed_mps(map));
    float pace = uniform(c) < USUAL_PACE_SHARE ? 1.0f + 0.2f * noise(c >> 16)
                                               : any_speed_mps(uniform(c >> 16)) / usual;
    bool standing = uniform(b >> 16) < START_STANDING + plane(map, STOP)[spot] * (0.5f / 255);
    p->east[i] = sine(turns);
    p->north[i] = cosine(turns);
    p->x_m[i] = spot_x(map, spot) + along_m * p->east[i];
    p->y_m[i] = spot_y(map, spot) + along_m * p->north[i];
    p->speed_mps[i] = standing ? 0.0f : pace * usual;
    p->pace[i] = standing ? -pace : pace;
    p->spot[i] = (int32_t)spot;
    p->weight[i] = weight;
    start_steps(f, p, i);
}

/* The blocks to draw from: the lead cell's, thinned evenly to what the scratch rows hold. */
typedef struct {
    patches list;
    uint32_t first, stride, count;
    float total, spots; /* their summed likelihood, and their number */
} proposal;

INLINE void score_proposal_lanes(spotfix_tracker *t, proposal *from, float temper)
{
    fused *f = t->state;
    float off_map = spotfix__off_map_score(t), totals[LANES], spots[LANES];
    zero(totals), zero(spots);
    const float dwell = (f->alive ? DWELL_PRIOR : START_DWELL_PRIOR) / 255;
    for (uint32_t k = 0; k < from->count; k++) {
        const uint8_t *restrict patch = patch_at(from->list, from->first + k * from->stride);
        const float *restrict score = spotfix__score_block(t, read_u32(patch))->score;
        float *restrict likelihood = scratch_at(f, k * LANES);
        widen(likelihood, patch + PROBABILITY);
        float stop[LANES];
        widen(stop, plane(t->map, STOP) + read_u32(patch) * LANES);
        EACH_LANE {
            float present = minf(likelihood[lane], 1.0f) * (1.0f + stop[lane] * dwell);
            likelihood[lane] =
                present * exponential(clampf(temper * (score[lane] - off_map), -30, 30));
            totals[lane] += likelihood[lane];
            spots[lane] += present;
        }
    }
    from->total = lane_sum(totals);
    from->spots = lane_sum(spots);
}
VECTORISED(score_proposal, (spotfix_tracker *t, proposal *from, float temper), (t, from, temper))

static void propose(spotfix_tracker *t, proposal *from, float temper)
{
    fused *f = t->state;
    uint32_t room = f->pack_count * (PACK / LANES);
    from->list = t->scan.lead_serves && f->served.count ? f->served : f->heard[0];
    from->stride = (from->list.count + room - 1) / room;
    from->first = scramble(reserve(f, 1)) % from->stride;
    from->count = (from->list.count - from->first + from->stride - 1) / from->stride;
    score_proposal(t, from, temper);
}

/* Fills every free slot with a spot drawn by likelihood. */
static void fill(spotfix_tracker *t, const proposal *from, uint32_t free_slots, float weight)
{
    fused *f = t->state;
    float gap = from->total / (float)free_slots, position = gap * random_share(f), passed = 0.0f;
    uint32_t next = 0, chosen = 0;
    for (pack *p = f->packs; p < f->packs + f->pack_count; p++) EACH_PARTICLE {
        if (p->weight[i] > 0) continue;
        for (; passed <= position && next < from->count * LANES; next++) {
            passed += *scratch_at(f, next);
            chosen = *scratch_at(f, next) > 0 ? next : chosen;
        }
        const uint8_t *patch = patch_at(from->list, from->first + chosen / LANES * from->stride);
        start_at_spot(t, p, i, read_u32(patch) * LANES + chosen % LANES, weight);
        position += gap;
    }
}

bool spotfix__renew(spotfix_tracker *t, float share, float prior, float temper, float evidence)
{
    fused *f = t->state;
    uint32_t count = f->pack_count * PACK;
    bool can_draw = share > 0 && t->scan.count && f->heard[0].count;
    uint32_t drawn = can_draw ? 1 + (uint32_t)(int32_t)(share * (float)(count - 1)) : 0;
    if (f->alive) resample(t, count - drawn);
    else for (pack *p = f->packs; p < f->packs + f->pack_count; p++) EACH_PARTICLE p->weight[i] = 0;
    proposal from = {{NULL, 0}, 0, 0, 0, 0.0f, 0.0f};
    if (can_draw) propose(t, &from, temper);
    if (from.total > 0) {
        float mass = clampf(prior * from.total / from.spots / evidence, 1e-20f, 1e6f);
        fill(t, &from, drawn, mass / (float)drawn);
        f->alive = true;
    }
    if (f->alive) spotfix__normalise(t);
    return f->alive;
}

void spotfix__anchor(spotfix_tracker *t, const estimate *gps)
{
    fused *f = t->state;
    const spotfix_map *map = t->map;
    float sigma_m = gps->radius_m / 2.45f;
    /* GPS tells which particles had the steps' scale and bias right. */
    for (pack *p = f->packs; f->alive && p < f->packs + f->pack_count; p++) EACH_PARTICLE {
        float z = length(p->x_m[i] - gps->x_m, p->y_m[i] - gps->y_m) / (1.5f * sigma_m);
        p->weight[i] =
            f->stepping ? p->weight[i] * (exponential(-0.5f * z * z) + 1e-3f) + 1e-12f : 1;
    }
    if (f->alive) spotfix__renew(t, 0.0f, 0.0f, 0.0f, 1.0f);
    for (pack *p = f->packs; p < f->packs + f->pack_count; p++) {
        EACH_PARTICLE {
            uint32_t counter = reserve(f, 2), a = scramble(counter), b = scramble(counter + 1);
            bool follows = f->alive && f->stepping &&
                           length(p->x_m[i] - gps->x_m, p->y_m[i] - gps->y_m) < 2 * gps->radius_m;
            if (!follows) {
                p->x_m[i] = gps->x_m + sigma_m * noise(a);
                p->y_m[i] = gps->y_m + sigma_m * noise(a >> 16);
            }
            if (!f->alive) {
                start_steps(f, p, i);
                p->weight[i] = 1.0f;
            }
            bool directed = gps->heading_deg >= 0 && gps->speed_mps > 0.7f;
            float turns = gps->heading_deg / 360 + (0.01f + 0.1f / (gps->speed_mps + 2)) * noise(b);
            /* A device at a halt mostly goes on the way that it came. */
            if (directed || !f->alive || i % 8 == 0) {
                p->east[i] = sine(directed ? turns : uniform(b));
                p->north[i] = cosine(directed ? turns : uniform(b));
            }
            float speed = gps->speed_mps < 0 ? any_speed_mps(uniform(b >> 16))
                                             : gps->speed_mps * (1.0f + 0.1f * noise(b >> 16));
            p->speed_mps[i] = minf(speed, MAX_SPEED_MPS);
        }
        spotfix__find_spots(t, p);
        EACH_PARTICLE {
            float stored = p->spot[i] < 0 ? 0.0f : plane(map, SPEED)[p->spot[i]];
            float pace = p->speed_mps[i] / usual_speed_mps(stored, map_speed_mps(map));
            /* One reading may catch a car braking, so some particles take up the usual pace. */
            float usual = 1.0f + 0.2f * noise(scramble(reserve(f, 1)));
            p->pace[i] = p->speed_mps[i] < 0.5f ? -usual : i % 3 ? pace : usual;
        }
    }
    f->alive = true;
    spotfix__normalise(t);
}

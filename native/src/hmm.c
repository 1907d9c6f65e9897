/* The HMM filter of Bshara, Orguner, Gustafsson and Van Biesen, on cell identities alone.
 *
 * A map that fits the tracker's memory is followed whole. On a larger one the filter follows the
 * blocks where the lead cell is heard, nearest first, and chooses again when that cell changes. */
#include "hmm_model.h"
#include "tracker.h"
#include "vector.h"

#ifndef SPOTFIX_NO_HMM

enum { MAX_BLOCKS = 8190 /* places are 16-bit */, DIRECTIONS = 8 };

/* Eight spots that are followed. A place is a slot times eight, plus a lane. */
typedef struct {
    float belief[LANES];
    float silent[LANES];    /* likelihood of hearing nothing; for (17), the sum of h^2 */
    float present[LANES];   /* 0 in the padding of the last block */
    float per_link[LANES];  /* 1 / neighbours, or 0 */
    float x_m[LANES], y_m[LANES];
    /* Half of all links join consecutive places, which vector code reads as a shifted row. */
    uint8_t to_previous[LANES], to_next[LANES];
    uint16_t neighbours[DIRECTIONS * LANES]; /* the others, filled up with an empty place */
    uint32_t block, degree;
    uint32_t was; /* its block before the set was chosen again */
    uint32_t padding;
} slot;

typedef struct {
    slot *slots;
    float *scratch; /* one per place, with an empty block before and after */
    uint32_t capacity, count, spots;
    uint32_t lead; /* the cell that the set was chosen for, from 1 */
    float blind_s;
    bool tracking;
} hmm;

enum { HEAD_SIZE = 64, BLOCK_SIZE = sizeof(slot) + LANES * sizeof(float), SET_ASIDE = 2048 };
STATIC_CHECK(hmm_head_fits, sizeof(hmm) <= HEAD_SIZE);
STATIC_CHECK(hmm_budget_holds, TRACKER_SIZE + HEAD_SIZE + BLOCK_SIZE <= SET_ASIDE);

size_t spotfix__hmm_size(const spotfix_map *map, size_t budget)
{
    size_t blocks = (budget - SET_ASIDE) / BLOCK_SIZE;
    if (blocks > MAX_BLOCKS) blocks = MAX_BLOCKS;
    if (blocks > map->counts[SPOT]) blocks = map->counts[SPOT];
    return HEAD_SIZE + (blocks + 1) * BLOCK_SIZE;
}

static bool follows_all(const spotfix_tracker *t, const hmm *h)
{
    return h->capacity == t->map->counts[SPOT];
}

/* The first slot whose block is not below `block`. */
static uint32_t slot_from(const hmm *h, uint32_t block)
{
    uint32_t low = 0, high = h->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (h->slots[middle].block < block) low = middle + 1;
        else high = middle;
    }
    return low;
}

static int32_t slot_of(const spotfix_tracker *t, const hmm *h, uint32_t block)
{
    uint32_t at = follows_all(t, h) ? block : slot_from(h, block);
    return at < h->count && h->slots[at].block == block ? (int32_t)at : -1;
}

static void link_spot(const spotfix_tracker *t, const hmm *h, slot *s, uint32_t lane)
{
    static const uint8_t east[DIRECTIONS] = {1, 2, 2, 2, 1, 0, 0, 0}; /* the step, plus 1 */
    const spotfix_map *map = t->map;
    uint32_t spot = s->block * LANES + lane, links = 0, degree = 0;
    int32_t own = (int32_t)(s - h->slots) * LANES + (int32_t)lane;
    s->to_previous[lane] = s->to_next[lane] = 0;
    for (int k = 0; k < DIRECTIONS; k++) {
        s->neighbours[(uint32_t)k * LANES + lane] = (uint16_t)(h->capacity * LANES);
        if (spot >= map->spot_count || !(plane(map, LINKS)[spot] >> k & 1)) continue;
        uint32_t column = (wide(map, COLUMN, spot) + east[k] - 1) & 0xFFFF;
        uint32_t row = (wide(map, ROW, spot) + east[(k + 2) % DIRECTIONS] - 1) & 0xFFFF;
        int32_t other = tile_spot(spotfix__tile(map, tile_key(column, row)), column, row);
        int32_t at = other < 0 ? -1 : slot_of(t, h, (uint32_t)other / LANES);
        if (at < 0) continue;
        int32_t neighbour = at * LANES + other % LANES;
        if (neighbour == own - 1) s->to_previous[lane] = 1;
        else if (neighbour == own + 1) s->to_next[lane] = 1;
        else s->neighbours[degree++ * LANES + lane] = (uint16_t)neighbour;
        links++;
    }
    s->per_link[lane] = links ? 1.0f / (float)links : 0.0f;
    if (degree > s->degree) s->degree = degree;
}

static void describe_slots(const spotfix_tracker *t, hmm *h)
{
    const spotfix_map *map = t->map;
    h->spots = 0;
    for (slot *s = h->slots; s < h->slots + h->count; s++) {
        s->degree = 0;
        for (uint32_t lane = 0; lane < LANES; lane++) {
            uint32_t spot = s->block * LANES + lane;
            h->spots += spot < map->spot_count;
            s->present[lane] = spot < map->spot_count ? 1.0f : 0.0f;
            s->silent[lane] = t->config.flags & SPOTFIX_DISTANCE_LIKELIHOOD
                                  ? (float)wide(map, ENERGY, spot) / SUM_UNIT
                                  : exponential(-(float)wide(map, SILENCE, spot) / SUM_UNIT);
            s->x_m[lane] = spot_x(map, spot);
            s->y_m[lane] = spot_y(map, spot);
            link_spot(t, h, s, lane);
        }
    }
}

void spotfix__hmm_init(spotfix_tracker *t, size_t size)
{
    hmm *h = t->state;
    h->capacity = (uint32_t)((size - HEAD_SIZE) / BLOCK_SIZE - 1);
    h->slots = (void *)((uint8_t *)t->state + HEAD_SIZE);
    h->scratch = (float *)(void *)(h->slots + h->capacity) + LANES;
    if (!follows_all(t, h)) return;
    for (h->count = 0; h->count < h->capacity; h->count++) h->slots[h->count].block = h->count;
    describe_slots(t, h);
}

/* Adds a cell's blocks within a radius of the last position, while there is room. */
static bool add_blocks(const spotfix_tracker *t, hmm *h, uint32_t cell, float x_m, float y_m,
                       float radius_m)
{
    patches list = spotfix__patches(t->map, HEAR, cell);
    for (uint32_t i = 0; i < list.count; i++) {
        uint32_t block = read_u32(patch_at(list, i)), at = slot_from(h, block);
        if (at < h->count && h->slots[at].block == block) continue;
        if (length(spot_x(t->map, block * LANES) - x_m, spot_y(t->map, block * LANES) - y_m) >
            radius_m)
            continue;
        if (h->count == h->capacity) return false;
        for (uint32_t later = h->count++; later > at; later--)
            h->slots[later].block = h->slots[later - 1].block;
        h->slots[at].block = block;
    }
    return true;
}

static void choose_blocks(const spotfix_tracker *t, hmm *h)
{
    const uint8_t *lead = cell_record(t->map, t->scan.matches[0].cell);
    float x_m = h->tracking ? t->near_x_m : read_f32(lead + CELL_X);
    float y_m = h->tracking ? t->near_y_m : read_f32(lead + CELL_Y);
    uint32_t old_count = h->count;
    for (uint32_t i = 0; i < old_count; i++) {
        h->slots[i].was = h->slots[i].block;
        EACH_LANE h->scratch[i * LANES + (uint32_t)lane] = h->slots[i].belief[lane];
    }
    h->count = 0;
    bool room = true;
    float first_ring_m = FIRST_RING_SPOTS * t->map->spot_size_m;
    for (float radius_m = first_ring_m; room && radius_m < 1e6f; radius_m *= 2)
        room = add_blocks(t, h, t->scan.matches[0].cell, x_m, y_m, radius_m);
    for (uint32_t i = 0, old = 0; i < h->count; i++) {
        slot *s = &h->slots[i];
        while (old < old_count && h->slots[old].was < s->block) old++;
        bool kept = old < old_count && h->slots[old].was == s->block;
        EACH_LANE s->belief[lane] = kept ? h->scratch[old * LANES + (uint32_t)lane] : 0.0f;
    }
    h->lead = t->scan.matches[0].cell + 1;
    describe_slots(t, h);
}

/* The initial estimate is Cell-ID's: a bell over the lead cell, on the floor. */
static void start_from_cell(const spotfix_tracker *t, hmm *h)
{
    const uint8_t *cell = cell_record(t->map, t->scan.matches[0].cell);
    float sigma_m = START_SIGMA * read_f32(cell + CELL_RADIUS) + t->map->spot_size_m;
    for (slot *s = h->slots; s < h->slots + h->count; s++) EACH_LANE {
        float z = length(s->x_m[lane] - read_f32(cell + CELL_X),
                         s->y_m[lane] - read_f32(cell + CELL_Y)) / sigma_m;
        s->belief[lane] = s->present[lane] * (exponential(-0.5f * z * z) + START_FLOOR);
    }
}

/* A share `move` of each linked spot's belief leaves it. `flow` gets what goes down each link. */
INLINE void leave(slot *restrict s, float *restrict flow, float move)
{
    EACH_LANE {
        float leaving = s->per_link[lane] > 0 ? move * s->belief[lane] : 0.0f;
        flow[lane] = leaving * s->per_link[lane];
        s->belief[lane] -= leaving;
    }
}

INLINE void arrive_from_beside(slot *restrict s, const float *restrict flow)
{
    float previous[LANES], next[LANES];
    widen(previous, s->to_previous);
    widen(next, s->to_next);
    EACH_LANE s->belief[lane] += previous[lane] * flow[lane - 1] + next[lane] * flow[lane + 1];
}

/* (7), as hops along the links and then the floor: a sparse product plus a scalar. */
INLINE void predict_lanes(spotfix_tracker *t, float elapsed_s)
{
    hmm *h = t->state;
    float *restrict flow = h->scratch;
    float spots = HOPS_PER_SPOT * elapsed_s * tuned(t->map, TUNE_SPEED_MPS) / t->map->spot_size_m;
    int32_t hops = 1 + (int32_t)minf(spots, MAX_HOPS - 1);
    float move = MOVE_SHARE * minf(spots / (float)hops, 1.0f);
    float jumping_s = maxf(elapsed_s, LEAST_JUMP_S);
    float jump = 1.0f - exponential(-JUMP_PER_S * jumping_s * maxf(spots / MAX_HOPS, 1));
    flow[h->count * LANES] = 0.0f;
    slot *slots = h->slots;
    const size_t count = h->count;
    while (hops--) {
        for (size_t i = 0; i < count; i++) leave(&slots[i], flow + i * LANES, move);
        for (size_t i = 0; i < count; i++) arrive_from_beside(&slots[i], flow + i * LANES);
        for (slot *s = slots; s < slots + count; s++)
            add_gathered(s->belief, flow, s->neighbours, s->degree);
    }
    float floor = jump / (float)h->spots;
    for (slot *s = h->slots; s < h->slots + h->count; s++)
        EACH_LANE s->belief[lane] = (1.0f - jump) * s->belief[lane] + floor * s->present[lane];
}
VECTORISED(predict, (spotfix_tracker *t, float elapsed_s), (t, elapsed_s))

/* (8). Both likelihoods start from that of hearing nothing and visit only the heard cells'
 * patches: (16) turns 1 - h into h, and (17) turns h^2 into (1 - h)^2. */
INLINE void update_lanes(spotfix_tracker *t)
{
    hmm *h = t->state;
    bool by_distance = t->config.flags & SPOTFIX_DISTANCE_LIKELIHOOD;
    /* Past 10 cells the product would leave a float's range, so each factor is scaled down. */
    float unit = t->scan.count > 10 ? 0.01f : 1.0f, heard = (float)t->scan.count;
    for (uint32_t i = 0; i < h->count; i++) {
        float *restrict likelihood = h->scratch + i * LANES;
        EACH_LANE likelihood[lane] = h->slots[i].silent[lane];
    }
    for (uint32_t m = 0; m < t->scan.count; m++) {
        patches list = spotfix__patches(t->map, HEAR, t->scan.matches[m].cell);
        for (uint32_t i = 0; i < list.count; i++) {
            const uint8_t *restrict patch = patch_at(list, i);
            int32_t at = slot_of(t, h, read_u32(patch));
            if (at < 0) continue;
            float *restrict likelihood = h->scratch + at * LANES;
            float stored[LANES];
            widen(stored, patch + PROBABILITY);
            if (by_distance) EACH_LANE likelihood[lane] -= stored[lane] * (2.0f / 255);
            else EACH_LANE {
                float p = DETECT_FLOOR + stored[lane] * (DETECT_SPAN / 255);
                likelihood[lane] *= p / (1.0f - p) * ((1.0f - DETECT_FLOOR) / DETECT_FLOOR);
            }
        }
        if (!by_distance && unit < 1 && m >= 8)
            for (uint32_t i = 0; i < h->count * LANES; i++) h->scratch[i] *= unit;
    }
    for (uint32_t i = 0; i < h->count; i++) {
        slot *restrict s = &h->slots[i];
        const float *restrict likelihood = h->scratch + i * LANES;
        if (by_distance)
            EACH_LANE s->belief[lane] /= root(maxf(likelihood[lane] + heard, MIN_DISTANCE));
        else EACH_LANE s->belief[lane] *= clampf(likelihood[lane], 1e-28f, 1e32f);
    }
}
VECTORISED(update, (spotfix_tracker *t), (t))

/* Normalises, and takes the likeliest spot (10). The radius comes from the belief's spread. */
INLINE void conclude_lanes(spotfix_tracker *t, estimate *out)
{
    hmm *h = t->state;
    float sums[LANES], peaks[LANES];
    zero(sums), zero(peaks);
    int32_t where[LANES];
    EACH_LANE where[lane] = 0;
    for (int32_t i = 0; i < (int32_t)h->count; i++) EACH_LANE {
        float belief = h->slots[i].belief[lane];
        sums[lane] += belief;
        where[lane] += (i - where[lane]) & -(belief > peaks[lane]);
        peaks[lane] = maxf(belief, peaks[lane]);
    }
    int best = 0;
    for (int lane = 1; lane < LANES; lane++)
        if (peaks[lane] > peaks[best] || (peaks[lane] == peaks[best] && where[lane] < where[best]))
            best = lane;
    const slot *peak = &h->slots[where[best]];
    float x_m = peak->x_m[best], y_m = peak->y_m[best], scale = 1.0f / maxf(lane_sum(sums), 1e-37f);
    zero(sums);
    for (slot *s = h->slots; s < h->slots + h->count; s++) EACH_LANE {
        s->belief[lane] *= scale;
        sums[lane] += s->belief[lane] * length(s->x_m[lane] - x_m, s->y_m[lane] - y_m);
    }
    uint32_t spot = peak->block * LANES + (uint32_t)best;
    float spread_m = lane_sum(sums) + MARGIN_SPOTS * t->map->spot_size_m;
    float radius_m = tuned(t->map, TUNE_HMM_SCALE) * spread_m;
    radius_m = length(radius_m, placement_m(t->map, spot));
    place(out, x_m, y_m, radius_m, plane(t->map, EVIDENCE)[spot]);
}
VECTORISED(conclude, (spotfix_tracker *t, estimate *out), (t, out))

void spotfix__hmm_scan(spotfix_tracker *t, float elapsed_s, estimate *out)
{
    hmm *h = t->state;
    h->blind_s += elapsed_s;
    if (!t->scan.count) {
        spotfix__cell_scan(t, out);
        return;
    }
    if (h->blind_s > STALE_S) h->tracking = false;
    if (!follows_all(t, h) && (!h->tracking || h->lead != t->scan.matches[0].cell + 1))
        choose_blocks(t, h);
    if (!h->count) {
        h->tracking = false;
        spotfix__cell_scan(t, out);
        return;
    }
    if (h->tracking) predict(t, h->blind_s);
    else start_from_cell(t, h);
    h->tracking = true;
    h->blind_s = 0.0f;
    update(t);
    conclude(t, out);
}

size_t spotfix__hmm_belief(const spotfix_tracker *t, uint32_t *spots, float *probabilities,
                           size_t capacity)
{
    const hmm *h = t->state;
    for (uint32_t i = 0; i < h->spots && i < capacity; i++) {
        spots[i] = h->slots[i / LANES].block * LANES + i % LANES;
        probabilities[i] = h->slots[i / LANES].belief[i % LANES];
    }
    return h->spots;
}

#endif

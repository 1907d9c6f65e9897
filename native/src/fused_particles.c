/* What the stages share: each particle's nearest spot, and weights that sum to 1. */
#include "fused.h"

/* Positions count in sixteenths of a square from the grid's corner. */
INLINE uint32_t sixteenths(float metres, float per_m)
{
    return (uint32_t)(int32_t)clampf(metres * per_m + 16 * GRID_ORIGIN, 0, 32 * GRID_ORIGIN - 1);
}

INLINE int32_t spot_in(const spotfix_map *map, fused *f, uint32_t column, uint32_t row)
{
    uint32_t key = tile_key(column & 0xFFFF, row & 0xFFFF);
    uint32_t slot = (column >> 3 & 3) | (row >> 1 & 12);
    if (f->tile_keys[slot] != key) {
        f->tile_keys[slot] = key;
        f->tiles[slot] = spotfix__tile(map, key);
    }
    return tile_spot(f->tiles[slot], column, row);
}

/* The spot of the nearest of the eight squares around a position, in sixteenths. */
INLINE int32_t spot_around(const spotfix_map *map, fused *f, uint32_t x, uint32_t y)
{
    /* Towards the nearer side, the nearer end, their corner, and on to the furthest. */
    static const int8_t across[8] = {1, 0, 1, 0, 1, -1, -1, -1};
    static const int8_t along[8] = {0, 1, 1, -1, -1, 0, 1, -1};
    int32_t dx = 2 * (int32_t)(x & 15) - 15, dy = 2 * (int32_t)(y & 15) - 15, spot = -1;
    const int8_t *east = dx * dx > dy * dy ? across : along;
    const int8_t *north = dx * dx > dy * dy ? along : across;
    for (int k = 0; k < 8 && spot < 0; k++)
        spot = spot_in(map, f, (x >> 4) + (uint32_t)((dx > 0 ? 1 : -1) * east[k]),
                       (y >> 4) + (uint32_t)((dy > 0 ? 1 : -1) * north[k]));
    return spot;
}

/* Collects the spots' bytes into rows, which vector code can then unpack. */
INLINE void gather_spots(const spotfix_map *map, fused *restrict f, const pack *restrict p)
{
    const uint8_t *bytes = plane(map, EAST), *columns = plane(map, COLUMN), *rows = plane(map, ROW);
    size_t n = (size_t)map->counts[SPOT] * LANES;
    EACH_PARTICLE {
        size_t spot = p->spot[i] < 0 ? 0 : (size_t)p->spot[i];
        const uint8_t *b = bytes + spot;
        f->gathered.bits[0][i] = read_u16(columns + 2 * spot) | read_u16(rows + 2 * spot) << 16;
        f->gathered.bits[1][i] = b[0] | (uint32_t)b[(NORTH - EAST) * n] << 8 |
                                 (uint32_t)b[(AXIS - EAST) * n] << 16 |
                                 (uint32_t)b[(STRAIGHTNESS - EAST) * n] << 24;
        f->gathered.bits[2][i] = b[(SPEED - EAST) * n] | (uint32_t)b[(STOP - EAST) * n] << 8;
    }
}

INLINE void find_spots_lanes(spotfix_tracker *t, pack *restrict p)
{
    fused *f = t->state;
    uint32_t *restrict x = f->gathered.bits[0], *restrict y = f->gathered.bits[1];
    uint32_t *restrict missed = f->gathered.bits[2], missed_count = 0;
    float per_m = 16.0f / t->map->spot_size_m;
    EACH_PARTICLE {
        x[i] = sixteenths(p->x_m[i], per_m);
        y[i] = sixteenths(p->y_m[i], per_m);
    }
    EACH_PARTICLE {
        p->spot[i] = spot_in(t->map, f, x[i] >> 4, y[i] >> 4);
        missed[missed_count] = (uint32_t)i;
        missed_count += p->spot[i] < 0;
    }
    for (uint32_t k = 0; k < missed_count; k++)
        p->spot[missed[k]] = spot_around(t->map, f, x[missed[k]], y[missed[k]]);
}
VECTORISED(find_spots, (spotfix_tracker *t, pack *p), (t, p))

void spotfix__find_spots(spotfix_tracker *t, pack *p)
{
    find_spots(t, p);
    gather_spots(t->map, t->state, p);
}

int32_t spotfix__spot_at(spotfix_tracker *t, float x_m, float y_m)
{
    float per_m = 16.0f / t->map->spot_size_m;
    return spot_in(t->map, t->state, sixteenths(x_m, per_m) >> 4, sixteenths(y_m, per_m) >> 4);
}

INLINE void normalise_lanes(spotfix_tracker *t, float *total)
{
    fused *f = t->state;
    float sums[LANES];
    zero(sums);
    EACH_PACK for (int i = 0; i < PACK; i += LANES) EACH_LANE sums[lane] += p->weight[i + lane];
    *total = maxf(lane_sum(sums), 1e-36f);
    float scale = 1.0f / *total;
    /* The floor keeps weights clear of subnormal numbers, which are slow. */
    EACH_PACK EACH_PARTICLE p->weight[i] = maxf(p->weight[i] * scale, 1e-20f);
}
VECTORISED(normalise, (spotfix_tracker *t, float *total), (t, total))

float spotfix__normalise(spotfix_tracker *t)
{
    float total;
    normalise(t, &total);
    return total;
}

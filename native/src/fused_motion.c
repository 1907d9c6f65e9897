/* Moves the particles, by their own velocity or by steps, and holds them to the map's paths. */
#include "fused.h"

#define SUBSTEP_S 1.5f
enum { MAX_SUBSTEPS = 40 };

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

/* The spot of each particle's square or, failing that, of the nearest square around it. */
INLINE void find_spots_lanes(spotfix_tracker *t, pack *restrict p)
{
    /* Towards the nearer side, the nearer end, their corner, and on to the furthest. */
    static const int8_t across[8] = {1, 0, 1, 0, 1, -1, -1, -1};
    static const int8_t along[8] = {0, 1, 1, -1, -1, 0, 1, -1};
    fused *f = t->state;
    uint32_t(*restrict sixteenths)[PACK] = f->gathered.bits;
    float per_m = 16.0f / t->map->spot_size_m;
    EACH_PARTICLE {
        sixteenths[0][i] = (uint32_t)(int32_t)clampf(p->x_m[i] * per_m + 524288, 0, 1048575);
        sixteenths[1][i] = (uint32_t)(int32_t)clampf(p->y_m[i] * per_m + 524288, 0, 1048575);
    }
    uint32_t missed = 0;
    EACH_PARTICLE {
        p->spot[i] = spot_in(t->map, f, sixteenths[0][i] >> 4, sixteenths[1][i] >> 4);
        sixteenths[2][missed] = (uint32_t)i;
        missed += p->spot[i] < 0;
    }
    while (missed--) {
        uint32_t i = sixteenths[2][missed], x = sixteenths[0][i], y = sixteenths[1][i];
        int32_t dx = 2 * (int32_t)(x & 15) - 15, dy = 2 * (int32_t)(y & 15) - 15;
        const int8_t *east = dx * dx > dy * dy ? across : along;
        const int8_t *north = dx * dx > dy * dy ? along : across;
        for (int k = 0; k < 8 && p->spot[i] < 0; k++)
            p->spot[i] = spot_in(t->map, f, (x >> 4) + (uint32_t)((dx > 0 ? 1 : -1) * east[k]),
                                 (y >> 4) + (uint32_t)((dy > 0 ? 1 : -1) * north[k]));
    }
}
VECTORISED(find_spots, (spotfix_tracker *t, pack *p), (t, p))

void spotfix__find_spots(spotfix_tracker *t, pack *p) { find_spots(t, p); }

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

/* A particle's spot, seen from the particle. */
typedef struct {
    float on;             /* 1, or 0 for a loose particle */
    float dx_m, dy_m;     /* from the spot to the particle */
    float east, north;    /* the path's axis */
    float straightness, stored_speed, stop;
    float aside_m;        /* from the path's middle line, to the right of the axis */
    float outside_m;      /* past the spot's own square */
} surroundings;

INLINE float byte_of(uint32_t bits, int which) { return (float)(int32_t)(bits >> 8 * which & 255); }

INLINE surroundings look_around(const fused *f, const pack *p, int i, float size_m)
{
    uint32_t place = f->gathered.bits[0][i], shape = f->gathered.bits[1][i];
    uint32_t habit = f->gathered.bits[2][i];
    surroundings s;
    s.on = p->spot[i] < 0 ? 0.0f : 1.0f;
    s.dx_m = s.on * (p->x_m[i] - grid_metres(place & 0xFFFF, byte_of(shape, 0), size_m));
    s.dy_m = s.on * (p->y_m[i] - grid_metres(place >> 16, byte_of(shape, 1), size_m));
    /* The axis is 0 to 180 degrees. Two short series about 90 give it to 0.1 degree. */
    float angle = (128.0f - byte_of(shape, 2)) * (PI / 256), square = angle * angle;
    s.east = 0.9994f - square * (0.49558f - square * 0.03679f);
    s.north = angle * (0.9997f - square * (0.16567f - square * 0.007514f));
    s.straightness = s.on * byte_of(shape, 3) * (1.0f / 255);
    s.stored_speed = s.on * byte_of(habit, 0);
    s.stop = s.on * byte_of(habit, 1) * (1.0f / 255);
    s.aside_m = s.dx_m * s.north - s.dy_m * s.east;
    s.outside_m = maxf(length(s.dx_m, s.dy_m) - 0.7f * size_m, 0.0f);
    return s;
}

/* Back towards the path's middle line, and into line with it, in either direction. Leaves the cost
 * of straying from the path in `scratch`. */
INLINE void steer(fused *restrict f, pack *restrict p, float size_m, float dt)
{
    const float per_m = 1.0f / size_m, root_dt = root(dt);
    const uint32_t counter = reserve(f, PACK);
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        uint32_t bits = scramble(counter + (uint32_t)i);
        float speed = p->speed_mps[i], spots = speed * dt * per_m, moved = minf(spots, 1.0f);
        float pull = PATH_PULL * moved * s.straightness * s.aside_m;
        p->x_m[i] -= pull * s.north;
        p->y_m[i] += pull * s.east;
        float east = p->east[i], north = p->north[i];
        float align = s.straightness * minf(ALIGN_PER_SPOT * spots, 1.0f);
        float with_axis = east * s.east + north * s.north < 0 ? -align : align;
        float turn = noise(bits) * root_dt * (PATH_TURN_NOISE + TURN_NOISE * (1 - s.straightness));
        float home = s.outside_m * per_m * per_m * moved;
        /* Only what is slow can turn round. */
        float chance = uniform(bits >> 16) * (1.0f + 0.1f * speed * speed);
        float way = chance < REVERSE_PER_S * dt ? -1.0f : 1.0f;
        p->east[i] = way * ((1 - align) * east + with_axis * s.east + turn * north - home * s.dx_m);
        p->north[i] =
            way * ((1 - align) * north + with_axis * s.north - turn * east - home * s.dy_m);
        float stray = minf(STRAY_COST * s.outside_m * per_m, LOOSE_COST_PER_S);
        p->scratch[i] = stray + (1.0f - s.on) * LOOSE_COST_PER_S;
    }
    EACH_PARTICLE {
        float unit = 1.0f / maxf(length(p->east[i], p->north[i]), 1e-6f);
        p->east[i] *= unit;
        p->north[i] *= unit;
    }
}

/* The speed follows the spot's usual one, at the particle's own pace. */
INLINE void change_speed(fused *restrict f, pack *restrict p, const spotfix_map *map, float dt)
{
    const float size_m = map->spot_size_m, map_speed = map_speed_mps(map), root_dt = root(dt);
    const float response = 1.0f - exponential(-dt / SPEED_RESPONSE_S), per_mps = dt / size_m;
    const uint32_t counter = reserve(f, 2 * PACK);
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        uint32_t a = scramble(counter + (uint32_t)i), b = scramble(counter + PACK + (uint32_t)i);
        float speed = p->speed_mps[i], usual = usual_speed_mps(s.stored_speed, map_speed);
        float pace = absf(p->pace[i]), chance = uniform(a);
        float stop = STOP_PER_S * dt + STOP_PER_PASS * s.stop * speed * per_mps;
        float flip = p->pace[i] < 0 ? GO_PER_S * dt : stop;
        float going = (p->pace[i] < 0) == (chance < flip) ? 1.0f : 0.0f;
        /* A pace near the survey's is drawn to it; one far from it is another way of travel. */
        float near = pace * (PACE_BASIN * PACE_BASIN);
        near /= near + (1 - pace) * (1 - pace) + 1e-6f;
        pace += pace * PACE_NOISE * root_dt * noise(a >> 16) +
                (1 - pace) * near * near * near * PACE_RETURN_PER_S * dt;
        pace = chance > 1.0f - PACE_JUMP_PER_S * dt ? any_speed_mps(uniform(b)) / usual : pace;
        pace = clampf(pace, 0.02f, 50.0f);
        p->pace[i] = going > 0 ? pace : -pace;
        float target = s.on > 0 ? pace * usual : maxf(speed, minf(pace * usual, 3.0f));
        speed += (going * target - speed) * (going > 0 ? response : minf(2 * response, 1.0f));
        speed += going * (SPEED_NOISE_MPS + SPEED_NOISE_SHARE * speed) * root_dt * noise(b >> 16);
        p->speed_mps[i] = clampf(speed, 0.0f, MAX_SPEED_MPS);
    }
}

/* Several short loops, since the processor overlaps their rounds and not those of one long loop. */
INLINE void coast_pack_lanes(spotfix_tracker *t, pack *restrict p, float dt)
{
    fused *f = t->state;
    EACH_PARTICLE {
        p->x_m[i] += p->east[i] * p->speed_mps[i] * dt;
        p->y_m[i] += p->north[i] * p->speed_mps[i] * dt;
    }
    find_spots_lanes(t, p);
    gather_spots(t->map, f, p);
    steer(f, p, t->map->spot_size_m, dt);
    change_speed(f, p, t->map, dt);
    EACH_PARTICLE p->weight[i] *= exponential(-p->scratch[i] * dt);
}
VECTORISED(coast_pack, (spotfix_tracker *t, pack *p, float dt), (t, p, dt))

static int substeps(float wanted) { return 1 + (int)minf(wanted, MAX_SUBSTEPS - 1); }

void spotfix__predict(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    int count = substeps(elapsed_s / SUBSTEP_S);
    for (int done = 0; done < count; done++) {
        for (uint32_t k = 0; k < f->pack_count; k++)
            coast_pack(t, &f->packs[k], elapsed_s / (float)count);
        f->strayed -= logarithm(spotfix__normalise(t));
    }
    f->strayed -= USUAL_COST_PER_S * minf(elapsed_s, 10.0f);
}

INLINE void walk_pack_lanes(spotfix_tracker *t, pack *restrict p, float east_m, float north_m,
                            float speed_mps)
{
    fused *restrict f = t->state;
    const float size_m = t->map->spot_size_m, distance_m = length(east_m, north_m);
    const float root_m = root(distance_m), spots = distance_m / size_m;
    const float sigma_m = STEP_NOISE * distance_m + STEP_NOISE_M * root_m;
    const float per_path_m = 1.0f / maxf(STEP_PATH_SIGMA_M, 0.3f * size_m);
    const float map_speed = map_speed_mps(t->map);
    /* Too short a step leaves the heading alone. Factors, since a branch would stop vector code. */
    const float kept = distance_m > 0.1f ? 0.0f : 1.0f;
    const float per_distance = (1.0f - kept) / maxf(distance_m, 1e-6f);
    const int32_t halted = speed_mps < 0.3f;
    const uint32_t counter = reserve(f, 2 * PACK);
    EACH_PARTICLE {
        uint32_t a = scramble(counter + (uint32_t)i);
        p->scale[i] = clampf(p->scale[i] + SCALE_DRIFT * root_m * noise(a), 0.5f, 2.0f);
        p->bias[i] = clampf(p->bias[i] + BIAS_DRIFT * root_m * noise(a >> 16), -PI, PI);
    }
    /* A loop of its own: joined, GCC turns the clamps into branches and gives up on vectors. */
    EACH_PARTICLE {
        uint32_t b = scramble(counter + PACK + (uint32_t)i);
        float cos_bias = cosine(p->bias[i] / (2 * PI)), sin_bias = sine(p->bias[i] / (2 * PI));
        float east = east_m * cos_bias + north_m * sin_bias;
        float north = north_m * cos_bias - east_m * sin_bias;
        p->x_m[i] += p->scale[i] * east + sigma_m * noise(b);
        p->y_m[i] += p->scale[i] * north + sigma_m * noise(b >> 16);
        p->east[i] = east * per_distance + kept * p->east[i];
        p->north[i] = north * per_distance + kept * p->north[i];
        p->speed_mps[i] = minf(p->scale[i] * speed_mps, MAX_SPEED_MPS);
    }
    find_spots_lanes(t, p);
    gather_spots(t->map, f, p);
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        float z =
            (s.straightness * absf(s.aside_m) + (1 - s.straightness) * s.outside_m) * per_path_m;
        float cost =
            s.on > 0 ? minf(STEP_PATH_COST * 0.5f * z * z, STEP_LOOSE_COST) : STEP_LOOSE_COST;
        p->weight[i] *= exponential(-cost * minf(spots, 2.0f));
        /* Ready for when the steps cease: that may be a halt, or a sensor that died. */
        float pace = maxf(p->speed_mps[i] / usual_speed_mps(s.stored_speed, map_speed), 0.02f);
        p->pace[i] = ((halted | i) & 1) ? -maxf(pace, 0.5f) : pace;
    }
}
VECTORISED(walk_pack, (spotfix_tracker *t, pack *p, float east_m, float north_m, float speed_mps),
           (t, p, east_m, north_m, speed_mps))

void spotfix__apply_steps(spotfix_tracker *t, float east_m, float north_m, float elapsed_s)
{
    fused *f = t->state;
    float distance_m = length(east_m, north_m), speed_mps = distance_m / maxf(elapsed_s, 0.05f);
    for (uint32_t k = 0; k < f->pack_count; k++)
        walk_pack(t, &f->packs[k], east_m, north_m, speed_mps);
    float spots = minf(distance_m / t->map->spot_size_m, 2.0f);
    f->strayed -= logarithm(spotfix__normalise(t)) + USUAL_STEP_COST * spots;
}

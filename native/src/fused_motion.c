/* Predict: moves the particles by their own velocity, and holds them to the map's paths.
 *
 *     position += direction * speed * dt, then part of the way to the path's middle line
 *     direction -> the path's axis, either way along it, plus noise
 *     speed     -> pace * the spot's usual speed, plus noise; or 0 while halted
 *     weight   *= exp(-dt * the spots by which it is outside its spot; OFF_PATH_COST with none)
 */
#include "fused.h"

/* What a particle knows of its spot. */
typedef struct {
    float on;          /* 1, or 0 off the paths */
    float dx_m, dy_m;  /* from the spot to the particle */
    float east, north; /* the path's axis */
    float straightness, stored_speed, stop;
    float aside_m;     /* from the path's middle line, to the right of the axis */
    float outside_m;   /* past the spot's own square */
} surroundings;

INLINE float byte_of(uint32_t bits, int which) { return (float)(int32_t)(bits >> 8 * which & 255); }

/* Unpacks what spotfix__find_spots gathered for this pack. */
INLINE surroundings look_around(const fused *f, const pack *p, int i, float size_m)
{
    uint32_t square = f->gathered.bits[0][i], shape = f->gathered.bits[1][i];
    uint32_t habit = f->gathered.bits[2][i];
    surroundings s;
    s.on = p->spot[i] < 0 ? 0.0f : 1.0f;
    s.dx_m = s.on * (p->x_m[i] - grid_metres(square & 0xFFFF, byte_of(shape, 0), size_m));
    s.dy_m = s.on * (p->y_m[i] - grid_metres(square >> 16, byte_of(shape, 1), size_m));
    /* The axis is 0 to 180 degrees. Two short series about 90 give it to 0.1 degree. */
    float angle = (128.0f - byte_of(shape, 2)) * (PI / 256), angle2 = angle * angle;
    s.east = 0.9994f - angle2 * (0.49558f - angle2 * 0.03679f);
    s.north = angle * (0.9997f - angle2 * (0.16567f - angle2 * 0.007514f));
    s.straightness = s.on * byte_of(shape, 3) * (1.0f / 255);
    s.stored_speed = s.on * byte_of(habit, 0);
    s.stop = s.on * byte_of(habit, 1) * (1.0f / 255);
    s.aside_m = s.dx_m * s.north - s.dy_m * s.east;
    s.outside_m = maxf(length(s.dx_m, s.dy_m) - HALF_DIAGONAL * size_m, 0.0f);
    return s;
}

INLINE void follow_paths_lanes(spotfix_tracker *t, pack *restrict p, float dt, uint32_t key)
{
    const fused *restrict f = t->state;
    const float size_m = t->map->spot_size_m, per_m = 1.0f / size_m, root_dt = root(dt);
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        /* On a straight path, a particle is back in line after one spot. */
        float moved = minf(p->scratch[i] * per_m, 1.0f), align = moved * s.straightness;
        p->x_m[i] -= align * s.aside_m * s.north;
        p->y_m[i] += align * s.aside_m * s.east;
        float east = p->east[i], north = p->north[i];
        float with_axis = east * s.east + north * s.north < 0 ? -align : align;
        float turn = noise(random_bits(key, 0, i)) * root_dt * TURN_NOISE * (1 - s.straightness);
        float home = s.outside_m * per_m * per_m * moved;
        p->east[i] = (1 - align) * east + with_axis * s.east + turn * north - home * s.dx_m;
        p->north[i] = (1 - align) * north + with_axis * s.north - turn * east - home * s.dy_m;
        p->scratch[i] = s.outside_m * per_m + (1.0f - s.on) * OFF_PATH_COST;
    }
    /* Two short loops, since the processor overlaps their rounds and not those of one long one. */
    EACH_PARTICLE {
        float unit = 1.0f / maxf(length(p->east[i], p->north[i]), 1e-6f);
        p->east[i] *= unit;
        p->north[i] *= unit;
        p->weight[i] *= exponential(-p->scratch[i] * dt);
    }
}
VECTORISED(follow_paths, (spotfix_tracker *t, pack *p, float dt, uint32_t key), (t, p, dt, key))

void spotfix__follow_paths(spotfix_tracker *t, pack *p, float elapsed_s, uint32_t key)
{
    follow_paths(t, p, elapsed_s, key);
}

/* weight *= exp(-spots moved * min(z^2 / 2, 1) * STEP_OFF_PATH_COST), where z is the distance from
 * the path over the deviation of a position within a spot. */
INLINE void nudge_lanes(spotfix_tracker *t, pack *restrict p, float spots)
{
    const fused *restrict f = t->state;
    const float size_m = t->map->spot_size_m, moved = minf(spots, 1.0f);
    const float per_sigma_m = 1.0f / (size_m * UNIFORM_SIGMA);
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        float east = p->east[i], north = p->north[i];
        /* A path that the particle crosses does not draw it. */
        float along = east * s.east + north * s.north;
        float aside_m = moved * s.straightness * along * along * s.aside_m;
        p->x_m[i] -= STEP_PULL * aside_m * s.north;
        p->y_m[i] += STEP_PULL * aside_m * s.east;
        float turn = -STEP_STEER / size_m * aside_m * along;
        p->east[i] = east + turn * north;
        p->north[i] = north - turn * east;
        float z = (s.straightness * absf(s.aside_m) + (1 - s.straightness) * s.outside_m) *
                  per_sigma_m;
        p->scratch[i] = minf(0.5f * z * z + 1.0f - s.on, 1.0f);
    }
    EACH_PARTICLE p->weight[i] *= exponential(-STEP_OFF_PATH_COST * spots * p->scratch[i]);
}
VECTORISED(nudge, (spotfix_tracker *t, pack *p, float spots), (t, p, spots))

void spotfix__nudge(spotfix_tracker *t, pack *p, float spots)
{
    nudge(t, p, spots);
}

INLINE void change_speed_lanes(spotfix_tracker *t, pack *restrict p, float dt, uint32_t key)
{
    const fused *restrict f = t->state;
    const float size_m = t->map->spot_size_m, map_speed = t->map_speed_mps, root_dt = root(dt);
    const float response = 1.0f - exponential(-dt / SPEED_RESPONSE_S), spots_per_mps = dt / size_m;
    EACH_PARTICLE {
        surroundings s = look_around(f, p, i, size_m);
        uint32_t bits = random_bits(key, 1, i);
        float speed = p->speed_mps[i], pace = absf(p->pace[i]), chance = uniform(bits);
        float stop = STOP_PER_S * dt + STOP_PER_PASS * s.stop * speed * spots_per_mps;
        float change = p->pace[i] < 0 ? GO_PER_S * dt : stop;
        float going = (p->pace[i] < 0) == (chance < change) ? 1.0f : 0.0f;
        float turn_round = p->pace[i] < 0 ? TURN_ROUND * change : 0.0f;
        float way = chance < turn_round ? -1.0f : 1.0f;
        p->east[i] *= way;
        p->north[i] *= way;
        /* `near` is 1 at a pace of 1, and falls to a half at about PACE_BASIN from it. */
        float near = pace * (PACE_BASIN * PACE_BASIN);
        near /= near + (1 - pace) * (1 - pace) + 1e-6f;
        pace += (1 - pace) * near * near * near * minf(PACE_RETURN_PER_S * dt, 1.0f);
        pace += pace * PACE_NOISE * root_dt * noise(random_bits(key, 0, i) >> 16);
        float usual_mps = usual_speed_mps(s.stored_speed, map_speed);
        p->pace[i] = going > 0 ? pace : -pace;
        float target = s.on > 0 ? pace * usual_mps : speed;
        speed += (going * target - speed) * response;
        speed += going * SPEED_NOISE * (WALKING_MPS + speed) * root_dt * noise(bits >> 16);
        p->speed_mps[i] = clampf(speed, 0.0f, MAX_SPEED_MPS);
    }
}
VECTORISED(change_speed, (spotfix_tracker *t, pack *p, float dt, uint32_t key), (t, p, dt, key))

int spotfix__substeps(float elapsed_s)
{
    return 1 + (int)minf(elapsed_s / SUBSTEP_S, MAX_SUBSTEPS - 1);
}

void spotfix__predict(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    int count = spotfix__substeps(elapsed_s);
    float dt = elapsed_s / (float)count;
    while (count--) {
        uint32_t key = next_key(f);
        EACH_PACK {
            EACH_PARTICLE {
                p->scratch[i] = p->speed_mps[i] * dt;
                p->x_m[i] += p->east[i] * p->scratch[i];
                p->y_m[i] += p->north[i] * p->scratch[i];
            }
            spotfix__find_spots(t, p);
            follow_paths(t, p, dt, pack_key(f, p, key));
            change_speed(t, p, dt, pack_key(f, p, key));
        }
        f->off_path_loss -= logarithm(spotfix__normalise(t)) + USUAL_LOSS_PER_S * dt;
    }
}

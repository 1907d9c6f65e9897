/* Predict: moves the particles by their own velocity, and holds them to the map's paths.
 *
 *     position += direction * speed * dt, then part of the way to the path's middle line
 *     direction -> the path's axis, either way along it, plus noise
 *     speed     -> pace * the spot's usual speed, plus noise; or 0 while halted
 *     weight   *= exp(-dt * the spots by which it is outside its spot; OFF_PATH_COST with none)
 */
#include "fused.h"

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

INLINE void change_speed_lanes(spotfix_tracker *t, pack *restrict p, float dt, uint32_t key)
{
    const fused *restrict f = t->state;
    const float size_m = t->map->spot_size_m, map_speed = map_speed_mps(t->map), root_dt = root(dt);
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

/* Seed: starts the particles from the reckoned position, when GPS goes or a parked device leaves.
 *
 * While GPS is believed it does not move the particles, so that they can witness against it.
 * An eighth of them outlive the seeding, in case GPS was already false. The others get
 *
 *     position = the reckoned position + noise, of which the radius holds 95%
 *     velocity = the reckoned velocity + noise, or any velocity if it is unknown
 */
#include "fused.h"

/* The noise of a reading's speed, as a share, and of its heading, in radians. */
#define VELOCITY_NOISE 0.1f

static void seed_particle(const spotfix_tracker *t, pack *p, int i, uint32_t key)
{
    const fused *f = t->state;
    const estimate *from = &f->reckoning.here;
    uint32_t a = random_bits(key, 0, i), b = random_bits(key, 1, i);
    float sigma_m = from->radius_m / RADIUS_SIGMAS;
    p->x_m[i] = from->x_m + sigma_m * noise(a);
    p->y_m[i] = from->y_m + sigma_m * noise(a >> 16);
    /* A device at a halt mostly goes on the way that it came. */
    bool directed = from->heading_deg >= 0 && (from->speed_mps > WALKING_MPS || i % 4);
    float turns = directed ? from->heading_deg / 360 + VELOCITY_NOISE / (2 * PI) * noise(b)
                           : uniform(b);
    p->east[i] = sine(turns);
    p->north[i] = cosine(turns);
    p->speed_mps[i] = minf(from->speed_mps * (1 + VELOCITY_NOISE * noise(b >> 16)), MAX_SPEED_MPS);
}

static void set_pace(const spotfix_tracker *t, pack *p, int i, uint32_t key)
{
    const fused *f = t->state;
    float stored = p->spot[i] < 0 ? 0.0f : plane(t->map, SPEED)[p->spot[i]];
    float usual_mps = usual_speed_mps(stored, map_speed_mps(t->map));
    float any = maxf(spotfix__any_pace(random_bits(key, 2, i), usual_mps), LEAST_PACE);
    float speed_mps = p->speed_mps[i];
    if (speed_mps < 0) p->speed_mps[i] = speed_mps = i % 3 ? any * usual_mps : 0.0f;
    /* One reading may catch a car braking, so every third particle takes up another pace. */
    p->pace[i] = speed_mps < 0.5f * WALKING_MPS ? -any : i % 3 ? speed_mps / usual_mps : any;
    if (f->steps.sensor) spotfix__start_stepping(f, p, i, key);
}

void spotfix__seed(spotfix_tracker *t, float witness_weight)
{
    fused *f = t->state;
    f->cloud.spread_m = maxf(f->cloud.spread_m, f->reckoning.here.radius_m);
    uint32_t pack_count = spotfix__packs_wanted(f);
    uint32_t witnesses = f->alive ? pack_count * PACK / 8 : 0;
    spotfix__resample(t, pack_count, witnesses);
    float weight = 1.0f / (float)(pack_count * PACK - witnesses), off_path = 0.0f;
    uint32_t key = next_key(f);
    EACH_PACK {
        EACH_PARTICLE if (p->weight[i] == 0) seed_particle(t, p, i, pack_key(f, p, key));
        spotfix__find_spots(t, p);
        EACH_PARTICLE {
            if (p->weight[i] > 0) {
                p->weight[i] *= witness_weight;
                continue;
            }
            set_pace(t, p, i, pack_key(f, p, key));
            p->weight[i] = weight;
            off_path += p->spot[i] < 0 ? weight : 0.0f;
        }
    }
    spotfix__normalise(t);
    f->alive = true;
    f->guided = false;
    f->off_map = minf(off_path * off_path, MAX_OFF_MAP);
    f->off_path_loss = f->slew_east_m = f->slew_north_m = 0.0f;
}

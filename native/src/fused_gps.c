/* Seed: starts the particles from the reckoned position, when GPS goes or a parked device leaves.
 *
 * While GPS is believed it does not move the particles, so that they can witness against it.
 * An eighth of them outlive the seeding, in case GPS was already false. The others get
 *
 *     position = the reckoned position + noise, of which the radius holds 95%
 *     velocity = the reckoned velocity, or any velocity if it is unknown
 */
#include "fused.h"

static void seed_particle(const estimate *from, pack *p, int i, uint32_t key)
{
    uint32_t a = random_bits(key, 0, i), b = random_bits(key, 1, i);
    float sigma_m = from->radius_m / RADIUS_SIGMAS;
    p->x_m[i] = from->x_m + sigma_m * noise(a);
    p->y_m[i] = from->y_m + sigma_m * noise(a >> 16);
    /* A device at a halt mostly goes on the way that it came. */
    bool directed =
        from->heading_deg >= 0 && (from->speed_mps > WALKING_MPS || i % DOUBTERS_ONE_IN);
    float turns =
        directed ? from->heading_deg / 360 + HEADING_NOISE_DEG / 360 * noise(b) : uniform(b);
    p->east[i] = sine(turns);
    p->north[i] = cosine(turns);
}

void spotfix__seed(spotfix_tracker *t, float witness_weight)
{
    fused *f = t->state;
    const estimate *from = &f->reckoning.here;
    float halted_share =
        from->speed_mps < 0 ? 1.0f / HALTED_ONE_IN : from->speed_mps < STANDING_MPS;
    f->cloud.spread_m = maxf(f->cloud.spread_m, from->radius_m);
    uint32_t pack_count = spotfix__packs_wanted(f);
    uint32_t witnesses = f->alive ? pack_count * PACK / WITNESS_ONE_IN : 0;
    spotfix__resample(t, pack_count, witnesses);
    float weight = 1.0f / (float)(pack_count * PACK - witnesses), off_path = 0.0f;
    uint32_t key = next_key(f);
    EACH_PACK {
        EACH_PARTICLE if (p->weight[i] == 0) seed_particle(from, p, i, pack_key(f, p, key));
        spotfix__find_spots(t, p);
        EACH_PARTICLE {
            if (p->weight[i] > 0) {
                p->weight[i] *= witness_weight;
                continue;
            }
            spotfix__start_speed(t, p, i, pack_key(f, p, key), from->speed_mps, halted_share);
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

/* Apply steps: moves the particles as a motion sensor says.
 *
 * Steps add up to a chord in the sensor's own directions. A particle has its own direction and
 * its own scale, the pace, so it needs no north:
 *
 *     direction turns as much as this chord turns from the last, plus noise
 *     position += direction * pace * the chord's length, plus noise
 *
 * With distance alone, the paths then steer it as they do with no steps. With a gyro or a compass
 * they only nudge it. fused_motion.c has both.
 */
#include "fused.h"

typedef struct {
    float distance_m, speed_mps, elapsed_s;
    float turn_cos, turn_sin; /* clockwise */
    float turn_round;         /* the chance of going back */
} chord;

INLINE void move_lanes(spotfix_tracker *t, pack *restrict p, const chord *restrict c, uint32_t key)
{
    const float root_m = root(c->distance_m), turn_sigma = SENSOR_TURN_NOISE * root(c->elapsed_s);
    const bool may_go_back = c->turn_round > 0;
    (void)t;
    EACH_PARTICLE {
        uint32_t a = random_bits(key, 1, i), b = random_bits(key, 2, i);
        float east = c->turn_cos * p->east[i] + c->turn_sin * p->north[i];
        float north = c->turn_cos * p->north[i] - c->turn_sin * p->east[i];
        float turn = turn_sigma * noise(a);
        bool back = may_go_back && uniform(random_bits(key, 0, i) >> 16) < c->turn_round;
        float unit = (back ? -1.0f : 1.0f) / maxf(length(east, north), 1e-6f);
        p->east[i] = unit * (east + turn * north);
        p->north[i] = unit * (north - turn * east);
        p->pace[i] = absf(p->pace[i] + SCALE_NOISE * root_m * noise(a >> 16));
        p->speed_mps[i] = minf(p->pace[i] * c->speed_mps, MAX_SPEED_MPS);
        p->scratch[i] = p->pace[i] * c->distance_m;
        p->x_m[i] += p->east[i] * p->scratch[i] + STEP_NOISE_M * root_m * noise(b);
        p->y_m[i] += p->north[i] * p->scratch[i] + STEP_NOISE_M * root_m * noise(b >> 16);
    }
}
VECTORISED(move, (spotfix_tracker *t, pack *p, const chord *c, uint32_t key), (t, p, c, key))

static void move_particles(spotfix_tracker *t, chord *c)
{
    fused *f = t->state;
    bool directed = has_direction(&f->steps);
    /* Steering by the paths takes a look at each spot, and a chord may cut a corner. */
    int count = directed ? 1 : spotfix__substeps(c->distance_m / t->map->spot_size_m);
    c->distance_m /= (float)count;
    float spots = minf(c->distance_m / t->map->spot_size_m, VOUCHED_SPOTS);
    /* The paths' noises and costs are per second: take the time that the survey would have. */
    float usual_s = c->distance_m / t->map_speed_mps;
    while (count--) {
        uint32_t key = next_key(f);
        EACH_PACK {
            move(t, p, c, pack_key(f, p, key));
            spotfix__find_spots(t, p);
            if (directed) spotfix__nudge(t, p, spots);
            else spotfix__follow_paths(t, p, usual_s, pack_key(f, p, key));
        }
        float usual_loss =
            directed ? STEP_USUAL_LOSS * STEP_OFF_PATH_COST * spots : USUAL_LOSS_PER_S * usual_s;
        f->off_path_loss -= logarithm(spotfix__normalise(t)) + usual_loss;
        c->turn_cos = 1.0f;
        c->turn_sin = c->turn_round = 0.0f;
    }
}

void spotfix__start_stepping(const fused *f, pack *p, int i, uint32_t key)
{
    const reckoning *r = &f->reckoning;
    const step_state *steps = &f->steps;
    uint32_t bits = random_bits(key, STEPPING_ROW, i);
    /* Some particles doubt the calibration, in case the sensor was turned or changed. */
    bool calibrated = i % DOUBTERS_ONE_IN;
    p->speed_mps[i] = steps->speed_mps;
    float sigma = (calibrated ? 1 : DOUBTERS_SPREAD) * root(r->scale_variance);
    p->pace[i] = r->scale * (1.0f + sigma * noise(bits));
    bool has_course = steps->course_east != 0 || steps->course_north != 0;
    if (!calibrated || !has_direction(steps) || !has_course || r->offset_variance > KNOWN_RAD2)
        return;
    p->east[i] = steps->course_east;
    p->north[i] = steps->course_north;
    rotate(&p->east[i], &p->north[i], r->offset_rad + root(r->offset_variance) * noise(bits >> 16));
}

/* The steps cease for a halt, or because the sensor died: half the particles take each. */
void spotfix__stop_stepping(spotfix_tracker *t)
{
    fused *f = t->state;
    step_state *steps = &f->steps;
    uint32_t key = next_key(f);
    float speed_mps = maxf(steps->speed_mps, steps->cut_off_mps);
    f->reckoning.here.speed_mps = speed_mps;
    f->reckoning.growth_mps = speed_mps;
    f->reckoning.has_baseline = false;
    steps->sensor = NO_SENSOR;
    steps->east_m = steps->north_m = steps->course_east = steps->course_north = 0.0f;
    steps->speed_mps = steps->cut_off_mps = 0.0f;
    if (!f->alive) return;
    EACH_PACK EACH_PARTICLE spotfix__start_speed(t, p, i, pack_key(f, p, key), speed_mps, 0.5f);
}

static void stand(spotfix_tracker *t, float elapsed_s)
{
    fused *f = t->state;
    step_state *steps = &f->steps;
    /* A sensor that counts slowly gives a zero or two between its counts. */
    if (!steps->halted && elapsed_s < OVERDUE_S) return;
    if (steps->speed_mps > HARD_BRAKING * ACCELERATION_MPS2 * maxf(steps->gap_s, 1.0f))
        steps->cut_off_mps = steps->speed_mps;
    if (!steps->halted && f->alive) EACH_PACK EACH_PARTICLE p->speed_mps[i] = 0.0f;
    steps->halted = true;
    steps->speed_mps = f->reckoning.here.speed_mps = 0.0f;
    f->still.standing_s += elapsed_s;
    f->lag_s = steps->age_s;
}

void spotfix__apply_steps(spotfix_tracker *t)
{
    fused *f = t->state;
    step_state *steps = &f->steps;
    float elapsed_s = maxf(f->lag_s - steps->age_s, 0.0f);
    float distance_m = length(steps->east_m, steps->north_m);
    if (distance_m < LEAST_CHORD_M) {
        stand(t, elapsed_s);
        return;
    }
    float east = steps->east_m / distance_m, north = steps->north_m / distance_m;
    bool first = steps->course_east == 0 && steps->course_north == 0;
    steps->speed_mps = distance_m / maxf(elapsed_s, distance_m / MAX_SPEED_MPS);
    chord c = {distance_m, steps->speed_mps, elapsed_s,
               first ? 1.0f : east * steps->course_east + north * steps->course_north,
               east * steps->course_north - north * steps->course_east,
               steps->halted ? TURN_ROUND : 0.0f};
    steps->course_east = east;
    steps->course_north = north;
    if (f->alive && first) {
        uint32_t key = next_key(f);
        EACH_PACK EACH_PARTICLE spotfix__start_stepping(f, p, i, pack_key(f, p, key));
    }
    if (f->alive) move_particles(t, &c);
    spotfix__reckon_steps(&f->reckoning, steps, elapsed_s);
    /* Nothing has confirmed a sudden halt, so the device may have gone on meanwhile. */
    if (steps->cut_off_mps > 0 && f->still.standing_s > SETTLE_S) {
        f->reckoning.here.radius_m += unsensed_m(f);
        f->off_map = MAX_OFF_MAP;
    }
    spotfix__watch_steps(t);
    steps->since_scan_m += distance_m;
    steps->east_m = steps->north_m = steps->cut_off_mps = 0.0f;
    steps->halted = false;
    steps->contradictions = 0;
    f->lag_s = steps->age_s;
}

bool spotfix__steps_overdue(const step_state *steps, float ahead_s)
{
    return steps->age_s + ahead_s > maxf(OVERDUE_S, LATE_STEP * steps->gap_s);
}

void spotfix__contradict_steps(spotfix_tracker *t)
{
    fused *f = t->state;
    step_state *steps = &f->steps;
    if (!steps->sensor || !steps->halted) return;
    bool cut_off = steps->cut_off_mps > 0;
    if (++steps->contradictions < (cut_off ? 1 : 2)) return;
    /* The particles make up the time in which the device has been moving. */
    f->lag_s += cut_off ? f->still.standing_s : minf(f->still.standing_s, MAX_CATCH_UP_S);
    f->still.standing_s = 0.0f;
    steps->stuck = true;
    spotfix__stop_stepping(t);
}

void spotfix__take_step(spotfix_tracker *t, enum sensor sensor, float distance_m, float angle_deg)
{
    fused *f = t->state;
    step_state *steps = &f->steps;
    steps->stuck &= distance_m == 0;
    if (steps->stuck) return;
    float gap_s = steps->ever ? steps->age_s : 0.0f;
    /* A step reaches back to the one before; leave out what the particles have covered since. */
    float share = gap_s > f->lag_s ? f->lag_s / gap_s : 1.0f;
    if (!steps->sensor || (sensor == COMPASS) != (steps->sensor == COMPASS)) {
        if (steps->sensor) spotfix__apply_steps(t);
        spotfix__change_sensor(&f->reckoning, sensor, steps->ever ? gap_s : STALE_S);
        steps->east_m = steps->north_m = steps->course_east = steps->course_north = 0.0f;
        steps->halted = false;
        steps->contradictions = 0;
    }
    float turns = angle_deg / 360;
    if (sensor == GYRO) {
        float turn_rad = 2 * PI * (turns - (float)floor_int(turns + 0.5f));
        bool standing = steps->halted && distance_m == 0;
        turns = spotfix__correct_turn(&f->reckoning, turn_rad, minf(gap_s, STALE_S), standing) /
                (2 * PI);
    }
    if (sensor != COMPASS) turns += steps->heading_turns;
    steps->heading_turns = turns - (float)floor_int(turns);
    steps->east_m += share * distance_m * sine(steps->heading_turns);
    steps->north_m += share * distance_m * cosine(steps->heading_turns);
    /* One long gap is no reason to wait as long for the next step. */
    steps->gap_s = minf(minf(gap_s, GAP_GROWTH * steps->gap_s + OVERDUE_S), MAX_STEP_GAP_S);
    steps->age_s = 0.0f;
    steps->sensor = (uint8_t)sensor;
    steps->ever = true;
}

/* Dead reckoning from the last trusted position, and the calibration of the steps.
 *
 * Between two trusted positions, from GPS or from confident fixes, the true chord over the
 * sensor's chord measures the scale, by its length, and the heading's offset, by its angle. One
 * Kalman filter follows the scale, and another the offset and its rate, a gyro's drift:
 *
 *     offset' = offset + (true drift - drift) dt + noise
 *     angle   = offset - (true drift - drift) T / 2, for a baseline that took the time T
 */
#include "fused.h"

#define UNKNOWN_RAD2 (PI * PI)

/* Innovations that keep to one side show that a filter is surer than it should be. */
static bool keeps_surprising(float *recent, float innovation, float variance)
{
    float deviations = clampf(innovation / root(variance), -MAX_SURPRISE, MAX_SURPRISE);
    *recent += SURPRISE_SHARE * (deviations - *recent);
    if (absf(*recent) < SURPRISING) return false;
    *recent = 0.0f;
    return true;
}

static void reopen_drift(reckoning *r)
{
    r->drift_variance = UNCALIBRATED * GYRO_SIGMA * UNCALIBRATED * GYRO_SIGMA;
}

void spotfix__reckoning_init(reckoning *r)
{
    r->scale = 1.0f;
    r->scale_variance = SCALE_SIGMA * SCALE_SIGMA;
    r->offset_variance = UNKNOWN_RAD2;
    r->drift_variance = GYRO_SIGMA * GYRO_SIGMA;
}

void spotfix__change_sensor(reckoning *r, enum sensor sensor, float unsensed_s)
{
    float unsensed_rad = TURN_NOISE * unsensed_s;
    r->offset_variance = minf(r->offset_variance + unsensed_rad * unsensed_rad, UNKNOWN_RAD2);
    r->covariance = 0.0f;
    r->has_baseline = false;
    if (sensor != COMPASS) return;
    r->offset_rad = r->compass_offset_rad;
    r->offset_variance = COMPASS_SIGMA * COMPASS_SIGMA;
}

float spotfix__correct_turn(reckoning *r, float turn_rad, float elapsed_s, bool standing)
{
    float corrected_rad = turn_rad + r->drift_rad_s * elapsed_s;
    /* A walker can turn on the spot, faster than any gyro drifts. */
    if (!standing || !(absf(corrected_rad) < DRIFT_SIGMAS * UNCALIBRATED * GYRO_SIGMA * elapsed_s))
        return corrected_rad;
    float innovation = -corrected_rad / elapsed_s;
    float noise2 = SENSOR_TURN_NOISE * SENSOR_TURN_NOISE / elapsed_s;
    if (keeps_surprising(&r->turn_surprise, innovation, r->drift_variance + noise2))
        reopen_drift(r);
    float gain = r->drift_variance / (r->drift_variance + noise2);
    r->drift_rad_s += gain * innovation;
    r->drift_variance *= 1.0f - gain;
    r->covariance *= 1.0f - gain;
    return 0.0f;
}

static void predict_calibration(reckoning *r, enum sensor sensor, float distance_m, float dt)
{
    float room = maxf(SCALE_SIGMA * SCALE_SIGMA - r->scale_variance, 0.0f);
    r->scale_variance += minf(SCALE_NOISE * SCALE_NOISE * distance_m, room);
    r->offset_variance += SENSOR_TURN_NOISE * SENSOR_TURN_NOISE * dt;
    if (sensor == ODOMETER) {
        r->offset_variance += dt / VELOCITY_HOLDS_S;
    } else if (sensor == GYRO) {
        r->offset_variance += dt * (2 * r->covariance + dt * r->drift_variance);
        r->covariance += dt * r->drift_variance;
        float forgotten = minf(dt / GYRO_MEMORY_S, 1.0f);
        r->drift_variance += (GYRO_SIGMA * GYRO_SIGMA - r->drift_variance) * forgotten;
    }
    if (r->offset_variance < UNKNOWN_RAD2) return;
    r->offset_variance = UNKNOWN_RAD2;
    r->covariance = 0.0f;
}

void spotfix__reckon_steps(reckoning *r, const step_state *steps, float elapsed_s)
{
    estimate *here = &r->here;
    float east_m = steps->east_m, north_m = steps->north_m, distance_m = length(east_m, north_m);
    predict_calibration(r, (enum sensor)steps->sensor, distance_m, elapsed_s);
    r->baseline_s += elapsed_s;
    r->east_m += east_m;
    r->north_m += north_m;
    /* Over an uncertain heading, the mean step is shorter than the step. */
    float shortened = exponential(-0.5f * r->offset_variance);
    rotate(&east_m, &north_m, r->offset_rad);
    here->x_m += r->scale * shortened * east_m;
    here->y_m += r->scale * shortened * north_m;
    here->speed_mps = r->scale * steps->speed_mps;
    r->top_mps = maxf(r->top_mps, here->speed_mps);
    if (r->offset_variance < KNOWN_RAD2) here->heading_deg = compass_deg(east_m, north_m);
    /* These errors persist, so they add up in a line. 95% is within two deviations. */
    float error = 2 * root(r->scale_variance + r->offset_variance);
    here->radius_m += r->scale * distance_m * minf(error, 1.0f + shortened);
}

float spotfix__reckon_blind(estimate *here, float growth_mps, float top_mps, float elapsed_s)
{
    /* The device may turn back, or go twice as fast. */
    float most_mps = TOP_SPEED_FACTOR * top_mps, before_mps = minf(growth_mps, most_mps);
    float rising_s = minf((most_mps - before_mps) / ACCELERATION_MPS2, elapsed_s);
    growth_mps = before_mps + ACCELERATION_MPS2 * rising_s;
    here->radius_m += growth_mps * elapsed_s - 0.5f * (growth_mps - before_mps) * rising_s;
    if (here->heading_deg < 0 || here->speed_mps < 0) return growth_mps;
    float kept = exponential(-elapsed_s / VELOCITY_HOLDS_S);
    go_ahead(here, here->speed_mps * VELOCITY_HOLDS_S * (1.0f - kept));
    here->speed_mps *= kept;
    return growth_mps;
}

static void calibrate(reckoning *r, enum sensor sensor, float east_m, float north_m)
{
    float ratio = length(east_m, north_m) / length(r->east_m, r->north_m);
    float turns = (compass_deg(east_m, north_m) - compass_deg(r->east_m, r->north_m)) / 360 -
                  r->offset_rad / (2 * PI);
    float turned = 2 * PI * (turns - (float)floor_int(turns + 0.5f)), longer = ratio / r->scale - 1;
    /* A chord of another length comes from a jump of the position, and says nothing. */
    if (absf(longer) > JUMPED_CHORD) return;
    float noise2 = BASELINE_SIGMA * BASELINE_SIGMA;
    /* An odometer measures a bend's arc and not its chord. */
    float bend2 = sensor == ODOMETER ? turned * turned : 0.0f;
    if (keeps_surprising(&r->scale_surprise, longer, r->scale_variance + noise2 + bend2))
        r->scale_variance += longer * longer;
    float gain = r->scale_variance / (r->scale_variance + noise2 + bend2);
    r->scale = clampf(r->scale * (1.0f + gain * longer), 1 / MAX_SCALE, MAX_SCALE);
    r->scale_variance *= 1.0f - gain;

    /* The sensor was turned in its mount, or the track has turned round. */
    if (turned * turned > GATE * (r->offset_variance + noise2)) r->offset_variance = UNKNOWN_RAD2;
    if (r->offset_variance < KNOWN_RAD2 &&
        keeps_surprising(&r->turn_surprise, turned, r->offset_variance + noise2)) {
        r->offset_variance += turned * turned;
        if (sensor == GYRO) reopen_drift(r);
    }
    float back_s = sensor == GYRO ? -0.5f * r->baseline_s : 0.0f;
    float by_offset = r->offset_variance + back_s * r->covariance;
    float by_drift = sensor == GYRO ? r->covariance + back_s * r->drift_variance : 0.0f;
    float innovation_variance = by_offset + back_s * by_drift + noise2;
    r->offset_rad += by_offset / innovation_variance * turned;
    r->offset_rad -= 2 * PI * (float)floor_int(r->offset_rad / (2 * PI) + 0.5f);
    r->drift_rad_s += by_drift / innovation_variance * turned;
    r->offset_variance = maxf(r->offset_variance - by_offset * by_offset / innovation_variance, 0);
    r->covariance -= by_offset * by_drift / innovation_variance;
    r->drift_variance = maxf(r->drift_variance - by_drift * by_drift / innovation_variance, 0);
    if (sensor == COMPASS) r->compass_offset_rad = r->offset_rad;
}

void spotfix__trust_position(reckoning *r, const step_state *steps, const estimate *trusted)
{
    bool from_gps = trusted->source == SPOTFIX_SOURCE_GPS;
    bool directed = trusted->heading_deg >= 0 && trusted->speed_mps > WALKING_MPS;
    float heading_deg = directed || !r->here.source ? trusted->heading_deg : r->here.heading_deg;
    r->here = *trusted;
    r->here.heading_deg = heading_deg;
    r->top_mps = trusted->speed_mps < 0 ? BLIND_SPEED_MPS : trusted->speed_mps;
    /* The velocity of the particles is no guide to where a device that left them went. */
    r->growth_mps = from_gps && trusted->speed_mps >= 0 ? WALKING_MPS : MAX_SPEED_MPS;
    float needed_m = BASELINE_RADII * maxf(trusted->radius_m, r->from_radius_m);
    bool ended = r->has_baseline && length(r->east_m, r->north_m) >= needed_m;
    if (ended)
        calibrate(r, (enum sensor)steps->sensor, trusted->x_m - r->from_x_m,
                  trusted->y_m - r->from_y_m);
    /* With no sense of turns, the latest heading is a better guide than a chord. */
    if (steps->sensor == ODOMETER && directed) {
        r->offset_rad = (heading_deg - compass_deg(steps->course_east, steps->course_north)) *
                        (PI / 180);
        r->offset_variance = BASELINE_SIGMA * BASELINE_SIGMA;
    }
    /* A much better position is a better start. */
    if (r->has_baseline && !ended && trusted->radius_m > BETTER_START * r->from_radius_m) return;
    r->has_baseline = true;
    r->from_x_m = trusted->x_m;
    r->from_y_m = trusted->y_m;
    r->from_radius_m = trusted->radius_m;
    r->east_m = r->north_m = r->baseline_s = 0.0f;
}

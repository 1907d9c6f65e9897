/* The constants of `fused`. Each has its meaning above it, and its unit and range beside it.
 * `make tune` refits those that are not marked as set, and `make constants` copies all of them to
 * edge/spotfix/methods/fused/model.py. docs/fused.md explains the model. */
#ifndef SPOTFIX_FUSED_MODEL_H
#define SPOTFIX_FUSED_MODEL_H

/* ---- Motion without steps ---- */

/* The time in which a particle's speed follows the spot's usual speed. */
#define SPEED_RESPONSE_S 0.262f /* s, 0.2 to 10 */
/* The noise of the speed in one second, as a share of the speed plus a walking pace. */
#define SPEED_NOISE 0.447f /* share, 0.05 to 1 */
/* The noise of the pace in one second. */
#define PACE_NOISE 0.0488f /* share, 0.02 to 0.1 */
/* The rate at which a pace near 1 returns to 1. */
#define PACE_RETURN_PER_S 0.3f /* 1/s, 0.003 to 0.6 */
/* A pace further from 1 than this is another way of travel, and is kept. */
#define PACE_BASIN 0.45f /* share, 0.1 to 1.5 */
/* The rate at which a particle halts anywhere. */
#define STOP_PER_S 0.0052f /* 1/s, 0.0005 to 0.1 */
/* Its chance to halt at a spot, over the share of the survey's passes that halted there. */
#define STOP_PER_PASS 0.801f /* ratio, 0.05 to 3 */
/* The rate at which a halted particle moves on. */
#define GO_PER_S 0.0694f /* 1/s, 0.01 to 0.4 */
/* The chance that it then goes back the way it came. */
#define TURN_ROUND 0.0482f /* share, 0.03 to 0.3 */
/* The noise of the heading in one second, at a junction or in the open. */
#define TURN_NOISE 0.6f /* rad, 0.05 to 1.5 */
/* The log weight that a particle loses in a second off the paths. */
#define OFF_PATH_COST 1.8f /* 1/s, 0.3 to 10 */

/* ---- Motion with steps ---- */

/* The noise of a particle's position in one metre of steps. */
#define STEP_NOISE_M 0.36f /* m, 0.03 to 1.5 */
/* The spread of an uncalibrated sensor's scale. */
#define SCALE_SIGMA 0.031f /* share, 0.03 to 0.12 */
/* The drift of a particle's scale in one metre. */
#define SCALE_NOISE 0.00103f /* share, 0.0001 to 0.01 */
/* With a direction, the share of its way back to the path that a particle makes in one spot. */
#define STEP_PULL 0.382f /* share, 0.005 to 0.9 */
/* The turn towards the path in one spot, for a particle that is one spot beside it. */
#define STEP_STEER 0.0124f /* rad, 0.001 to 0.4 */
/* The log weight that a particle loses in one spot of such steps off the paths. */
#define STEP_OFF_PATH_COST 0.778f /* 1/spot, 0.1 to 4 */
/* The share of that loss which is usual on the map. */
#define STEP_USUAL_LOSS 0.736f /* share, 0.1 to 0.95 */

/* ---- Dead reckoning ---- */

/* The spread of an uncalibrated compass's bias. */
#define COMPASS_SIGMA 0.08f /* rad, 0.02 to 0.3, set */
/* The spread of a gyro's bias, once it has been measured at rest. */
#define GYRO_SIGMA 0.001f /* rad/s, 0.0005 to 0.02, set */
/* The noise of a gyro's or a compass's heading in one second. */
#define SENSOR_TURN_NOISE 0.008f /* rad, 0.001 to 0.03, set */
/* Steps are compared with two trusted positions this many of their radii apart. */
#define BASELINE_RADII 3.0f /* radii, 1 to 10, set */
/* The error of the scale and the heading that one such comparison gives. */
#define BASELINE_SIGMA 0.1f /* share or rad, 0.01 to 0.2, set */
/* A vehicle's speed changes by up to this much in a second, as a rule. */
#define ACCELERATION_MPS2 1.5f /* m/s2, 0.5 to 4, set */
/* Paths bend and vehicles halt, so a velocity holds for about this long. */
#define VELOCITY_HOLDS_S 30.0f /* s, 10 to 90, set */

/* ---- Standing still ---- */

/* The weight of one scan in a cell's recent level. */
#define RECENT_SHARE 0.25f /* share, 0.1 to 0.5, set */
/* Recent levels that are this far from their means, noise aside, show a move. */
#define MOVED_DB 2.0f /* dB, 1 to 5, set */
/* The most noise that the levels of a standing device are taken to have. */
#define MAX_NOISE_DB 3.5f /* dB, 1 to 6, set */
/* The levels take this long to show a move. GPS or steps must show a halt for as long. */
#define SETTLE_S 8.0f /* s, 3 to 20, set */
/* Steady levels alone show a halt once the device would have covered this distance. */
#define PARK_M 700.0f /* m, 200 to 2000, set */
/* A parked device may creep this far before the levels show it. */
#define CREEP_M 40.0f /* m, 10 to 150, set */

/* ---- The likelihood of a scan at a spot ---- */

/* What any level or timing advance scores. */
#define MISFIT_FLOOR 0.0579f /* ratio, 0.01 to 1 */
/* Over a level's spread: what a level that matches exactly scores. */
#define LEVEL_PEAK_DB 180.0f /* dB, 20 to 1000 */
/* What a cell with no level scores: about as much as one whose level fits. */
#define NO_LEVEL_FIT 15.0f /* ratio, 1 to 50, set */
/* The power of the term for cells that are expected and not heard. */
#define UNHEARD_POWER 0.621f /* power, 0.05 to 1.5 */
/* What the serving cell scores where it never served. */
#define SERVING_FLOOR 0.0452f /* ratio, 0.02 to 3 */
/* The same for a modem that reports no neighbours. */
#define LONE_SERVING_FLOOR 0.0196f /* ratio, 0.003 to 1 */
/* Over its spread: what a timing advance that matches exactly scores. */
#define TA_PEAK_STEPS 3.41f /* steps, 0.03 to 10 */
/* No score counts as much lower than this, so that no one scan ends a track. */
#define OUTLIER_SCORE (-9.0f) /* log, -20 to -6 */

/* ---- Tempering ---- */

/* The weight of a scan that repeats the last. */
#define REPEAT_WEIGHT 0.0338f /* share, 0.01 to 1 */
/* A scan whose levels changed by this much has its full weight. */
#define NOVEL_DB 1.38f /* dB, 0.1 to 5 */
/* The weight of a scan whose serving cell the map lacks, as it may lack the whole band. */
#define UNKNOWN_SERVING_WEIGHT 0.046f /* share, 0.01 to 1 */
/* The power that a scan's likelihood is raised to is at most this. */
#define MAX_TEMPER 0.518f /* power, 0.2 to 2.5 */

/* ---- This modem against the survey's ---- */

/* The spread of the offset between two modems' levels. */
#define OFFSET_SIGMA_DB 6.5f /* dB, 4 to 12 */
/* The growth of its variance. */
#define OFFSET_DRIFT_DB2_PER_S 0.04f /* dB2/s, 0.001 to 0.5 */
/* The share of a scan's weight that counts towards the offset. */
#define OFFSET_GAIN 0.5f /* share, 0.02 to 1 */
/* The share of a small offset that each scan takes back, as the modem is mostly the survey's. */
#define OFFSET_PULL 0.09f /* share, 0.002 to 0.3 */
/* A modem's neighbours, and its noise at a halt, are averaged over this many scans. */
#define HABIT_SCANS 100.0f /* scans, 20 to 500, set */

/* ---- Resampling ---- */

/* The time between resamplings. */
#define RESAMPLE_S 2.77f /* s, 1.5 to 8 */
/* The share of the particles that is then drawn anew from the scan. */
#define INJECTED_SHARE 0.0628f /* share, 0.02 to 0.3 */
/* The prior weight of those particles. */
#define JUMP_PER_S 0.00174f /* 1/s, 0.00002 to 0.02 */
/* What is added to it off the map. */
#define REGAIN_PER_S 0.03f /* 1/s, 0.003 to 0.3 */
/* The share of both that is left when steps give a direction, since the track then seldom errs. */
#define DIRECTED_JUMP_SHARE 0.015f /* share, 0.001 to 1 */
/* How much likelier a new particle is where the survey always stood still. */
#define DWELL_PRIOR 89.6f /* ratio, 0.5 to 100 */
/* The share of new particles at the usual pace. The rest take any speed. */
#define USUAL_PACE_SHARE 0.764f /* share, 0.3 to 0.8 */
/* The particles in use, for each metre of their spread. */
#define PARTICLES_PER_M 2.5f /* 1/m, 1 to 10, set */

/* ---- Off the map ---- */

/* The probability of being off the map at a cold start. */
#define OFF_MAP_AT_START 0.0373f /* probability, 0.01 to 0.8 */
/* The rate at which a device leaves the map unseen. */
#define LEAVE_PER_S 0.0035f /* 1/s, 0.0001 to 0.03 */
/* The rate at which it returns. */
#define RETURN_PER_S 0.055f /* 1/s, 0.003 to 0.3 */
/* The log weight that the particles usually lose in a second on the map. */
#define USUAL_LOSS_PER_S 0.0223f /* 1/s, 0.005 to 0.6 */
/* The power that a scan's fit is raised to. */
#define FIT_TEMPER 0.16f /* power, 0.02 to 0.6 */
/* The score above which a scan speaks for the map. The map's `surprise` is taken off. */
#define FIT_NEEDED 4.0f /* log, -3 to 10 */
/* What each unknown cell adds to that. */
#define FIT_PER_UNKNOWN 4.87f /* log, 0.2 to 5 */
/* Hysteresis: what returning to the map adds to it. */
#define FIT_TO_RETURN 3.88f /* log, 0.3 to 12 */
/* What it adds when the levels change while the particles stand, as at the end of a path. */
#define FIT_WHILE_HALTED 7.0f /* log, 0.3 to 12 */
/* Below this off-map probability a fix is confident, and dead reckoning starts from it. */
#define CONFIDENT_BELOW 0.018f /* probability, 0.001 to 0.1 */
/* A particle off the paths scores this much less than a device off the map would. */
#define OFF_PATH_PENALTY 5.98f /* log, -3 to 10 */
/* The radius is at least the furthest that the device can be, times that probability to this. */
#define WIDEN_POWER 0.62f /* power, 0.25 to 1.5 */
/* A serving cell's area ends about this far past where the survey heard it. */
#define SERVING_MARGIN_M 883.0f /* m, 200 to 3000 */
/* In silence and with no steps, the radius is at least this share of the way predicted. */
#define SILENT_SHARE 0.65f /* share, 0.2 to 1, set */
/* A track with no steps ends after this long among unknown cells. */
#define UNKNOWN_CELLS_S 30.0f /* s, 10 to 120, set */

/* ---- Predicted spots ---- */

/* Added to TA_PEAK_STEPS, since their levels are guesses and their timing advance is not. */
#define PREDICTED_TA_PEAK 20.0f /* steps, 1 to 50, set */
/* They never fit as well as surveyed spots, by this much. */
#define PREDICTED_ALLOWANCE 6.0f /* log, 0 to 8, set */
/* The radius there, over the particles' spread. */
#define PREDICTED_SCALE 1.8f /* ratio, 1 to 3, set */
/* Slew limit: between them and surveyed spots, the fix outruns the device by at most this. */
#define SLEW_MPS 40.0f /* m/s, 10 to 100, set */

#endif

/* The guards and thresholds of `fused`. They are set by reasoning, and never fitted. Each has its
 * meaning above it, and its unit and sensible range beside it. `make constants` copies them to
 * edge/spotfix/methods/fused/limits.py. */
#ifndef SPOTFIX_FUSED_LIMITS_H
#define SPOTFIX_FUSED_LIMITS_H

/* ---- Motion ---- */

/* A slow walk. */
#define WALKING_MPS 1.0f /* m/s, 0.5 to 2 */
/* Below this speed a device stands. */
#define STANDING_MPS 0.5f /* m/s, 0.2 to 1 */
/* The particles move for at most this long between two looks at the map, */
#define SUBSTEP_S 1.5f /* s, 0.5 to 3 */
/* unless that would take more looks than this. */
#define MAX_SUBSTEPS 40 /* looks, 10 to 100 */

/* ---- Steps ---- */

/* A shorter chord has no direction to speak of. */
#define LEAST_CHORD_M 0.5f /* m, 0.1 to 2 */
/* One look at the map vouches for the way through this many spots. */
#define VOUCHED_SPOTS 2.0f /* spots, 1 to 3 */
/* One new particle in this many doubts the known heading, and the calibration. */
#define DOUBTERS_ONE_IN 4 /* particles, 2 to 16 */
/* Their scales are spread this many times wider. */
#define DOUBTERS_SPREAD 2 /* ratio, 1 to 4 */
/* Hard braking, over a usual change of speed. */
#define HARD_BRAKING 4 /* ratio, 2 to 8 */
/* A step is overdue after this many of the usual gaps between steps. */
#define LATE_STEP 1.5f /* ratio, 1.1 to 3 */
/* The usual gap grows by at most this factor at a step, */
#define GAP_GROWTH 2 /* ratio, 1 to 4 */
/* and to at most this. */
#define MAX_STEP_GAP_S 60.0f /* s, 10 to 120 */
/* A sensor that turns out to be stuck is taken to have missed at most this long. */
#define MAX_CATCH_UP_S 16.0f /* s, 5 to 60 */

/* ---- Dead reckoning ---- */

/* A heading with more variance counts as unknown. */
#define KNOWN_RAD2 0.25f /* rad2, 0.05 to 1 */
/* An innovation past this many variances is a fault, not noise. */
#define GATE 9.0f /* variances, 4 to 25 */
/* A gyro that nobody has calibrated can be this many times further off than usual. */
#define UNCALIBRATED 10.0f /* ratio, 3 to 30 */
/* A rate at rest past this many deviations of such a gyro is a turn on the spot. */
#define DRIFT_SIGMAS 4 /* deviations, 2 to 6 */
/* The bias of a gyro is forgotten over about this long. */
#define GYRO_MEMORY_S 86400.0f /* s, 3600 to 604800 */
/* The weight of one innovation in the mean of the recent ones. */
#define SURPRISE_SHARE 0.3f /* share, 0.1 to 0.5 */
/* No innovation counts for more than this in that mean. */
#define MAX_SURPRISE 2.0f /* deviations, 1 to 4 */
/* A mean past this shows that a filter is surer than it should be. */
#define SURPRISING 0.7f /* deviations, 0.4 to 1.5 */
/* A chord that is this much longer or shorter than the steps comes from a jump. */
#define JUMPED_CHORD 0.5f /* share, 0.2 to 0.9 */
/* A position with this share of its radius starts the baseline again. */
#define BETTER_START 0.5f /* share, 0.2 to 0.9 */
/* With no steps the radius grows by up to this many times the highest known speed. */
#define TOP_SPEED_FACTOR 2 /* ratio, 1 to 3 */

/* ---- Standing still ---- */

/* The cells whose levels are remembered. */
#define WATCHED_CELLS 6 /* cells, 4 to 12 */
/* The cells of a scan that are compared. The other records are for cells that come and go. */
#define COMPARED_CELLS 4 /* cells, 1 to 6 */
/* Noise alone may take the recent levels this far from their means. */
#define NOISE_SIGMAS 3.5f /* deviations, 2 to 5 */
/* One move of the levels may be a lorry or a change of serving cell. This many are a journey. */
#define JOURNEY 2 /* moves, 1 to 4 */
/* Readings that stay this near each other show a halt. */
#define STANDING_GPS_M 5.0f /* m, 2 to 15 */
/* Particles that came this share of the expected way are under way, whatever the levels. */
#define STRAYED_SHARE 0.5f /* share, 0.2 to 0.9 */
/* The parked radius covers this share of the way that they came after the levels settled. */
#define COVERED_SHARE 0.5f /* share, 0.2 to 1 */

/* ---- The likelihood ---- */

/* The most cells of a scan that are scored. */
#define SCORED_CELLS 16 /* cells, 4 to 16 */
/* The most unknown cells of a scan that count against the map. */
#define MOST_UNKNOWN_CELLS 6 /* cells, 2 to 16 */
/* Levels and timing advances come in whole units, so no spread is taken to be less than this. */
#define LEAST_SPREAD 0.25f /* steps or dB2, 0.1 to 1 */
/* The variance of the level offset counts this many times in that of a level. */
#define OFFSET_VARIANCES 2 /* ratio, 1 to 4 */
/* A spot is silent if its squared detection probabilities sum to less than this. */
#define SILENT_ENERGY 0.25f /* cells, 0.05 to 0.9 */
/* The power that a scan's likelihood is raised to is at least this. */
#define LEAST_TEMPER 0.002f /* power, 0.0005 to 0.02 */
/* No scan changes a log weight by more than this, so that floats hold it. */
#define MAX_EXPONENT 30.0f /* log, 10 to 40 */

/* ---- Resampling and seeding ---- */

/* The fewest packs of particles in use, if the buffer has them. */
#define LEAST_PACKS 4 /* packs, 1 to 8 */
/* Of a larger buffer, at least one pack in this many is in use, */
#define LEAST_ONE_IN 6 /* packs, 2 to 12 */
/* and off the map one in this many. */
#define OFF_MAP_ONE_IN 2 /* packs, 1 to 6 */
/* Off the map, one more particle in this many is drawn anew. */
#define INJECTED_ONE_IN 3 /* particles, 2 to 10 */
/* A scan with less than this share of the usual power waits twice as long to draw any. */
#define DULL_SCAN 0.5f /* share, 0.1 to 1 */
/* The most prior weight that new particles get. */
#define MAX_JUMP_PRIOR 0.5f /* share, 0.1 to 1 */
/* A speed that may be any is at least this, a stroll, */
#define ANY_SPEED_LEAST (-0.3f) /* log m/s, -1 to 1 */
/* and even on a log scale over this span, to a motorway's. */
#define ANY_SPEED_SPAN 4.0f /* log, 2 to 4.5 */
/* A known speed may be that of a car braking, so one particle in this many aims at another. */
#define OTHER_PACE_ONE_IN 3 /* particles, 2 to 10 */
/* A new particle's chance to be halted, over the share of passes that halted at its spot. */
#define HALTED_AT_STOP 0.5f /* ratio, 0.1 to 1 */
/* Where the speed is unknown, one seeded particle in this many is halted. */
#define HALTED_ONE_IN 3 /* particles, 2 to 10 */
/* The noise of a seeded particle's heading. */
#define HEADING_NOISE_DEG 6.0f /* deg, 2 to 20 */
/* One particle in this many outlives a seeding. */
#define WITNESS_ONE_IN 8 /* particles, 4 to 32 */
/* Their weight after GPS, */
#define WITNESS_WEIGHT 0.01f /* share, 0.001 to 0.05 */
/* and after a restart. */
#define RESTART_WITNESS_WEIGHT 0.25f /* share, 0.05 to 1 */

/* ---- The fix ---- */

/* The steps from the particles' mean towards their median. */
#define MEDIAN_ROUNDS 3 /* rounds, 1 to 10 */
/* Within this distance, the median acts as a mean. */
#define MEDIAN_SOFT_SPOTS 2 /* spots, 1 to 5 */
/* The halvings that find the distance which holds 95%, */
#define QUANTILE_ROUNDS 6 /* rounds, 4 to 12 */
/* from this many times the mean distance */
#define LEAST_QUANTILE 0.5f /* ratio, 0.1 to 1 */
/* to this many times that. */
#define QUANTILE_SPAN 40.0f /* ratio, 20 to 200 */
/* Surveyed and predicted spots share the belief when each has this much of the weight. */
#define SHARED 0.1f /* share, 0.01 to 0.4 */
/* The off-map probability is at least this, */
#define LEAST_OFF_MAP 1e-9f /* probability, 1e-12 to 1e-4 */
/* and at most this. */
#define MAX_OFF_MAP 0.998f /* probability, 0.9 to 0.9999 */
/* A code may be another cell's, so its unsurveyed reach is this many times an id's. */
#define CODE_REACH 2 /* ratio, 1 to 5 */
/* A radius that says nothing. */
#define NOWHERE_M 1e7f /* m, 1e6 to 1e8 */

#endif

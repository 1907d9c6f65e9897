/* The state of `fused`, a particle filter, and its stages. docs/fused.md explains the design. */
#ifndef SPOTFIX_FUSED_H
#define SPOTFIX_FUSED_H

#include "fused_limits.h"
#include "fused_model.h"
#include "tracker.h"
#include "vector.h"

enum { PACK = 32, TILE_SLOTS = 16 };
#define EACH_PACK for (pack *restrict p = f->packs; p < f->packs + f->pack_count; p++)
#define EACH_PARTICLE for (int i = 0; i < PACK; i++)
/* Of random numbers. Rows 0 and 1 belong to the stage that starts the particle. */
enum { SPEED_ROW = 2, STEPPING_ROW };

/* 32 particles, a row for each property, so that a row is a whole number of vectors. */
typedef struct {
    float x_m[PACK], y_m[PACK];
    float east[PACK], north[PACK]; /* the direction of travel, as a unit vector */
    float speed_mps[PACK];
    /* The speed over the sensor's or, with no steps, over the spot's usual speed. It is negative
     * while a particle with no steps is halted. */
    float pace[PACK];
    float weight[PACK];
    float scratch[PACK];
    int32_t spot[PACK]; /* the nearest, or -1 off the paths */
} pack;

/* A scan's log likelihood at a block's spots, and its two derivatives by the level offset. */
typedef struct {
    float score[LANES], slope[LANES], curvature[LANES];
} block_score;

/* Directions here are the sensor's own, which differ from true ones by the reckoning's offset. */
typedef struct {
    uint8_t sensor;                  /* enum sensor; NO_SENSOR while no steps are expected */
    uint8_t contradictions;          /* signs of a move since the steps said to stand */
    bool ever, halted, stuck;
    float heading_turns;
    float east_m, north_m;           /* the steps that have not moved the particles yet */
    float course_east, course_north; /* the direction of the last that did, or zero */
    float speed_mps;                 /* of those */
    float cut_off_mps;               /* the speed before a halt too sudden to be believed */
    float since_scan_m;
    float age_s, gap_s;              /* since the last step, and between steps */
} step_state;

typedef struct {
    estimate here;    /* the last trusted position, carried on; no source if there is none */
    float growth_mps; /* of its radius, with no steps */
    float top_mps;    /* the highest speed of the device since it was there */
    /* Calibration: true step = scale * sensor's step, turned clockwise by offset_rad. */
    float scale, scale_variance;
    float offset_rad, drift_rad_s; /* the drift is added to a gyro's turns */
    float offset_variance, covariance, drift_variance;
    float compass_offset_rad;
    float scale_surprise, turn_surprise; /* recent innovations, in their deviations */
    /* The baseline: where it starts, and the steps and the time since. */
    bool has_baseline;
    float from_x_m, from_y_m, from_radius_m, east_m, north_m, baseline_s;
} reckoning;

typedef struct {
    uint32_t cell;
    float count, mean_dbm, last_dbm;
    float recent_db; /* the recent level, less the mean */
} watched_cell;

typedef struct {
    watched_cell cells[WATCHED_CELLS];
    uint32_t cell_count;
    float noise_db2;
    float change_db;  /* of the last scan from the one before */
    float unheard_s;  /* since a scan heard a cell */
    float unheard_m;  /* the way that the particles have come since */
    float cruise_mps; /* the speed on the move */
    float missed_m;   /* the way at that speed since the levels last moved */
    float standing_s; /* for which GPS or the steps have shown a halt */
    estimate halt;    /* where the device was when the levels settled, or was last known to be */
    uint8_t moves;    /* of the levels since it was known to be there */
    bool parked;
    float parked_s, parked_radius_m;
} stillness;

typedef struct {
    float offset_db, offset_variance; /* this modem's levels less the survey's */
    float scans;                      /* counted in the next two means */
    float heard, expected;            /* neighbours in a scan, and in the map there */
    float reported;                   /* the share of the map's neighbours that the modem reports */
    bool unmapped;                    /* the modem reports neighbours, and the survey's did not */
} modem_state;

/* The particles in a few numbers. */
typedef struct {
    float x_m, y_m, spread_m; /* the geometric median, and the radius that holds 95% */
    float east_mps, north_mps, speed_mps, velocity_sigma_mps;
    float off_path, predicted; /* shares of the weight */
    float placement_m;         /* how well their spots are placed */
} summary;

/* What is read most comes first, where a small processor reaches it with shorter instructions. */
typedef struct {
    bool alive;  /* there are particles */
    bool guided; /* the reckoning knows better than they do, as when it follows GPS */
    step_state steps;

    pack *packs;
    block_score *scores; /* a cache, by block */
    uint32_t *scored;    /* the block in each of its slots */
    uint32_t capacity, pack_count, score_slots;
    uint32_t draws;      /* keys of random numbers handed out */

    /* Seconds since the particles last moved, a scan matched, they were resampled, and GPS came. */
    float lag_s, matched_s, resampled_s, guided_s;
    float off_map;       /* the probability that the device is where no spot is */
    float off_path_loss; /* log weight lost off the paths since the last scan, beyond the usual */
    summary cloud;       /* at the last scan */
    float shown_x_m, shown_y_m, slew_east_m, slew_north_m; /* the last fix, and it less the cloud */
    reckoning reckoning;
    stillness still;
    modem_state modem;

    uint32_t tile_keys[TILE_SLOTS];
    const uint8_t *tiles[TILE_SLOTS];
    patches heard[SCORED_CELLS], served;
    union {
        uint32_t bits[3][PACK];
        float values[3][PACK];
    } gathered;
} fused;

/* Random bits depend only on a stage's key, the row of draws, and the particle's number. */
INLINE uint32_t next_key(fused *f) { return scramble(++f->draws); }

INLINE uint32_t pack_key(const fused *f, const pack *p, uint32_t key)
{
    return key + (uint32_t)(p - f->packs) * PACK;
}

INLINE uint32_t random_bits(uint32_t key, uint32_t row, int i)
{
    return scramble(key + (row << 16) + (uint32_t)i);
}

INLINE float usual_speed_mps(float stored, float map_speed)
{
    return stored > 0 ? stored * (1.0f / SPEED_UNIT) : map_speed;
}

INLINE bool has_survey(const spotfix_map *map)
{
    return read_u32(map->sections[INFO] + INFO_SCANS) > 0;
}

INLINE bool has_direction(const step_state *steps) { return steps->sensor >= GYRO; }

/* How far the device may have gone since a halt that was too sudden to be believed. */
INLINE float unsensed_m(const fused *f)
{
    return TOP_SPEED_FACTOR * f->steps.cut_off_mps * f->still.standing_s;
}

/* fused.c */
float spotfix__scan_weight(const spotfix_tracker *t, float elapsed_s);

/* fused_particles.c */
void spotfix__find_spots(spotfix_tracker *t, pack *p);
int32_t spotfix__spot_at(spotfix_tracker *t, float x_m, float y_m);
/* Makes the weights sum to 1, and returns their sum before. */
float spotfix__normalise(spotfix_tracker *t);

/* fused_motion.c */
void spotfix__predict(spotfix_tracker *t, float elapsed_s);
/* Holds a pack to the paths. Its scratch row has the metres that each particle has just moved. */
void spotfix__follow_paths(spotfix_tracker *t, pack *p, float elapsed_s, uint32_t key);
/* The same, more gently, for steps that have a direction and have moved it by `spots`. */
void spotfix__nudge(spotfix_tracker *t, pack *p, float spots);
int spotfix__substeps(float elapsed_s);

/* fused_steps.c */
void spotfix__take_step(spotfix_tracker *t, enum sensor sensor, float distance_m, float angle_deg);
void spotfix__apply_steps(spotfix_tracker *t);
void spotfix__start_stepping(const fused *f, pack *p, int i, uint32_t key);
void spotfix__stop_stepping(spotfix_tracker *t);
bool spotfix__steps_overdue(const step_state *steps, float ahead_s);
/* Something else shows a move. If the steps say to stand, the sensor may be stuck. */
void spotfix__contradict_steps(spotfix_tracker *t);

/* fused_reckoning.c */
void spotfix__reckoning_init(reckoning *r);
void spotfix__change_sensor(reckoning *r, enum sensor sensor, float unsensed_s);
/* The turn to apply for one that a gyro reports. A device that stands shows the gyro's drift. */
float spotfix__correct_turn(reckoning *r, float turn_rad, float elapsed_s, bool standing);
void spotfix__reckon_steps(reckoning *r, const step_state *steps, float elapsed_s);
/* Carries a position on with no steps, and returns the rate at which its radius then grows. */
float spotfix__reckon_blind(estimate *here, float growth_mps, float top_mps, float elapsed_s);
void spotfix__trust_position(reckoning *r, const step_state *steps, const estimate *trusted);

/* fused_stillness.c */
void spotfix__stillness_reset(spotfix_tracker *t);
void spotfix__watch_levels(spotfix_tracker *t, float elapsed_s);
void spotfix__watch_gps(spotfix_tracker *t, const estimate *gps, float elapsed_s);
void spotfix__watch_steps(spotfix_tracker *t);
void spotfix__consider_parking(spotfix_tracker *t, const estimate *fix);
void spotfix__parked_fix(const stillness *still, estimate *out);

/* fused_likelihood.c */
void spotfix__begin_scoring(spotfix_tracker *t);
const block_score *spotfix__score_block(spotfix_tracker *t, uint32_t block);
float spotfix__outlier_score(const fused *f);

typedef struct {
    float evidence; /* the mean factor on the weights */
    float score;    /* the score of a spot that would give that factor */
    float slope, curvature, slope_variance; /* by the level offset, over the particles */
} scan_fit;

void spotfix__update(spotfix_tracker *t, float temper, scan_fit *fit);
/* Weighs the particles by a scan that heard nothing. Returns the weight on silent spots. */
float spotfix__update_silent(spotfix_tracker *t, float elapsed_s);

/* fused_modem.c */
void spotfix__modem_init(modem_state *modem);
void spotfix__learn_offset(fused *f, const scan_fit *fit, float temper, float elapsed_s);
void spotfix__learn_neighbours(spotfix_tracker *t);

/* fused_resample.c */
uint32_t spotfix__packs_wanted(const fused *f);
/* Leaves `pack_count` packs, in which all but `kept` particles have no weight. */
void spotfix__resample(spotfix_tracker *t, uint32_t pack_count, uint32_t kept);
/* Draws the particles that have no weight anew from the scan. Together they get the weight
 * `prior` times their mean likelihood. */
void spotfix__inject(spotfix_tracker *t, float prior, float temper);
/* Gives a particle at its spot that speed, or any if it is below a walk's, or a halt. */
void spotfix__start_speed(const spotfix_tracker *t, pack *p, int i, uint32_t key, float speed_mps,
                          float halted_share);

/* fused_gps.c */
void spotfix__seed(spotfix_tracker *t, float witness_weight);

/* fused_off_map.c */
/* What a scan scores, as a rule, where the map has no spot. */
float spotfix__off_map_score(const spotfix_tracker *t);
float spotfix__map_evidence(const spotfix_tracker *t, float score);
void spotfix__update_off_map(fused *f, float elapsed_s, float log_evidence);
void spotfix__widen(const spotfix_tracker *t, const summary *cloud, estimate *out);

/* fused_estimate.c */
void spotfix__summarise(spotfix_tracker *t, summary *out);
/* `followed` is false if the last fix did not come from these particles. */
void spotfix__limit_slew(spotfix_tracker *t, const summary *cloud, float elapsed_s, bool followed);
void spotfix__conclude(const spotfix_tracker *t, const summary *cloud, estimate *out);
void spotfix__reckoned_fix(const spotfix_tracker *t, estimate *out);

#endif

/* The fused tracker's state. It is a particle filter; each stage has its own file. */
#ifndef SPOTFIX_FUSED_H
#define SPOTFIX_FUSED_H

#include "fused_model.h"
#include "tracker.h"
#include "vector.h"

enum { PACK = 32, TILE_SLOTS = 16, SCORED_CELLS = 16 };
#define EACH_PARTICLE for (int i = 0; i < PACK; i++)
#define MAX_SPEED_MPS 70.0f
#define NEVER_SURE_M 1e7f

/* 32 particles, a row for each property, so that a row is a whole number of vectors. */
typedef struct {
    float x_m[PACK], y_m[PACK];
    float weight[PACK];
    float scratch[PACK];
    float east[PACK], north[PACK]; /* the heading, as a unit vector */
    float speed_mps[PACK];
    float pace[PACK];              /* speed over the spot's usual speed; negative while standing */
    float scale[PACK], bias[PACK]; /* of the steps; radians */
    int32_t spot[PACK];            /* the nearest, or -1 if the particle is loose of the map */
} pack;

/* A scan's log likelihood at a block's spots, and its two derivatives by the level offset. */
typedef struct {
    float score[LANES], slope[LANES], curvature[LANES];
} block_score;

typedef struct {
    pack *packs;
    block_score *scores;  /* a cache, by block */
    uint32_t *scored;     /* the block in each slot */
    uint32_t pack_count, score_slots;
    uint32_t counter;     /* random numbers drawn */
    bool alive, stepping, stepped_ever;

    uint32_t tile_keys[TILE_SLOTS];
    const uint8_t *tiles[TILE_SLOTS];
    patches heard[SCORED_CELLS], served;
    union {
        uint32_t bits[3][PACK];
        float values[3][PACK];
    } gathered;

    match previous[KEPT_CELLS]; /* the last scan */
    uint32_t previous_count;
    float activity;       /* how much recent scans changed; 1 is usual on the move */
    float offset_db, offset_variance;
    float off_map;         /* probability that the device is off the map, where no particle is */
    float strayed;        /* log of the unusual weight lost off the paths since the last scan */
    float sure_x_m, sure_y_m, sure_radius_m; /* the fix when `lost` was last small, carried on */
    float wander_mps;     /* how fast that radius grows without steps */
    float speed_mps;      /* at the last scan */
    float predicted;      /* share of the weight on predicted spots, at the last scan */
    float shown_x_m, shown_y_m; /* the last fix */
    float lag_east_m, lag_north_m, lag_m; /* from the particles to it, while it glides after them */
    /* Times, in seconds from the last scan. */
    float clock_s;        /* that the particles stand at */
    float step_s;         /* of the last step */
    float coasted_s;      /* up to which something other than steps has moved them */
    float placed_s;       /* when a scan last matched, or GPS anchored */
    float renewed_s;
    float step_gap_s, step_east_m, step_north_m; /* the last two have not been applied yet */
} fused;

/* The first of `count` fresh counter values. */
INLINE uint32_t reserve(fused *f, uint32_t count)
{
    f->counter += count;
    return f->counter - count;
}

INLINE float random_share(fused *f) { return uniform(scramble(reserve(f, 1))); }

INLINE float usual_speed_mps(float stored, float map_speed_mps)
{
    return stored > 0 ? stored * (1.0f / SPEED_UNIT) : map_speed_mps;
}

/* From a stroll to a motorway, evenly on a log scale. */
INLINE float any_speed_mps(float share) { return exponential(-0.3f + 4.0f * share); }

INLINE float map_speed_mps(const spotfix_map *map)
{
    return maxf(tuned(map, TUNE_SPEED_MPS), 0.5f);
}

INLINE bool has_survey(const spotfix_map *map)
{
    return read_u32(map->sections[INFO] + INFO_SCANS) > 0;
}

INLINE float unknown_cells(const matched_scan *scan)
{
    return minf((float)(scan->heard - scan->count), 6.0f);
}

/* fused_doubt.c */
void spotfix__doubt_start(spotfix_tracker *t);
void spotfix__mark_confident(spotfix_tracker *t, const estimate *here);
/* How far a scan's mean score over the particles speaks for being on the map. */
float spotfix__fit(const spotfix_tracker *t, float score, float change_db);
void spotfix__judge_lost(fused *f, float elapsed_s, float log_evidence);
void spotfix__widen(const spotfix_tracker *t, estimate *out);

/* fused_motion.c */
void spotfix__find_spots(spotfix_tracker *t, pack *p);
void spotfix__predict(spotfix_tracker *t, float elapsed_s);
void spotfix__apply_steps(spotfix_tracker *t, float east_m, float north_m, float elapsed_s);

/* fused_score.c */
void spotfix__begin_scoring(spotfix_tracker *t);
float spotfix__off_map_score(const spotfix_tracker *t);
const block_score *spotfix__score_block(spotfix_tracker *t, uint32_t block);
/* Weighs the particles by the scan. Returns their mean factor. */
float spotfix__update(spotfix_tracker *t, float temper);

/* fused_renew.c */
/* Resamples, and draws `share` of the particles anew from the scan, with `prior` as their weight
 * before the scan. `evidence` is what spotfix__update returned. */
bool spotfix__renew(spotfix_tracker *t, float share, float prior, float temper, float evidence);
void spotfix__anchor(spotfix_tracker *t, const estimate *gps);

/* fused_estimate.c */
typedef struct {
    float x_m, y_m, spread_m; /* the geometric median, and the radius that holds 95% */
    float east_mps, north_mps, speed_mps, velocity_sigma_mps;
    float loose, predicted;   /* shares of the weight */
} summary;

/* Makes the weights sum to 1, and returns their sum before. */
float spotfix__normalise(spotfix_tracker *t);
void spotfix__summarise(spotfix_tracker *t, summary *out);
/* Sets how far the fix trails the particles. `followed` is false after a cold start. */
void spotfix__limit_slew(spotfix_tracker *t, const summary *cloud, float elapsed_s, bool followed);

#endif

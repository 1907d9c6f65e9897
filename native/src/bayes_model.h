/* The constants of `bayes`, with their meanings, units and ranges. `make constants` copies them to
 * edge/spotfix/methods/bayes_model.py. */
#ifndef SPOTFIX_BAYES_MODEL_H
#define SPOTFIX_BAYES_MODEL_H

/* The best spots, whose mean is the fix. */
#define AVERAGED 4 /* spots, 1 to 8 */
/* The spread of a level about the map's. */
#define LEVEL_SIGMA_DB 5.0f /* dB, 2 to 12 */
/* A cell that a spot lacks counts as a level this far off. */
#define UNLISTED_SIGMAS 2.0f /* deviations, 1 to 4 */
/* What a neighbour adds that is among a spot's seven strongest. */
#define DEGREE_BONUS 0.05f /* weight, 0 to 0.5 */
/* What the strongest neighbour adds if it is among the spot's three strongest. */
#define STRONGEST_BONUS 0.05f /* weight, 0 to 0.5 */
/* A spot belongs to a cell that serves it more often than this. */
#define SERVED_SHARE 0.1f /* share, 0.01 to 0.5 */
/* A spot is in the ring of a timing advance within this many of its spreads, and half a step. */
#define TA_RING_SIGMAS 2 /* deviations, 1 to 4 */
/* The spots of the cell that was left are tried for this long after a handover, */
#define HANDOVER_S 1.0f /* s, 0 to 10 */
/* unless the scans were further apart than this, as it may then be long past. */
#define HANDOVER_GAP_S 5.0f /* s, 1 to 30 */
/* In the radius no candidate has less weight than this, so that floats hold its eighth power. */
#define LEAST_WEIGHT 0.01f /* weight, 0.001 to 0.1 */
/* What is added to the candidates' spread, for the radius. */
#define MARGIN_SPOTS 2 /* spots, 0 to 5 */

#endif

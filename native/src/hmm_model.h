/* The constants of `hmm`, with their meanings, units and ranges. `make constants` copies them to
 * edge/spotfix/methods/hmm_model.py. Numbers in brackets are the paper's equations. */
#ifndef SPOTFIX_HMM_MODEL_H
#define SPOTFIX_HMM_MODEL_H

/* p1 + sum p2 of (12): at most this share leaves a spot in one hop, so that p1 dominates (11). */
#define MOVE_SHARE 0.49f /* share, 0.1 to 0.5 */
/* The hops for each spot that the usual speed covers. */
#define HOPS_PER_SPOT 2.0f /* hops, 1 to 4 */
/* The most hops between two scans. */
#define MAX_HOPS 32 /* hops, 8 to 128 */
/* The rate at which the belief spreads to every spot. */
#define JUMP_PER_S 0.02f /* 1/s, 0.001 to 0.2 */
/* Scans that are closer in time count as this far apart in that. */
#define LEAST_JUMP_S 0.1f /* s, 0.01 to 1 */
/* The least squared distance in (17). */
#define MIN_DISTANCE 0.01f /* ratio, 0.001 to 0.1 */
/* The spread of the first belief, as a share of the lead cell's radius. */
#define START_SIGMA 0.5f /* share, 0.2 to 1 */
/* What that belief is anywhere, as a share of its peak. */
#define START_FLOOR 0.001f /* share, 0.0001 to 0.1 */
/* On a large map, blocks are chosen in rings that double from this radius. */
#define FIRST_RING_SPOTS 8 /* spots, 2 to 32 */
/* What is added to the belief's spread, for the radius. */
#define MARGIN_SPOTS 2 /* spots, 0 to 5 */

#endif

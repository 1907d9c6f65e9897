/* The numbers that all methods share. They are limits and margins, set by reasoning and not
 * fitted. Each has its meaning above it, and its unit and sensible range beside it.
 * `make constants` copies them to edge/spotfix/model.py. */
#ifndef SPOTFIX_TRACKER_MODEL_H
#define SPOTFIX_TRACKER_MODEL_H

/* ---- Time ---- */

/* No device moves faster. */
#define MAX_SPEED_MPS 70.0f /* m/s, 40 to 100 */
/* The radius of a method that knows no speed grows at this rate while no scan comes. */
#define BLIND_SPEED_MPS 15.0f /* m/s, 5 to 40 */
/* After this long with no usable scan, step or GPS, the last position says nothing. */
#define STALE_S 120.0f /* s, 30 to 600 */
/* A source that reports about every second has stopped once it is silent for this long. */
#define OVERDUE_S 3.0f /* s, 2 to 10 */
/* A clock that is set back by more than this starts a new trip. */
#define SET_BACK_S 5.0f /* s, 1 to 60 */

/* ---- Devices ---- */

/* Two modems' levels differ by at most this. */
#define MAX_OFFSET_DB 25.0f /* dB, 10 to 40 */
/* A sensor's distances are off by at most this factor. */
#define MAX_SCALE 4.0f /* ratio, 1.5 to 10 */

/* ---- Matching cells ---- */

/* Two cells whose surveyed areas are further apart than this are not heard together. */
#define TOGETHER_M 2000.0f /* m, 500 to 10000 */
/* Codes alone may continue a track for this long after the last known cell id or GPS. */
#define CODES_ALONE_S 300.0f /* s, 30 to 900 */
/* A cell that comes or goes counts as a change of level by this much. */
#define LOST_CELL_DB 10.0f /* dB, 5 to 20 */
/* A survey sees only part of a cell, which may be heard this much further out. */
#define UNSURVEYED_REACH_M 3000.0f /* m, 1000 to 10000 */

/* ---- GPS ---- */

/* The radius of a reading that states none. */
#define DEFAULT_ACCURACY_M 10.0f /* m, 3 to 30 */
/* A reading that no scan has used yet is fresh for this long. */
#define FRESH_S 2.0f /* s, 1 to 5 */
/* A reading that a scan has used is fresh until the next is overdue. */
#define USED_FRESH_S 1.25f /* s, 1 to 2 */
/* A reading stamped like a scan belongs to that scan, and ends before the next of a 1 Hz log. */
#define PAIRED_FRESH_S 0.95f /* s, 0.5 to 0.99 */
/* Two readings give a velocity if they are at most this far apart. */
#define VELOCITY_SPAN_S 65.0f /* s, 10 to 120 */
/* Readings may scatter by this much, besides their radius, with no fault. */
#define SCATTER_M 30.0f /* m, 10 to 100 */
/* After an impossible jump, a reading may lie this far past where its cells are known. */
#define JUMP_MARGIN_M 300.0f /* m, 100 to 1000 */
/* On an unbroken track, it may lie as far past them as a cell can reach. */
#define TRACK_MARGIN_M 35000.0f /* m, 10000 to 100000 */
/* Levels that change by this much under a repeating position show that the device has moved. */
#define FROZEN_CHANGE_DB 7.0f /* dB, 4 to 15 */
/* The cells must contradict a repeating position for this long. */
#define FROZEN_S 4.0f /* s, 2 to 20 */
/* GPS disagrees with the cells' fix when it is this many of its radii away, */
#define DISAGREE_RADII 2.5f /* radii, 1.5 to 6 */
/* and also this far. */
#define DISAGREE_M 200.0f /* m, 100 to 400 */
/* GPS is set aside once it has disagreed for this long. */
#define DISAGREE_S 30.0f /* s, 10 to 90 */
/* A second of close agreement cancels this many of disagreement. */
#define AGREEMENT_WEIGHT 8.0f /* ratio, 1 to 20 */
/* One scan counts as at most this long in that. */
#define MAX_HEARING_S 6.0f /* s, 1 to 20 */
/* No reading's radius is taken to be larger. */
#define MAX_ACCURACY_M 1e5f /* m, 1e4 to 1e6 */
/* No reading's speed is taken to be higher. */
#define MAX_READING_MPS 1000.0f /* m/s, 100 to 10000 */
/* The cells whose levels are compared under a repeating position. */
#define KEPT_CELLS 6 /* cells, 3 to 8 */
/* This many can tell a shift of all levels alike from a move. */
#define SHIFT_CELLS 3 /* cells, 2 to 6 */
/* No cell's change of level counts for more than this. */
#define MAX_CHANGE_DB 20.0f /* dB, 10 to 40 */
/* One scan counts as at most this long towards FROZEN_S. */
#define FROZEN_SCAN_S 2.0f /* s, 1 to 10 */

#endif

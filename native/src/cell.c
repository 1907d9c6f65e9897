/* Classical Cell-ID: the middle of the serving cell. */
#include "tracker.h"

void spotfix__cell_scan(const spotfix_tracker *t, estimate *out)
{
    const spotfix_map *map = t->map;
    const matched_scan *scan = &t->scan;
    if (!scan->count && scan->sibling < 0) {
        refuse(out, why_unmatched(scan));
        return;
    }
    const uint8_t *cell =
        cell_record(map, scan->count ? scan->matches[0].cell : (uint32_t)scan->sibling);
    float radius_m = read_f32(cell + (scan->lead_serves ? CELL_RADIUS : CELL_REACH));
    place(out, read_f32(cell + CELL_X), read_f32(cell + CELL_Y),
          tuned(map, TUNE_CELL_SCALE) * (radius_m + map->spot_size_m), cell[CELL_FLAGS] & 1);
    /* Another sector of the mast points another way. */
    if (!scan->count) out->radius_m = radius_m + UNSURVEYED_REACH_M;
    if (serving_unknown(scan)) out->reason = SPOTFIX_REASON_UNKNOWN_SERVING;
}

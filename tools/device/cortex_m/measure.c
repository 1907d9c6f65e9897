/* Runs a recorded trip through the kernel. Prints a line for each scan: latitude and longitude in
 * 1e-7 degrees, the radius in metres, the source, the reason, and the cycles since the last line.
 * firmware.py defines METHOD, PARTICLES, MEMORY_BYTES, and FROM_TEXT if the trip is modem text. */
#include "board.h"
#include "spotfix_modem.h"

extern const uint8_t flash_map[], flash_map_end[], flash_trip[], flash_trip_end[];

static const spotfix_config config = {
    .method = METHOD, .particles = PARTICLES, .memory_bytes = MEMORY_BYTES};
static spotfix_map map;
static spotfix_tracker *tracker;
static uint8_t memory[MEMORY_BYTES];

static int take(const spotfix_event *event, const spotfix_cell *cells)
{
    static spotfix_fix fix;
    int error = spotfix_locate(tracker, event, 1, cells, &fix);
    if (error || event->kind != SPOTFIX_EVENT_SCAN) return error;
    uint32_t cycles = board_lap_cycles();
    board_print_number(fix.position.lat_e7, " ");
    board_print_number(fix.position.lon_e7, " ");
    board_print_number((int32_t)fix.position.accuracy_m, " ");
    board_print_number(fix.source, " ");
    board_print_number(fix.reason, " ");
    board_print_number((int32_t)cycles, "\n");
    board_lap_cycles();
    return SPOTFIX_OK;
}

#ifdef FROM_TEXT
/* A second a scan. */
static int play(void)
{
    static char line[512];
    static spotfix_cell cells[SPOTFIX_MAX_CELLS];
    static const spotfix_modem_config modem_config = {
        .line = line, .line_size = sizeof line, .cells = cells, .max_cells = SPOTFIX_MAX_CELLS};
    static spotfix_modem modem;
    static spotfix_event event;
    const uint8_t *bytes = flash_trip;
    size_t size = (size_t)(flash_trip_end - flash_trip);
    int64_t now_ms = 0;
    int error = spotfix_modem_init(&modem, &modem_config);
    for (int pass = 0; pass < 2; pass++, spotfix_modem_end_scan(&modem)) {
        while (!error && spotfix_modem_read(&modem, now_ms, &bytes, &size, &event)) {
            error = take(&event, cells);
            now_ms += event.kind == SPOTFIX_EVENT_SCAN ? 1000 : 0;
        }
    }
    return error;
}
#else
/* The counts of events and of cells, then the events, then the cells of the scans. */
static int play(void)
{
    const uint32_t *counts = (const void *)flash_trip;
    const spotfix_event *event = (const void *)(counts + 2), *end = event + counts[0];
    int error = SPOTFIX_OK;
    for (const spotfix_cell *cells = (const void *)end; event < end && !error; event++) {
        error = take(event, cells);
        cells += event->cell_count;
    }
    return error;
}
#endif

int main(void)
{
    board_mark_stack();
    int error = spotfix_map_open(&map, flash_map, (size_t)(flash_map_end - flash_map));
    if (!error) error = spotfix_tracker_init(&tracker, &map, &config, memory, sizeof memory);
    board_lap_cycles();
    if (!error) error = play();
    if (error) {
        board_print(spotfix_error_text(error));
        return 1;
    }
    board_print_number(board_stack_used(), " bytes of stack, ");
    board_print_number((int32_t)(sizeof map + spotfix_tracker_size(&map, &config)), " of RAM\n");
    return 0;
}

/* Polls a modem on one UART, and writes a fix a second as NMEA on another. The map is in flash,
 * there is no heap, and the whole firmware runs in 8 KiB of RAM. */
#include "area_map.h"
#include "board.h"
#include "spotfix_modem.h"

enum { INTERVAL_MS = 1000, LINE_SIZE = 288, MAX_CELLS = 8 };

static char line[LINE_SIZE];
static spotfix_cell cells[MAX_CELLS];
static const spotfix_modem_config modem_config = {
    .dialect = DIALECT,
    .interval_ms = INTERVAL_MS,
    .gnss = GNSS, /* not where its receiver stops the scans, as on a BG95 or SIM7080 */
    .line = line, .line_size = sizeof line, .cells = cells, .max_cells = MAX_CELLS};
static spotfix_modem modem;

static uint8_t memory[SPOTFIX_MIN_MEMORY]; /* more buys more particles */
static const spotfix_config config = {.memory_bytes = sizeof memory};
static spotfix_map map;
static spotfix_tracker *tracker;

static void send(int64_t now_ms, const spotfix_fix *fix)
{
    for (int sentence = 0; sentence < SPOTFIX_SENTENCE_COUNT; sentence++) {
        char text[SPOTFIX_NMEA_SIZE];
        spotfix_nmea(text, sentence, now_ms + modem.utc_offset_ms, fix);
        board_write(BOARD_OUTPUT, text);
    }
}

int main(void)
{
    int error = spotfix_map_open(&map, area_map, area_map_size);
    if (!error) error = spotfix_tracker_init(&tracker, &map, &config, memory, sizeof memory);
    if (!error) error = spotfix_modem_init(&modem, &modem_config);
    if (error) {
        board_write(BOARD_OUTPUT, spotfix_error_text(error));
        return 1;
    }

    for (int64_t overdue_ms = 2 * INTERVAL_MS;;) {
        int64_t now_ms = board_now_ms();
        const char *command = spotfix_modem_command(&modem, now_ms);
        if (command) board_write(BOARD_MODEM, command);

        uint8_t byte;
        const uint8_t *bytes = &byte;
        size_t size = board_read(BOARD_MODEM, &byte);
        bool quiet = !size;
        spotfix_event event;
        spotfix_fix fix;
        while (spotfix_modem_read(&modem, now_ms, &bytes, &size, &event)) {
            if (spotfix_locate(tracker, &event, 1, cells, &fix) || event.kind != SPOTFIX_EVENT_SCAN)
                continue;
            send(now_ms, &fix);
            overdue_ms = now_ms + INTERVAL_MS * 3 / 2;
        }

        if (now_ms >= overdue_ms) { /* a silent modem does not stop the fixes */
            spotfix_fix_at(tracker, now_ms, &fix);
            send(now_ms, &fix);
            overdue_ms += INTERVAL_MS;
        }
        if (quiet && now_ms < modem.wake_ms) board_sleep();
    }
}

/* From a modem's text on standard input to NMEA on standard output, with one RMC for each scan.
 * The text has no clock, so this counts a second a scan. cortex-m4/main.c does the polling too.
 */
#include <stdio.h>
#include <stdlib.h>

#include "spotfix_modem.h"

static char line[4096];
static spotfix_cell cells[SPOTFIX_MAX_CELLS];
static const spotfix_modem_config modem_config = {
    .dialect = SPOTFIX_DIALECT_NONE,
    .line = line, .line_size = sizeof line, .cells = cells, .max_cells = SPOTFIX_MAX_CELLS};
static spotfix_modem modem;

static uint8_t memory[32768]; /* all that the tracker will ever use */
static spotfix_map map;
static spotfix_tracker *tracker;
static int64_t now_ms, start_utc_ms;
static int scans;

static void print_fix(const spotfix_fix *fix)
{
    static int last_reason;
    if (fix->reason && fix->reason != last_reason)
        fprintf(stderr, "scan %d: %s\n", scans + 1, spotfix_reason_text(fix->reason));
    last_reason = fix->reason;

    for (int sentence = 0; sentence < SPOTFIX_SENTENCE_COUNT; sentence++) {
        char text[SPOTFIX_NMEA_SIZE];
        spotfix_nmea(text, sentence, start_utc_ms + now_ms, fix);
        fputs(text, stdout);
    }
    fflush(stdout);
}

/* Bytes may come in pieces of any size. The reader's clock stays at 0, because a scan is known to
 * be over only within the next second's text. Its `utc_offset_ms` is then the receiver's time. */
static void take(const uint8_t *bytes, size_t size)
{
    spotfix_event event;
    spotfix_fix fix;
    while (spotfix_modem_read(&modem, 0, &bytes, &size, &event)) {
        if (event.kind != SPOTFIX_EVENT_SCAN && event.kind != SPOTFIX_EVENT_GPS) {
            /* In a log, a step comes between polls. So the scan before it is over. */
            spotfix_modem_end_scan(&modem);
            take(NULL, 0);
        }
        event.time_ms = now_ms;
        if (event.kind == SPOTFIX_EVENT_GPS && modem.utc_offset_ms && !start_utc_ms)
            start_utc_ms = modem.utc_offset_ms - now_ms;
        if (spotfix_locate(tracker, &event, 1, cells, &fix) || event.kind != SPOTFIX_EVENT_SCAN)
            continue;
        print_fix(&fix);
        now_ms = 1000 * (int64_t)++scans;
    }
}

/* On a board the map stays in flash, and none of this is needed. Null if it cannot be read. */
static void *read_file(const char *path, size_t *size)
{
    static char *data;
    FILE *file = fopen(path, "rb");
    if (!file) return NULL;
    for (size_t room = 65536; !feof(file) && !ferror(file); room *= 2) {
        if (!(data = realloc(data, room))) break;
        *size += fread(data + *size, 1, room - *size, file);
    }
    int failed = ferror(file);
    fclose(file);
    return failed ? NULL : data;
}

int main(int argc, char **argv)
{
    if (argc != 2 || argv[1][0] == '-') {
        fputs("usage: spotfix-uart MAP < MODEM_TEXT > NMEA\n", stderr);
        return 2;
    }
    size_t size = 0;
    void *data = read_file(argv[1], &size);
    if (!data) {
        perror(argv[1]);
        return 1;
    }
    spotfix_config config = {0}; /* `fused`, in 32 KiB */
    int error = spotfix_map_open(&map, data, size);
    if (!error) error = spotfix_tracker_init(&tracker, &map, &config, memory, sizeof memory);
    if (!error) error = spotfix_modem_init(&modem, &modem_config);
    if (error) {
        fprintf(stderr, "%s: %s\n", argv[1], spotfix_error_text(error));
        return 1;
    }

    for (int c; (c = getchar()) != EOF;) take(&(uint8_t){(uint8_t)c}, 1);
    take((const uint8_t *)"\n", 1);
    spotfix_modem_end_scan(&modem);
    take(NULL, 0);

    if (modem.garbled) fprintf(stderr, "garbled lines: %lu\n", (unsigned long)modem.garbled);
    if (!scans) fputs("no scans: the text has no SIMCom, Quectel, Nordic or 3GPP report\n", stderr);
    return !scans;
}

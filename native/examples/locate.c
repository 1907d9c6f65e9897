/* Locates a GSM modem. Each line of standard input is a scan, the serving cell first:
 *     TIME_MS  LAC CELL DBM  LAC CELL DBM ...
 */
#include <stdio.h>

#include "spotfix.h"

static uint8_t map_bytes[4 << 20]; /* maps to 4 MiB; on a board the map stays in flash */
static uint8_t memory[32768];      /* all that the tracker will ever use */

/* The number of cells, or -1 if the line is no scan. */
static int parse_scan(const char *text, long long *time_ms, spotfix_cell *cells)
{
    int count = 0, used;
    unsigned lac, id;
    if (sscanf(text, "%lld %n", time_ms, &used) != 1) return -1;
    for (text += used; *text && count < SPOTFIX_MAX_CELLS; text += used) {
        spotfix_cell cell = SPOTFIX_CELL_UNKNOWN;
        if (sscanf(text, "%u %u %f %n", &lac, &id, &cell.dbm, &used) != 3) return -1;
        cell.radio = SPOTFIX_GSM;
        cell.area = lac;
        cell.cell = id;
        cell.serving = count == 0;
        cells[count++] = cell;
    }
    return count;
}

int main(int argc, char **argv)
{
    if (argc != 2 || argv[1][0] == '-') {
        fputs("usage: locate MAP < SCANS\n", stderr);
        return 2;
    }
    FILE *file = fopen(argv[1], "rb");
    if (!file) {
        perror(argv[1]);
        return 1;
    }
    size_t size = fread(map_bytes, 1, sizeof map_bytes, file);
    fclose(file);

    spotfix_map map;
    spotfix_config config = {0}; /* `fused`, in 32 KiB */
    spotfix_tracker *tracker;
    int error = spotfix_map_open(&map, map_bytes, size);
    if (!error) error = spotfix_tracker_init(&tracker, &map, &config, memory, sizeof memory);
    if (error) {
        fprintf(stderr, "%s: %s\n", argv[1], spotfix_error_text(error));
        return 1;
    }

    for (char line[1024]; fgets(line, sizeof line, stdin);) {
        spotfix_cell cells[SPOTFIX_MAX_CELLS];
        spotfix_fix fix;
        long long time_ms;
        int count = parse_scan(line, &time_ms, cells);
        if (count < 0) {
            if (*line != '\n') fprintf(stderr, "not TIME_MS LAC CELL DBM ... in decimal: %s", line);
            continue;
        }
        spotfix_scan(tracker, time_ms, cells, (size_t)count, &fix);
        if (fix.reason == SPOTFIX_REASON_NOT_DBM)
            fprintf(stderr, "%s; on GSM give RxLev - 111\n", spotfix_reason_text(fix.reason));
        if (fix.source == SPOTFIX_SOURCE_NONE)
            printf("no fix: %s\n", spotfix_reason_text(fix.reason));
        else
            printf("%.7f %.7f within %.0f m\n", fix.position.lat_e7 / 1e7,
                   fix.position.lon_e7 / 1e7, (double)fix.position.accuracy_m);
    }
    return 0;
}

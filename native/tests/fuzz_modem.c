/* A libFuzzer target. An input is four bytes that choose a reader's settings, then a UART's text.
 * Its first bytes also serve as a fix to write as NMEA. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "spotfix_modem.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

enum { DIALECT, LINE_SIZE, MAX_CELLS, PIECE_SIZE, SETTING_COUNT };

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

static void mix(uint64_t *digest, const void *data, size_t size)
{
    for (const uint8_t *byte = data; size--;) *digest = (*digest ^ *byte++) * 0x100000001B3u;
}

static void require_sound(const spotfix_event *event, const spotfix_modem_config *config,
                          uint64_t *digest)
{
    const spotfix_position *gps = &event->gps;
    mix(digest, &event->kind, sizeof event->kind);
    if (event->kind == SPOTFIX_EVENT_SCAN) {
        REQUIRE(event->cell_count <= config->max_cells);
        for (uint32_t i = 0; i < event->cell_count; i++) {
            const spotfix_cell *cell = &config->cells[i];
            REQUIRE(cell->radio <= SPOTFIX_NR && (!cell->serving || cell == config->cells));
            REQUIRE(cell->dbm == 0 || (cell->dbm >= -156 && cell->dbm <= -20));
            REQUIRE(cell->mcc <= 999 || (cell->mcc & cell->mnc) == SPOTFIX_NO_U16);
            mix(digest, cell, offsetof(spotfix_cell, serving));
        }
    } else if (event->kind == SPOTFIX_EVENT_GPS) {
        REQUIRE(labs(gps->lat_e7) <= 900000000 && labs(gps->lon_e7) <= 1800000000);
        REQUIRE(isfinite(gps->accuracy_m) && gps->speed_mps < 1100 && gps->heading_deg < 360);
        mix(digest, gps, sizeof *gps);
    } else {
        REQUIRE(fabsf(event->distance_m) <= 10000 && fabsf(event->heading_deg) <= 3600);
    }
}

/* A digest of the events. The buffers have their exact sizes, so that an overrun is seen. */
static uint64_t read_all(const uint8_t *settings, const uint8_t *text, size_t size, size_t piece,
                         bool polls)
{
    spotfix_modem_config config = {0};
    config.dialect = polls ? settings[DIALECT] % (SPOTFIX_DIALECT_NORDIC + 1u) : 0;
    config.gnss = settings[DIALECT] >= 128;
    config.line = malloc(config.line_size = 96 + 15u * settings[LINE_SIZE]);
    config.max_cells = 1 + settings[MAX_CELLS] % 32u;
    config.cells = malloc(config.max_cells * sizeof *config.cells);
    spotfix_modem modem;
    REQUIRE(spotfix_modem_init(&modem, &config) == SPOTFIX_OK);

    uint64_t digest = 0;
    spotfix_event event;
    for (int64_t now_ms = 0; size; now_ms += 10 * text[-1]) {
        const char *command = spotfix_modem_command(&modem, now_ms);
        REQUIRE(!command || (!strncmp(command, "AT", 2) && strchr(command, '\r')));
        size_t part = piece < size ? piece : size;
        size -= part;
        while (spotfix_modem_read(&modem, now_ms, &text, &part, &event))
            require_sound(&event, &config, &digest);
        REQUIRE(part == 0);
    }
    spotfix_modem_end_scan(&modem);
    while (spotfix_modem_read(&modem, 0, &text, &size, &event))
        require_sound(&event, &config, &digest);
    free(config.line);
    free(config.cells);
    return digest + modem.garbled;
}

static void write_nmea(const uint8_t *data, size_t size)
{
    struct {
        int64_t unix_ms;
        spotfix_fix fix;
    } any = {0};
    memcpy(&any, data, size < sizeof any ? size : sizeof any);
    if (any.unix_ms % 2) any.unix_ms >>= 21;
    for (int sentence = 0; sentence < SPOTFIX_SENTENCE_COUNT; sentence++) {
        char text[SPOTFIX_NMEA_SIZE];
        size_t length = spotfix_nmea(text, sentence, any.unix_ms, &any.fix);
        REQUIRE(length == strlen(text));
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    write_nmea(data, size);
    if (size <= SETTING_COUNT) return 0;
    const uint8_t *text = data + SETTING_COUNT;
    size_t piece = 1u + data[PIECE_SIZE];
    size -= SETTING_COUNT;
    REQUIRE(read_all(data, text, size, size, false) == read_all(data, text, size, piece, false));
    read_all(data, text, size, piece, true);
    return 0;
}

/* The modem reader: a UART's bytes in, the tracker's events out; and fixes out as NMEA.
 *
 * Freestanding C99, like the kernel: it allocates nothing, has no mutable globals and does no I/O.
 * A reader serves one UART. A GNSS receiver on a UART of its own gets a second reader.
 *
 * Compiling with SPOTFIX_NO_SIM800, SPOTFIX_NO_SIM7600, SPOTFIX_NO_QUECTEL, SPOTFIX_NO_NORDIC or
 * SPOTFIX_NO_GENERIC defined leaves that family out, and a configuration that asks for it is then
 * invalid. SPOTFIX_NO_GNSS leaves out the reading of NMEA and of built-in receivers.
 */
#ifndef SPOTFIX_MODEM_H
#define SPOTFIX_MODEM_H

#include <stdbool.h>

#include "spotfix.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The commands to send. Replies are recognised by their text, whichever is chosen. */
enum spotfix_dialect {
    SPOTFIX_DIALECT_NONE,       /* send nothing: something else polls, or it is a GNSS receiver */
    SPOTFIX_DIALECT_GENERIC,    /* plain 3GPP, which gives the serving cell only */
    SPOTFIX_DIALECT_SIM800,     /* +CENG: SIM800, SIM900, and SIM7000 to SIM7080 */
    SPOTFIX_DIALECT_SIM7600,    /* +CPSI: SIM7600, A7670, SIM8200 */
    SPOTFIX_DIALECT_QUECTEL,    /* +QENG: EC2x, EG25, BG9x, RM5xx */
    SPOTFIX_DIALECT_QUECTEL_2G, /* +QENG: M66, M95, MC60 */
    SPOTFIX_DIALECT_QUECTEL_NB, /* +QENG: BC26, BC66 */
    SPOTFIX_DIALECT_NORDIC      /* %NCELLMEAS: nRF91 */
};

typedef struct {
    uint32_t dialect;     /* enum spotfix_dialect */
    uint32_t interval_ms; /* from one poll to the next; 0 is a second */
    bool gnss;            /* start and poll the modem's built-in receiver too */
    /* Holds one line: 96 to 4096 bytes. A longer line is dropped, and counted as garbled. */
    char *line;
    size_t line_size;
    /* Holds one scan: 1 to SPOTFIX_MAX_CELLS. Of more, the serving and the strongest are kept. */
    spotfix_cell *cells;
    size_t max_cells;
} spotfix_modem_config;

typedef struct {
    /* Private, up to the last three. */
    const spotfix_modem_config *config;
    struct {
        char *fields;
        uint16_t length, count, quoted_commas, quotes;
        uint8_t prefix;
        bool second_quoted, bad, overlong, after_cr, waits, is_message, lists_ranges;
    } line;
    struct {
        uint16_t key;
        uint8_t command;
        bool is_list, gathering;
    } report;
    struct spotfix_modem_scan {
        uint8_t count, key_count, listing;
        bool has_vendor, has_serving, ends;
        uint8_t place_rank, place_radio, exact_radio;
        int16_t exact_dbm, wideband_dbm;
        uint16_t keys[16];
        uint32_t place_area;
        uint64_t place_cell;
    } scan;
    struct {
        uint16_t asked[6], mcc, mnc;
        uint8_t asked_count, radio;
        bool sealed, vendor_seen, rsrp_seen;
    } stream;
    struct {
        uint32_t idle_cell;
        int32_t channels[6];
        uint16_t idle_ta;
        uint8_t maker;
        bool is_nbiot, idle_ta_stale;
    } simcom;
    struct {
        spotfix_position waiting, held;
        int32_t given_ms, dated_ms, rmc_ms;
        float hdop, gst_m;
        uint8_t missed[3], hdop_age, gst_age, checksummed;
        bool holds, gga_follows, awaits_gga;
    } gnss;
    struct {
        int64_t next_ms;
        uint8_t row;
        bool set_up, heard, echoed, awaits_final, awaits_report;
    } poll;

    /* Yours to read. */
    int64_t wake_ms;       /* when spotfix_modem_command is next due, if no byte comes first */
    int64_t utc_offset_ms; /* your clock plus this is Unix time; 0 until a receiver gives a date */
    uint32_t garbled;      /* lines that were dropped as damaged or too long */
} spotfix_modem;

/* Starts a reader. The configuration and its two buffers must outlive it. */
int spotfix_modem_init(spotfix_modem *modem, const spotfix_modem_config *config);

/* The next command to write to the modem, with its line ending, or null if none is due. It sets
 * the modem up, polls it, and sets it up again after a silence or a restart. */
const char *spotfix_modem_command(spotfix_modem *modem, int64_t now_ms);

/* Reads until it has an event, and moves `bytes` and `size` past what it took. Call it until it
 * returns false, even with no new bytes: the end of a poll completes a scan. The event has the
 * time `now_ms`. A scan's cells are in the configuration's `cells` until the next call. */
bool spotfix_modem_read(spotfix_modem *modem, int64_t now_ms, const uint8_t **bytes, size_t *size,
                        spotfix_event *event);

/* Completes the scan under way, for spotfix_modem_read to give. Only a reader that sends no
 * commands needs this: it cannot tell that a scan is over until the next one begins. */
void spotfix_modem_end_scan(spotfix_modem *modem);

/* RMC has the position. GBS and GST have its error, for gpsd and for other programs. */
enum spotfix_sentence { SPOTFIX_RMC, SPOTFIX_GBS, SPOTFIX_GST, SPOTFIX_SENTENCE_COUNT };

#define SPOTFIX_NMEA_SIZE 83

/* Writes one sentence, with CR LF and a closing zero, and returns its length. A fix with no
 * position has a void RMC, and its other sentences are empty. */
size_t spotfix_nmea(char text[SPOTFIX_NMEA_SIZE], int sentence, int64_t unix_ms,
                    const spotfix_fix *fix);

#ifdef __cplusplus
}
#endif

#endif

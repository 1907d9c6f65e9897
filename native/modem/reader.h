/* What the reader's parts share. A line is split into fields, a family's function turns those
 * into a report of cells, and reports are gathered into a scan.
 *
 * A field that cannot be what its layout says sets `line.bad`. Reading then goes on harmlessly,
 * and the whole line is dropped at the end.
 */
#ifndef SPOTFIX_READER_H
#define SPOTFIX_READER_H

#include "spotfix_modem.h"

#ifdef SPOTFIX_NO_GNSS
#define READS_GNSS 0
#else
#define READS_GNSS 1
#endif

#define COUNT_OF(array) (int)(sizeof(array) / sizeof *(array))
#define NONE INT32_MIN /* a number that the modem left out */
#define NOISE '\x7F'   /* stands for a byte that no modem sends */
#define DAY_MS 86400000
#define MEMORY_EPOCHS 3 /* a sentence that stays away for longer is no longer sent */
#define MARCH_1968_DAYS 671 /* from the March of a leap year to the start of 1970 */
#define MAX_RADIUS_M 100000.0f /* a receiver that is lost may state any error */
#define KNOT_MPS 0.514444f
#define RADIUS_SIGMAS 2.448f /* the 95% radius of a round Gaussian in two dimensions */

/* Names a prefix, a command, or a line that a scan has only once: meeting such a line again begins
 * the next scan. A line that bears a name of its own has the hash of that for its key. */
enum key {
    KEY_NONE,
    /* 3GPP. Of the registrations the best is first: on LTE the older may lack the area. */
    KEY_C5GREG, KEY_CEREG, KEY_CGREG, KEY_CREG, KEY_COPS, KEY_CSQ, KEY_CESQ,
    KEY_UNASKED, /* plus a registration's key: the modem sent it by itself */
    KEY_CENG = KEY_UNASKED + KEY_CREG + 1, KEY_CPSI, KEY_CCINFO, KEY_CMGRMI, KEY_CNETCI_SERVING,
    KEY_CNETCI, KEY_QENG, KEY_NCELLMEAS, KEY_XMONITOR, LAST_REPORT_PREFIX = KEY_XMONITOR,
    KEY_CGNSINF, KEY_CGPSINFO, KEY_QGPSLOC, KEY_ERROR, KEY_MESSAGE,
    KEY_CPSI_NR, KEY_QENG_SERVING, KEY_QENG_NEIGHBOURS, KEY_QENG_3G, KEY_QENG_NB,
    KEY_NUMBERED, /* plus a line's number in its list */
    FIRST_HASH = 0x8000
};

/* A layout lists what a reply's fields are, in order, and closes with END. */
enum field {
    END, SKIP, MCC, MNC, PLMN, AREA, AREA_HEX, CELL, CELL_HEX, CHANNEL, CODE, TA,
    /* Levels. Where an index is due, some firmware prints dBm, and that is taken too. */
    DBM, TENTHS /* of a dBm */, UNSIGNED /* dBm without its minus */,
    RXLEV /* dBm = index - 111 */, RSCP /* index - 121 */, RSRP /* index - 141 */
};

static inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
static inline char upper(char c) { return c >= 'a' && c <= 'z' ? (char)(c - 'a' + 'A') : c; }
static inline bool is_letter(char c) { return upper(c) >= 'A' && upper(c) <= 'Z'; }
static inline bool is_lte(int radio) { return radio == SPOTFIX_LTE || radio == SPOTFIX_NBIOT; }
/* A level in tenths of a dBm, below -1 dBm, to the nearest dBm. */
static inline int32_t whole_dbm(int32_t tenths) { return (tenths + 6) / 10 - 1; }

/* text.c. A `word` is in capitals, and matches in any case. */
enum { WORD_SIZE = 16, WHOLE = -1 };

int spotfix__length(const char *text);
const char *spotfix__after(const char *text, const char *word); /* null unless it starts so */
const char *spotfix__find(const char *text, const char *word);  /* what follows it, or null */
bool spotfix__is(const char *text, const char *word);
uint16_t spotfix__hash(const char *text);
bool spotfix__is_digits(const char *text);
void spotfix__copy(char copy[WORD_SIZE], const char *text, const char *stop);
int64_t spotfix__parse(spotfix_modem *m, const char *text, int base, int decimals);
int32_t spotfix__parse_32(spotfix_modem *m, const char *text, int base, int decimals);
int32_t spotfix__number(spotfix_modem *m, const char *text);

/* fields.c */
void spotfix__split(spotfix_modem *m, char *text, bool within_quotes);
const char *spotfix__field(spotfix_modem *m, int index);
bool spotfix__is_at(spotfix_modem *m, int index, const char *word);
int spotfix__length_at(spotfix_modem *m, int index);
int32_t spotfix__number_at(spotfix_modem *m, int index);
int32_t spotfix__number_or_zero(spotfix_modem *m, int index);
void spotfix__blank(spotfix_cell *cell, int radio, bool serving);
void spotfix__set(spotfix_modem *m, spotfix_cell *cell, enum field what, const char *text);
void spotfix__set_dbm(spotfix_cell *cell, int32_t dbm);
void spotfix__set_channel(spotfix_cell *cell, int32_t channel);
void spotfix__read(spotfix_modem *m, spotfix_cell *cell, const uint8_t *layout, int first);

/* gather.c. A family's function runs twice on a line: to check it, and then to gather its cells.
 * It names the line by the command that asks for it and by a key, or KEY_NONE in a list. */
void spotfix__name(spotfix_modem *m, enum key command, int key);
void spotfix__add(spotfix_modem *m, const spotfix_cell *cell);
void spotfix__add_read(spotfix_modem *m, int radio, bool serving, const uint8_t *layout, int first);
bool spotfix__begins_next(const spotfix_modem *m);
void spotfix__note_report(spotfix_modem *m);
bool spotfix__finish(spotfix_modem *m, spotfix_event *event);

/* The families. */
void spotfix__standard(spotfix_modem *m);
void spotfix__ceng(spotfix_modem *m);
void spotfix__cpsi(spotfix_modem *m);
void spotfix__simcom_list(spotfix_modem *m);
void spotfix__qeng(spotfix_modem *m);
void spotfix__ncellmeas(spotfix_modem *m);
void spotfix__xmonitor(spotfix_modem *m);

/* gnss.c: what a sentence or a reply says of time and place. */
typedef struct {
    spotfix_position position;
    int32_t day;    /* since 1970, or NONE */
    int32_t day_ms; /* since midnight, or NONE */
    bool placed;
} gnss_line;

float spotfix__decimal_at(spotfix_modem *m, int index); /* negative if it is left out */
int32_t spotfix__time_of_day(spotfix_modem *m, const char *text);
int32_t spotfix__day(spotfix_modem *m, int32_t year, int32_t month, int32_t day);
int32_t spotfix__date_at(spotfix_modem *m, int index);
void spotfix__read_minutes(spotfix_modem *m, gnss_line *line, int first);
void spotfix__read_velocity(spotfix_modem *m, gnss_line *line, int speed, float unit_mps,
                            int course);
float spotfix__hdop_radius_m(float hdop);
void spotfix__cgnsinf(spotfix_modem *m, gnss_line *line);
void spotfix__cgpsinfo(spotfix_modem *m, gnss_line *line);
void spotfix__qgpsloc(spotfix_modem *m, gnss_line *line);

/* nmea_in.c. True if the sentence is a step, which is then in `event`. */
bool spotfix__sentence(spotfix_modem *m, char *text, gnss_line *line, spotfix_event *event);

/* replies.c. True for a step, as above. A report is only checked, and waits to be gathered. */
bool spotfix__read_line(spotfix_modem *m, char *text, int length, gnss_line *gnss,
                        spotfix_event *event);
void spotfix__gather_report(spotfix_modem *m);

/* poller.c */
bool spotfix__knows_dialect(uint32_t dialect);

#endif

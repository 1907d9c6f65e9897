/* +CPSI: the serving cell on SIM5320, SIM70xx, SIM7600, A7670 and SIM8200. */
#include "reader.h"

#ifndef SPOTFIX_NO_SIM7600

/* From field 2, after the system and the mode. */
static const uint8_t
    IDENTITY[] = {PLMN, AREA_HEX, CELL, END},
    GSM[] = {PLMN, AREA_HEX, CELL, SKIP, RXLEV, SKIP, SKIP, END},
    UMTS[] = {PLMN, AREA_HEX, CELL, SKIP, CODE, CHANNEL, SKIP, SKIP, UNSIGNED, SKIP, END},
    LTE[] = {PLMN, AREA_HEX, CELL, CODE, SKIP, CHANNEL, SKIP, SKIP, SKIP, SKIP, SKIP, SKIP, END},
    NR[] = {PLMN, AREA_HEX, CELL, CODE, SKIP, CHANNEL, TENTHS, SKIP, END};
/* NR beside LTE, from field 1. Early firmware names no band, and puts RSRQ first. */
static const uint8_t NR_BESIDE[] = {CODE, SKIP, CHANNEL, TENTHS, END},
                     NR_BESIDE_EARLY[] = {CODE, CHANNEL, SKIP, TENTHS, END};

enum { GSM_CHANNEL = 5, LTE_BAND = 6, LTE_LEVEL = 11 };

static bool is_words(const char *text)
{
    bool has_letter = false;
    for (; is_letter(*text) || *text == ' ' || *text == '-'; text++) has_letter |= is_letter(*text);
    return has_letter && !*text;
}

/* +CPSI: LTE,Online,262-01,0x01A4,27447297,88,EUTRAN-BAND3,1300,5,5,-98,-951,-640,12 */
void spotfix__cpsi(spotfix_modem *m)
{
    const char *system = spotfix__field(m, 0);
    spotfix_cell cell;
    spotfix__name(m, KEY_CPSI, KEY_CPSI);
    if (spotfix__is(system, "NR5G_NSA") || spotfix__is(system, "NR5G")) {
        bool has_band = spotfix__find(spotfix__field(m, 2), "BAND") != NULL;
        spotfix__name(m, KEY_CPSI, KEY_CPSI_NR);
        spotfix__add_read(m, SPOTFIX_NR, false, has_band ? NR_BESIDE : NR_BESIDE_EARLY, 1);
    } else if (spotfix__is(system, "GSM")) {
        spotfix__blank(&cell, SPOTFIX_GSM, true);
        spotfix__read(m, &cell, GSM, 2);
        char channel[WORD_SIZE]; /* it shares a field with the band: "80 EGSM 900" */
        spotfix__copy(channel, spotfix__field(m, GSM_CHANNEL), " ");
        spotfix__set(m, &cell, CHANNEL, channel);
        spotfix__add(m, &cell);
    } else if (spotfix__is(system, "WCDMA")) {
        spotfix__add_read(m, SPOTFIX_UMTS, true, UMTS, 2);
    } else if (spotfix__is(system, "NR5G_SA")) {
        spotfix__add_read(m, SPOTFIX_NR, true, NR, 2);
    } else if (spotfix__after(system, "LTE")) {
        const char *level = spotfix__field(m, LTE_LEVEL);
        spotfix__blank(&cell, spotfix__find(system, "NB") ? SPOTFIX_NBIOT : SPOTFIX_LTE, true);
        /* Between two cells it prints 0 for all that it measures. */
        bool between = spotfix__find(spotfix__field(m, LTE_BAND), "BAND0") != NULL;
        spotfix__read(m, &cell, between ? IDENTITY : LTE, 2);
        if (!between) spotfix__set(m, &cell, spotfix__find(level, "-") ? TENTHS : RSRP, level);
        spotfix__add(m, &cell);
    } else { /* no service, or CDMA */
        if (!is_words(system)) m->line.bad = true;
        if (spotfix__find(system, "CDMA")) spotfix__name(m, KEY_CPSI, spotfix__hash(system));
    }
}

#endif

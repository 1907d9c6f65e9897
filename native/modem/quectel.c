/* +QENG: Quectel's EC2x, EG25, BG9x and RM5xx, the 2G M series, and the BC26 and BC66. */
#include "reader.h"

#ifndef SPOTFIX_NO_QUECTEL

static const uint8_t
    GSM_SERVING[] = {MCC,  MNC,  AREA_HEX, CELL_HEX, CODE, CHANNEL, SKIP, RXLEV, SKIP,
                     SKIP, SKIP, SKIP,     SKIP,     SKIP, SKIP,    SKIP, TA,    END},
    UMTS_SERVING[] = {MCC, MNC, AREA_HEX, CELL_HEX, CHANNEL, CODE, SKIP, DBM, SKIP, END},
    LTE_SERVING[] = {SKIP, MCC,      MNC, CELL_HEX, CODE, CHANNEL, SKIP, SKIP,
                     SKIP, AREA_HEX, DBM, SKIP,     SKIP, SKIP,    END},
    NR_SERVING[] = {SKIP, MCC, MNC, CELL_HEX, CODE, AREA_HEX, CHANNEL, SKIP, SKIP, DBM, SKIP, END};

static const struct {
    char name[10];
    uint8_t radio;
} SYSTEMS[] = {
    {"GSM", SPOTFIX_GSM},      {"WCDMA", SPOTFIX_UMTS},      {"LTE", SPOTFIX_LTE},
    {"EMTC", SPOTFIX_LTE},     {"CAT-M", SPOTFIX_LTE},       {"CAT-M1", SPOTFIX_LTE},
    {"CAT-NB", SPOTFIX_NBIOT}, {"CAT-NB1", SPOTFIX_NBIOT},   {"NBIOT", SPOTFIX_NBIOT},
    {"NR5G-SA", SPOTFIX_NR},   {"NTN NBIOT", SPOTFIX_NBIOT},
};

enum { WEAKEST_RSRQ_DB = -40 };

static int radio_of(const char *system)
{
    for (int i = 0; i < COUNT_OF(SYSTEMS); i++)
        if (spotfix__is(system, SYSTEMS[i].name)) return SYSTEMS[i].radio;
    return SPOTFIX_RADIO_UNKNOWN;
}

/* From field `first`: "LTE","FDD",262,01,1A2D001,88,1300,3,5,5,1A4,-95,-9,-64,12,30 */
static void serving(spotfix_modem *m, int first)
{
    if (first >= m->line.count) return;
    const char *system = spotfix__field(m, first);
    int radio = radio_of(system);
    if (!radio) {
        if (!spotfix__is(system, "CDMA") && !spotfix__is(system, "HDR") &&
                       !spotfix__is(system, "TDSCDMA")) m->line.bad = true;
        return;
    }
    const uint8_t *layout = radio == SPOTFIX_GSM    ? GSM_SERVING
                            : radio == SPOTFIX_UMTS ? UMTS_SERVING
                            : radio == SPOTFIX_NR   ? NR_SERVING
                                                    : LTE_SERVING;
    spotfix__add_read(m, radio, true, layout, first + 1);
}

/* RSRQ and RSRP come in either order, by model; RSRP is the lower. */
static void lte_neighbour(spotfix_modem *m, int radio)
{
    static const uint8_t layout[] = {CHANNEL, CODE, END};
    spotfix_cell cell;
    spotfix__blank(&cell, radio, false);
    spotfix__read(m, &cell, layout, 2);
    int32_t one = spotfix__number_or_zero(m, 4), other = spotfix__number_or_zero(m, 5);
    int32_t level = one < other ? one : other;
    if (level < -400) level = whole_dbm(level);
    if (level < WEAKEST_RSRQ_DB && cell.code != SPOTFIX_NO_U16) spotfix__set_dbm(&cell, level);
    spotfix__add(m, &cell);
}

/* The layout depends on the radio that the modem is camped on, which the count betrays. */
static void neighbour(spotfix_modem *m)
{
    static const uint8_t
        gsm_on_gsm[] = {MCC, MNC, AREA_HEX, CELL_HEX, CODE, CHANNEL, RXLEV, END},
        gsm_on_umts[] = {CODE, TENTHS, END},
        gsm_on_lte[] = {CHANNEL, SKIP, SKIP, SKIP, SKIP, SKIP, CODE, TENTHS, END},
        umts_on_gsm[] = {CHANNEL, CODE, TENTHS, SKIP, END},
        umts_on_umts[] = {CHANNEL, SKIP, CODE, TENTHS, END},
        umts_on_lte[] = {CHANNEL, SKIP, SKIP, SKIP, CODE, TENTHS, END};
    const char *system = spotfix__field(m, 1);
    int radio = radio_of(system), count = m->line.count - 2;
    if (radio == SPOTFIX_GSM) {
        if (count != 11 && count != 9 && count != 4) m->line.bad = true;
        spotfix__add_read(m, radio, false,
                          count == 11 ? gsm_on_gsm : count == 9 ? gsm_on_lte : gsm_on_umts, 2);
    } else if (radio == SPOTFIX_UMTS) {
        const uint8_t *layout = umts_on_gsm;
        if (count >= 8) layout = spotfix__number_or_zero(m, 5) < 0 ? umts_on_umts : umts_on_lte;
        spotfix__add_read(m, radio, false, layout, 2);
    } else if (is_lte(radio)) {
        lte_neighbour(m, radio);
    } else if (spotfix__after(system, "NR")) {
        lte_neighbour(m, SPOTFIX_NR);
    }
}

/* +QENG: "3gcomm","servingcell","3G","NOCONN",262,01,1A4,1A2D001,10713,88,-70,-80,-5 */
static void common_3g(spotfix_modem *m)
{
    static const uint8_t gsm[] = {CHANNEL, CODE, DBM, END};
    bool serves = spotfix__is_at(m, 1, "SERVINGCELL");
    spotfix__name(m, KEY_QENG_3G, serves ? spotfix__hash("3GCOMM") : KEY_NONE);
    if (spotfix__is_at(m, 2, "2G")) spotfix__add_read(m, SPOTFIX_GSM, false, gsm, 3);
    else spotfix__add_read(m, SPOTFIX_UMTS, serves, UMTS_SERVING, serves ? 4 : 3);
}

/* +QENG: 0,262,01,1a4,3f1c,24,41,-73,... and +QENG: 1,1,30,-80,17,90,90,262,01,1a4,3f1d,... */
static void numbered(spotfix_modem *m)
{
    static const uint8_t
        nb_serving[] = {CHANNEL, SKIP, CODE, CELL_HEX, DBM, SKIP, SKIP, SKIP, SKIP, AREA_HEX, END},
        nb_neighbour[] = {CHANNEL, SKIP, CODE, DBM, END},
        gsm_serving[] = {MCC,  MNC,  AREA_HEX, CELL_HEX, CHANNEL, CODE, DBM,  SKIP, SKIP, SKIP,
                         SKIP, SKIP, SKIP,     SKIP,     SKIP,    TA,   SKIP, SKIP, END},
        gsm_neighbour[] = {SKIP, CHANNEL, DBM, CODE, SKIP, SKIP, MCC, MNC, AREA_HEX, CELL_HEX, END};
    int32_t record = spotfix__number_at(m, 0);
    int count = m->line.count;
    if (record == 0 && m->line.quotes) {
        spotfix__name(m, KEY_QENG_NB, KEY_NUMBERED);
        spotfix__add_read(m, SPOTFIX_NBIOT, true, nb_serving, 1);
    } else if (count == 2 && spotfix__number_at(m, 1) <= 4) { /* a header; mode 0 is off */
        if (record != 0 && record != NONE) spotfix__name(m, KEY_QENG, KEY_QENG);
    } else if (record == 0) {
        spotfix__name(m, KEY_QENG, KEY_NUMBERED);
        spotfix__add_read(m, SPOTFIX_GSM, true, gsm_serving, 1);
    } else if (record == 1 && count == 5) {
        spotfix__name(m, KEY_QENG_NB, KEY_NONE);
        spotfix__add_read(m, SPOTFIX_NBIOT, false, nb_neighbour, 1);
    } else if (record == 1) {
        spotfix__name(m, KEY_QENG, KEY_NUMBERED + 1);
        for (int first = 1; first < count; first += (int)sizeof gsm_neighbour - 1)
            spotfix__add_read(m, SPOTFIX_GSM, false, gsm_neighbour, first);
    }
}

void spotfix__qeng(spotfix_modem *m)
{
    static const uint8_t nr_beside[] = {MCC, MNC, CODE, DBM, SKIP, SKIP, CHANNEL, END},
                         nr_beside_early[] = {MCC, MNC, CODE, DBM, SKIP, SKIP, END};
    const char *tag = spotfix__field(m, 0);
    if (spotfix__is(tag, "SERVINGCELL")) {
        spotfix__name(m, KEY_QENG_SERVING, KEY_QENG_SERVING);
        serving(m, 2);
    } else if (spotfix__after(tag, "NEIGHBO")) {
        spotfix__name(m, KEY_QENG_NEIGHBOURS, KEY_NONE);
        neighbour(m);
    } else if (spotfix__is(tag, "LTE")) {
        spotfix__name(m, KEY_QENG_SERVING, spotfix__hash(tag));
        serving(m, 0);
    } else if (spotfix__is(tag, "NR5G-NSA")) {
        spotfix__name(m, KEY_QENG_SERVING, spotfix__hash(tag));
        spotfix__add_read(m, SPOTFIX_NR, false, m->line.count > 7 ? nr_beside : nr_beside_early, 1);
    } else if (spotfix__is(tag, "3GCOMM")) {
        common_3g(m);
    } else {
        numbered(m);
    }
}

#endif

/* +CENG: SIM300, SIM800 and SIM900, SIM7000 to SIM7080, and Luat's Air2xx look-alike. */
#include "reader.h"

#ifndef SPOTFIX_NO_SIM800

enum maker { SIMCOM, SIM300, LUAT };

/* Field 0 is the line's number. A layout starts at field 1. */
static const uint8_t
    SERVING[] = {CHANNEL, RXLEV, SKIP, MCC, MNC, CODE, CELL_HEX, SKIP, SKIP, AREA_HEX, TA, END},
    OLD_SERVING[] = {CHANNEL, RXLEV, SKIP, MCC, MNC, CODE, CELL_HEX, AREA_HEX, SKIP, SKIP, TA, END},
    NEIGHBOUR_7[] = {CHANNEL, RXLEV, CODE, CELL_HEX, MCC, MNC, AREA_HEX, END},
    NEIGHBOUR_6[] = {CHANNEL, RXLEV, CODE, MCC, MNC, AREA_HEX, END},
    NEIGHBOUR_4[] = {CHANNEL, RXLEV, CODE, AREA_HEX, END},
    SHORT[] = {MCC, MNC, AREA_HEX, CELL_HEX, CODE, RXLEV, END},
    SIM300_SERVING[] = {CHANNEL, RXLEV, SKIP, MCC, MNC, CODE, CELL_HEX, END},
    SIM300_NEIGHBOUR_4[] = {CHANNEL, RXLEV, CODE, CELL_HEX, END},
    SIM300_NEIGHBOUR_3[] = {CHANNEL, RXLEV, CODE, END},
    LUAT_SERVING[] = {CHANNEL, RXLEV, SKIP, MCC, MNC, CODE, CELL, SKIP, SKIP, AREA, TA, END},
    LUAT_NEIGHBOUR[] = {CHANNEL, RXLEV, MCC, MNC, CODE, CELL, AREA, END},
    LTE_SERVING[] = {CHANNEL, CODE, DBM, SKIP, SKIP, SKIP, AREA, CELL, MCC, MNC, END},
    LTE_NEIGHBOUR[] = {CHANNEL, CODE, DBM, END};

/* On PCS 1900 a SIM800 adds 1024 to every channel but the serving one. */
static int32_t true_channel(int32_t channel)
{
    return channel >= 1536 && channel <= 1834 ? channel - 1024 : channel;
}

static bool is_unpadded_decimal(spotfix_modem *m, int index)
{
    const char *text = spotfix__field(m, index);
    return spotfix__is_digits(text) && (text[0] != '0' || !text[1]);
}

/* Null if there is none. SIMCom pads its numbers with zeros, and Luat does not. */
static const uint8_t *gsm_layout(spotfix_modem *m, bool serving)
{
    int count = m->line.count - 1, first_length = spotfix__length_at(m, 1);
    bool padded = first_length == 4;
    if (serving && (count == 11 || count == 21)) {
        bool luat = (!padded || spotfix__length_at(m, 5) == 1) && is_unpadded_decimal(m, 7) &&
                    is_unpadded_decimal(m, 10);
        m->simcom.maker = luat ? LUAT : SIMCOM;
        if (luat) return LUAT_SERVING;
        bool area_eighth = spotfix__length_at(m, 8) > 2 && spotfix__length_at(m, 10) <= 2;
        return area_eighth ? OLD_SERVING : SERVING;
    }
    if (serving && count == 9) {
        m->simcom.maker = SIM300;
        return SIM300_SERVING;
    }
    if (count == 7) {
        bool mcc_third = !padded && spotfix__length_at(m, 3) == 3 && *spotfix__field(m, 3) >= '2';
        return m->simcom.maker == LUAT || mcc_third ? LUAT_NEIGHBOUR : NEIGHBOUR_7;
    }
    if (count == 6 && (first_length == 0 || first_length == 3)) return SHORT;
    if (serving) return NULL;
    if (count == 6) return NEIGHBOUR_6;
    if (count == 4) return m->simcom.maker == SIM300 ? SIM300_NEIGHBOUR_4 : NEIGHBOUR_4;
    return count == 3 && m->simcom.maker == SIM300 ? SIM300_NEIGHBOUR_3 : NULL;
}

/* An idle modem goes on printing its last TA. One that outlives a change of serving cell was not
 * measured on the new cell, and is unknown until it changes. */
static void drop_stale_ta(spotfix_modem *m, spotfix_cell *cell)
{
    if (cell->ta != m->simcom.idle_ta) m->simcom.idle_ta_stale = false;
    else if ((uint32_t)cell->cell != m->simcom.idle_cell) m->simcom.idle_ta_stale = true;
    m->simcom.idle_ta = cell->ta;
    m->simcom.idle_cell = (uint32_t)cell->cell;
    if (m->simcom.idle_ta_stale) cell->ta = SPOTFIX_NO_U16;
}

static void gsm_cell(spotfix_modem *m, bool serving)
{
    const uint8_t *layout = gsm_layout(m, serving);
    if (!layout) {
        m->line.bad = true;
        return;
    }
    int code = 0;
    while (layout[code++] != CODE) {}
    if (spotfix__length_at(m, code) > 3) m->line.bad = true; /* two fields ran together */

    spotfix_cell cell;
    spotfix__blank(&cell, SPOTFIX_GSM, serving);
    spotfix__read(m, &cell, layout, 1);
    if (layout != SHORT) spotfix__set_channel(&cell, true_channel(spotfix__number_at(m, 1)));
    if (cell.area == SPOTFIX_NO_U32 && cell.cell == SPOTFIX_NO_ID) {
        bool tuned = cell.channel && cell.channel != SPOTFIX_NO_U32;
        if ((int)cell.dbm == -111 || (serving && !tuned)) return; /* an empty slot */
        if (!cell.code) cell.code = SPOTFIX_NO_U16;
    }
    bool idle = serving && m->line.count > 11 && spotfix__is_at(m, 3, "99");
    if (idle && m->report.gathering) drop_stale_ta(m, &cell);
    spotfix__add(m, &cell);
}

/* +CENG: 1,1,2,LTE NB-IOT */
static void header(spotfix_modem *m, int32_t mode)
{
    spotfix__number_at(m, 1);
    if (m->line.bad) return;
    m->simcom.is_nbiot = spotfix__find(spotfix__field(m, m->line.count - 1), "NB") != NULL;
    if (mode != 0 && mode != NONE) spotfix__name(m, KEY_CENG, KEY_CENG); /* mode 0 is off */
}

/* +CENG: 0,"0024,38,00,262,01,41,3f1c,05,05,01a4,255" */
void spotfix__ceng(spotfix_modem *m)
{
    int32_t number = spotfix__number_at(m, 0);
    int count = m->line.count - 1;
    if (!m->line.quotes && count <= 3) {
        header(m, number);
        return;
    }
    /* Only mode 3 is documented without its quotes. */
    bool whole = m->line.quotes ? count - m->line.quoted_commas == 1 : count == 6;
    const char *third = spotfix__field(m, 3);
    if (!whole || number < 0 || number >= 32) m->line.bad = true;
    if (m->line.bad) return;
    bool serving = number == 0;
    spotfix__name(m, KEY_CENG, KEY_NUMBERED + number);
    if (third[0] == '-' && third[1]) {
        if (count != (serving ? 11 : 6)) m->line.bad = true;
        spotfix__add_read(m, m->simcom.is_nbiot ? SPOTFIX_NBIOT : SPOTFIX_LTE, serving,
                          serving ? LTE_SERVING : LTE_NEIGHBOUR, 1);
    } else {
        gsm_cell(m, serving);
    }
}

#endif

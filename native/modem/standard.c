/* 3GPP 27.007: registration, operator and signal. Every modem has these. */
#include "reader.h"

#ifndef SPOTFIX_NO_GENERIC

/* By access technology. With 13, NR beside LTE, the identity is the LTE cell's. */
static const uint8_t RADIOS[] = {
    SPOTFIX_GSM, SPOTFIX_GSM, SPOTFIX_UMTS,  SPOTFIX_GSM, SPOTFIX_UMTS, SPOTFIX_UMTS, SPOTFIX_UMTS,
    SPOTFIX_LTE, SPOTFIX_GSM, SPOTFIX_NBIOT, SPOTFIX_LTE, SPOTFIX_NR,   SPOTFIX_NR,   SPOTFIX_LTE};

static int radio_at(spotfix_modem *m, int index)
{
    if (index >= m->line.count || !spotfix__is_digits(spotfix__field(m, index))) return 0;
    int32_t technology = spotfix__number_at(m, index);
    return technology < COUNT_OF(RADIOS) ? RADIOS[technology] : 0;
}

/* +CREG: 2,1,"1A2B","01C3D4E5",7 when asked; without the first field when unsolicited. */
static void registration(spotfix_modem *m, enum key command)
{
    int count = m->line.count;
    if (count < 2) return;
    bool asked = count != 3 && !m->line.second_quoted && spotfix__length_at(m, 1) < 4 &&
                 spotfix__is_digits(spotfix__field(m, 1)) && spotfix__number_at(m, 1) <= 11;
    if (asked && count == 2 && spotfix__number_at(m, 0) < 2) return; /* location is turned off */
    int status = asked, id = status + 2;
    if (command == KEY_CEREG && count > id + 2 && spotfix__length_at(m, id) <= 2 &&
        spotfix__length_at(m, id + 1) > 2)
        id++; /* past Novatel's routing area */
    int radio = radio_at(m, id + 1);
    if (command == KEY_CEREG && radio <= SPOTFIX_GSM) radio = SPOTFIX_LTE; /* Cat-M may print 8 */
    if (command == KEY_C5GREG && !radio) radio = SPOTFIX_NR;

    int32_t state = spotfix__number_at(m, status);
    bool camped = state != 0 && state != 2 && state != 4 && count > id;
    spotfix_cell cell;
    spotfix__blank(&cell, camped ? radio : 0, true);
    if (camped) {
        spotfix__set(m, &cell, AREA_HEX, spotfix__field(m, status + 1));
        spotfix__set(m, &cell, CELL_HEX, spotfix__field(m, id));
        if (!radio && cell.cell == 0xFFFF) cell.cell = SPOTFIX_NO_ID;
    }
    spotfix__name(m, command, (int)command + (asked ? 0 : KEY_UNASKED));
    spotfix__add(m, &cell);
}

/* +COPS: 0,2,"26201",7, which Marvell's sticks put in brackets. */
static void network(spotfix_modem *m)
{
    static const uint8_t layout[] = {PLMN, END};
    if (m->line.count < 3 || !spotfix__is_at(m, 1, "2")) return;
    if (*spotfix__field(m, 0) == '(' && spotfix__length_at(m, 2) < 5) return;
    bool may_be_cat_m = m->line.count > 3 && spotfix__is_at(m, 3, "8");
    spotfix__name(m, KEY_COPS, KEY_COPS);
    spotfix__add_read(m, may_be_cat_m ? 0 : radio_at(m, 3), true, layout, 2);
}

/* +CSQ: 17,99. A SIM800 prints 0 until it has measured. */
static void wideband(spotfix_modem *m, spotfix_cell *cell)
{
    int32_t index = spotfix__number_at(m, 0);
    spotfix__number_at(m, 1);
    if (index >= 100 && index <= 191) spotfix__set_dbm(cell, index - 216);
    if (index >= 1 && index <= 31) spotfix__set_dbm(cell, 2 * index - 113);
}

static bool has_level(spotfix_modem *m, spotfix_cell *cell, int radio, enum field form, int index)
{
    cell->radio = (uint8_t)radio;
    spotfix__set(m, cell, form, spotfix__field(m, index));
    return cell->dbm < 0;
}

/* +CESQ: 99,99,255,255,20,48, and on a 5G modem three fields more. */
static void exact(spotfix_modem *m, spotfix_cell *cell)
{
    if (has_level(m, cell, SPOTFIX_LTE, RSRP, 5)) return;
    if (has_level(m, cell, SPOTFIX_UMTS, RSCP, 2)) return;
    int32_t index = m->line.count > 8 ? spotfix__number_at(m, 7) : NONE;
    if (index >= 1 && index <= 126) {
        cell->radio = SPOTFIX_NR;
        spotfix__set_dbm(cell, index - 157);
    } else {
        has_level(m, cell, SPOTFIX_GSM, RXLEV, 0);
    }
}

void spotfix__standard(spotfix_modem *m)
{
    enum key command = (enum key)m->line.prefix;
    if (command <= KEY_CREG) {
        registration(m, command);
    } else if (command == KEY_COPS) {
        network(m);
    } else {
        spotfix_cell cell;
        spotfix__blank(&cell, SPOTFIX_RADIO_UNKNOWN, false);
        if (command == KEY_CSQ) wideband(m, &cell);
        else exact(m, &cell);
        spotfix__name(m, command, (int)command);
        spotfix__add(m, &cell);
    }
}

#endif

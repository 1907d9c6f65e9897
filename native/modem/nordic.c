/* Nordic nRF91 %NCELLMEAS and %XMONITOR. */
#include "reader.h"

#ifndef SPOTFIX_NO_NORDIC

enum {
    TS_PER_TA_STEP = 16, MAX_TA_TS = 20512, MAX_TA_AGE_MS = 10000,
    NEIGHBOUR_FIELDS = 5, SEARCHED_FIELDS = 12
};

static const uint8_t IDENTITY[] = {CELL_HEX, PLMN, AREA_HEX, END}, SIGNAL[] = {CHANNEL, CODE, END};

/* The level's index goes below 0, and skips 0 to do so. */
static void read_level(spotfix_modem *m, spotfix_cell *cell, int field)
{
    int32_t index = spotfix__number_at(m, field);
    spotfix__set(m, cell, RSRP, spotfix__field(m, field));
    if (index > -17 && index < 0) spotfix__set_dbm(cell, index - 140);
}

static void read_signal(spotfix_modem *m, spotfix_cell *cell, int first)
{
    spotfix__read(m, cell, SIGNAL, first);
    read_level(m, cell, first + 2);
}

static int64_t time_at(spotfix_modem *m, int index)
{
    if (spotfix__number_at(m, index) == NONE) return 0;
    return spotfix__parse(m, spotfix__field(m, index), 10, WHOLE);
}

/* Its identity and TA start at field `first`, and its signal and time at field `signal`. */
static void named_cell(spotfix_modem *m, bool serving, int first, int signal, int ta_time)
{
    spotfix_cell cell;
    spotfix__blank(&cell, SPOTFIX_LTE, serving);
    spotfix__read(m, &cell, IDENTITY, first);
    read_signal(m, &cell, signal);
    if (serving) {
        int32_t ta_ts = spotfix__number_at(m, first + 3);
        bool fresh = time_at(m, signal + 4) - time_at(m, ta_time) <= MAX_TA_AGE_MS;
        if (fresh && ta_ts >= 0 && ta_ts <= MAX_TA_TS)
            cell.ta = (uint16_t)((ta_ts + TS_PER_TA_STEP / 2) / TS_PER_TA_STEP);
    }
    spotfix__add(m, &cell);
}

static void neighbours(spotfix_modem *m, int first, int end)
{
    if ((end - first) % NEIGHBOUR_FIELDS != 0) m->line.bad = true;
    for (; first < end; first += NEIGHBOUR_FIELDS) {
        spotfix_cell cell;
        spotfix__blank(&cell, SPOTFIX_LTE, false);
        read_signal(m, &cell, first);
        spotfix__add(m, &cell);
    }
}

/* Each cell that a search found is followed by a count of neighbours, and then those. */
static void global_search(spotfix_modem *m, bool named)
{
    for (int first = 1, end; first < m->line.count && !m->line.bad; first = end) {
        int32_t count = spotfix__number_or_zero(m, first + 11);
        int start = first + SEARCHED_FIELDS;
        end = m->line.count;
        if (count >= 0 && count < (end - start) / NEIGHBOUR_FIELDS + 1)
            end = start + NEIGHBOUR_FIELDS * count;
        bool serving = spotfix__is_at(m, first + 10, "1");
        if (named) named_cell(m, serving, first, first + 5, first + 4);
        else neighbours(m, start, end);
    }
}

/* %NCELLMEAS: 0,"01A2D001","26201","01A4",80,1300,88,46,20,9000,1300,12,40,16,0,8990 */
void spotfix__ncellmeas(spotfix_modem *m)
{
    int count = m->line.count - 1;
    spotfix__name(m, KEY_NCELLMEAS, KEY_NCELLMEAS);
    if (spotfix__number_at(m, 0) == 1 || !count) return; /* the measurement failed */
    if (m->line.quotes > 6 || count % NEIGHBOUR_FIELDS == 2) {
        global_search(m, true);
        global_search(m, false);
    } else {
        bool ends_in_ta_time = count % NEIGHBOUR_FIELDS == 0;
        named_cell(m, true, 1, 5, ends_in_ta_time ? count : 9);
        neighbours(m, 10, m->line.count - ends_in_ta_time);
    }
}

/* %XMONITOR: 1,"","","26201","01A4",7,3,"01A2D001",88,1300,46,24, or only a status. */
void spotfix__xmonitor(spotfix_modem *m)
{
    static const uint8_t layout[] = {PLMN, AREA_HEX, SKIP, SKIP, CELL_HEX, CODE, CHANNEL, END};
    spotfix__name(m, KEY_XMONITOR, KEY_XMONITOR);
    if (m->line.count == 1) return;
    spotfix_cell cell;
    spotfix__blank(&cell, spotfix__is_at(m, 5, "9") ? SPOTFIX_NBIOT : SPOTFIX_LTE, true);
    spotfix__read(m, &cell, layout, 3);
    read_level(m, &cell, 10);
    spotfix__add(m, &cell);
}

#endif

/* The field scanner that every family shares. Modems print a value out of range for "unknown". */
#include "reader.h"

enum { MIN_DBM = -156, MAX_DBM = -20 };

/* The largest value of each field. A TA of -1 means that the radio has none. */
static const struct {
    int32_t channel;
    int16_t code, ta;
} LIMITS[] = {
    [SPOTFIX_RADIO_UNKNOWN] = {3279165, 1007, -1},
    [SPOTFIX_GSM] = {1023, 63, 63},
    [SPOTFIX_UMTS] = {16383, 511, -1},
    [SPOTFIX_LTE] = {262143, 503, 1282},
    [SPOTFIX_NBIOT] = {262143, 503, 1282},
    [SPOTFIX_NR] = {3279165, 1007, 3846},
};

static const struct {
    int16_t floor_dbm, top;
} INDEXES[] = {
    {-111, 90}, /* RXLEV: a SIM800 goes past 63 beside a mast */
    {-121, 96}, /* RSCP */
    {-141, 97}, /* RSRP */
};

static bool is_padding(char c) { return c == ' ' || c == '\t' || c == '"'; }

/* In place, to strings that follow one another, without their quotes and padding. */
void spotfix__split(spotfix_modem *m, char *text, bool within_quotes)
{
    char *start = text, *end = text;
    m->line.fields = text;
    m->line.count = m->line.quotes = m->line.quoted_commas = 0;
    m->line.second_quoted = false;
    for (char c = 1; c;) {
        c = *text++;
        if (c == '"') m->line.quotes++;
        m->line.second_quoted |= c == '"' && m->line.count == 1;
        bool quoted = m->line.quotes % 2;
        if (c == ',' && quoted) m->line.quoted_commas++;
        if (!c || (c == ',' && (within_quotes || !quoted))) {
            while (end > start && is_padding(end[-1])) end--;
            *end++ = '\0';
            start = end;
            m->line.count++;
        } else if (end > start || !is_padding(c)) {
            *end++ = c;
            if (within_quotes && m->line.quotes > 1 && !is_padding(c)) m->line.bad = true;
        }
    }
    if (m->line.quotes % 2) m->line.bad = true;
}

const char *spotfix__field(spotfix_modem *m, int index)
{
    const char *text = m->line.fields;
    if (index >= m->line.count) {
        m->line.bad = true;
        return "";
    }
    while (index > 0) index -= !*text++;
    return text;
}

bool spotfix__is_at(spotfix_modem *m, int index, const char *word)
{
    return spotfix__is(spotfix__field(m, index), word);
}

int spotfix__length_at(spotfix_modem *m, int index)
{
    return spotfix__length(spotfix__field(m, index));
}

int32_t spotfix__number_at(spotfix_modem *m, int index)
{
    return spotfix__number(m, spotfix__field(m, index));
}

int32_t spotfix__number_or_zero(spotfix_modem *m, int index)
{
    int32_t value = spotfix__number_at(m, index);
    return value == NONE ? 0 : value;
}

void spotfix__blank(spotfix_cell *cell, int radio, bool serving)
{
    static const spotfix_cell unknown = SPOTFIX_CELL_UNKNOWN;
    *cell = unknown;
    cell->radio = (uint8_t)radio;
    cell->serving = serving;
}

void spotfix__set_dbm(spotfix_cell *cell, int32_t dbm)
{
    cell->dbm = dbm >= MIN_DBM && dbm <= MAX_DBM ? (float)dbm : 0.0f;
}

void spotfix__set_channel(spotfix_cell *cell, int32_t channel)
{
    bool known = channel >= 0 && channel <= LIMITS[cell->radio].channel && channel != 0xFFFF;
    cell->channel = known ? (uint32_t)channel : SPOTFIX_NO_U32;
}

static uint16_t up_to(int64_t value, int top)
{
    return value >= 0 && value <= top ? (uint16_t)value : SPOTFIX_NO_U16;
}

static uint16_t network(spotfix_modem *m, const char *text)
{
    if (spotfix__is(text, "FFF") || spotfix__is(text, "FFFF")) return SPOTFIX_NO_U16;
    int32_t value = spotfix__number(m, text);
    if (value != NONE && value != 0xFFFF && (value < -1 || value > 999)) m->line.bad = true;
    return up_to(value, 999);
}

/* "26201" or "262-01". */
static void set_plmn(spotfix_modem *m, spotfix_cell *cell, const char *text)
{
    char digits[7];
    int count = 0;
    for (; *text && count < 7; text++)
        if (*text != '-') digits[count++] = *text;
    if (count != 5 && count != 6) return;
    digits[count] = '\0';
    cell->mnc = network(m, digits + 3);
    digits[3] = '\0';
    cell->mcc = network(m, digits);
}

static int32_t level_dbm(spotfix_modem *m, enum field form, const char *text)
{
    char digits[12];
    int count = 0;
    for (; *text && !spotfix__is(text, "DBM") && count < 11; text++) digits[count++] = *text;
    digits[count] = '\0';
    int32_t value = spotfix__find(digits, ".") ? (int32_t)spotfix__scaled(m, digits, 0)
                                               : spotfix__number(m, digits);
    if (value == NONE) return NONE;
    if (form == TENTHS && value < -200) return whole_dbm(value);
    if (form == UNSIGNED && value > 0) return -value;
    if (form < RXLEV || value < 0) return value;
    if (value > 255) m->line.bad = true;
    return value <= INDEXES[form - RXLEV].top ? INDEXES[form - RXLEV].floor_dbm + value : NONE;
}

static void set_identity(spotfix_modem *m, spotfix_cell *cell, enum field what, const char *text)
{
    bool is_hex = what == AREA_HEX || what == CELL_HEX;
    bool is_nr = cell->radio == SPOTFIX_NR;
    int64_t value = spotfix__integer(m, text, is_hex ? 16 : 10);
    if (is_hex && value < -1 && value != NONE) m->line.bad = true; /* a level, out of its place */
    if (what == AREA || what == AREA_HEX) {
        bool known = value > 0 && value <= (is_nr ? 0xFFFFFD : 0xFFFD);
        if (known && value != 0xFFFE && value != 0xFFFF) cell->area = (uint32_t)value;
    } else if (what == CELL || what == CELL_HEX) {
        int64_t top = is_nr ? 0xFFFFFFFFE : cell->radio == SPOTFIX_GSM ? 0xFFFE : 0xFFFFFFE;
        if (value > 0 && value <= top && value != 0xFFFFFFFF) cell->cell = (uint64_t)value;
    } else if (what == TA) {
        cell->ta = up_to(value, LIMITS[cell->radio].ta);
    } else {
        cell->code = up_to(value, LIMITS[cell->radio].code);
    }
}

void spotfix__set(spotfix_modem *m, spotfix_cell *cell, enum field what, const char *text)
{
    if (what == MCC) cell->mcc = network(m, text);
    else if (what == MNC) cell->mnc = network(m, text);
    else if (what == PLMN) set_plmn(m, cell, text);
    else if (what == CHANNEL) spotfix__set_channel(cell, spotfix__number(m, text));
    else if (what >= DBM) spotfix__set_dbm(cell, level_dbm(m, what, text));
    else if (what != SKIP) set_identity(m, cell, what, text);
    if (!cell->mcc) cell->mcc = SPOTFIX_NO_U16;
    if (cell->mcc == SPOTFIX_NO_U16) cell->mnc = SPOTFIX_NO_U16;
}

void spotfix__read(spotfix_modem *m, spotfix_cell *cell, const uint8_t *layout, int first)
{
    const char *text = spotfix__field(m, first);
    for (; *layout != END && first < m->line.count; layout++, first++) {
        spotfix__set(m, cell, (enum field)*layout, text);
        text += spotfix__length(text) + 1;
    }
    if (*layout != END) m->line.bad = true;
}

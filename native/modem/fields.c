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

static uint16_t up_to(int32_t value, int top)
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
    char digits[WORD_SIZE];
    spotfix__copy(digits, text, "DBM");
    if (spotfix__length(text) > spotfix__length(digits) + 3) m->line.bad = true;
    int32_t value = spotfix__parse_32(m, digits, 10, 0);
    if (value == NONE) return NONE;
    if (form == TENTHS && value < -200) return whole_dbm(value);
    if (form == UNSIGNED && value > 0) return -value;
    if (form < RXLEV || value < 0) return value;
    if (value > 255) m->line.bad = true;
    return value <= INDEXES[form - RXLEV].top ? INDEXES[form - RXLEV].floor_dbm + value : NONE;
}

/* A negative number here is a level out of its place. */
static int32_t identity(spotfix_modem *m, const char *text, int base)
{
    int32_t value = spotfix__parse_32(m, text, base, WHOLE);
    if (base == 16 && value < -1 && value != NONE) m->line.bad = true;
    return value;
}

static void set_area(spotfix_modem *m, spotfix_cell *cell, const char *text, int base)
{
    int32_t area = identity(m, text, base);
    bool fits = area < 0xFFFE || (cell->radio == SPOTFIX_NR && area > 0xFFFF && area < 0xFFFFFE);
    if (area > 0 && fits) cell->area = (uint32_t)area;
}

static void set_cell(spotfix_modem *m, spotfix_cell *cell, const char *text, int base)
{
    if (identity(m, text, base) <= 0) return;
    uint64_t id = (uint64_t)spotfix__parse(m, text, base, WHOLE);
    uint64_t top = cell->radio == SPOTFIX_GSM ? 0xFFFE : 0xFFFFFFE;
    if (cell->radio == SPOTFIX_NR && id != 0xFFFFFFFF) top = 0xFFFFFFFFE;
    if (id <= top) cell->cell = id;
}

void spotfix__set(spotfix_modem *m, spotfix_cell *cell, enum field what, const char *text)
{
    switch (what) {
    case SKIP: break;
    case MCC: cell->mcc = network(m, text); break;
    case MNC: cell->mnc = network(m, text); break;
    case PLMN: set_plmn(m, cell, text); break;
    case AREA:
    case AREA_HEX: set_area(m, cell, text, what == AREA ? 10 : 16); break;
    case CELL:
    case CELL_HEX: set_cell(m, cell, text, what == CELL ? 10 : 16); break;
    case CHANNEL: spotfix__set_channel(cell, spotfix__number(m, text)); break;
    case CODE: cell->code = up_to(spotfix__number(m, text), LIMITS[cell->radio].code); break;
    case TA: cell->ta = up_to(spotfix__number(m, text), LIMITS[cell->radio].ta); break;
    default: spotfix__set_dbm(cell, level_dbm(m, what, text));
    }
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

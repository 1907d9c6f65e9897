/* Joins the reports that belong together into one scan. The serving cell is kept first.
 * 3GPP's reports only fill in what a vendor's leaves out, unless they are all that there is. */
#include "reader.h"

#ifdef SPOTFIX_NO_GENERIC
enum { READS_3GPP = false };
#else
enum { READS_3GPP = true };
#endif

static bool is_standard(const spotfix_modem *m)
{
    return READS_3GPP && m->report.command <= KEY_CESQ;
}

static bool has_key(const spotfix_modem *m, int key)
{
    for (int i = 0; i < m->scan.key_count; i++)
        if (m->scan.keys[i] == key) return true;
    return false;
}

static bool same_radio(int one, int other)
{
    return one == other || (is_lte(one) && is_lte(other));
}

/* False for an empty slot, or a channel that the modem lists but has not measured. */
static bool is_heard(const spotfix_cell *cell)
{
    if (cell->cell != SPOTFIX_NO_ID) return true;
    if (cell->dbm == 0) return cell->serving && cell->area != SPOTFIX_NO_U32;
    return cell->serving || cell->channel != SPOTFIX_NO_U32 || cell->code != SPOTFIX_NO_U16;
}

/* Lists of neighbours often have the serving cell too, as a bare channel and code. */
static bool repeats(const spotfix_cell *cell, const spotfix_cell *other)
{
    return cell->cell == SPOTFIX_NO_ID && cell->channel != SPOTFIX_NO_U32 &&
           cell->code != SPOTFIX_NO_U16 && cell->channel == other->channel &&
           cell->code == other->code && same_radio(cell->radio, other->radio);
}

static void fill(spotfix_cell *cell, const spotfix_cell *source)
{
    if (cell->mcc == SPOTFIX_NO_U16) cell->mcc = source->mcc;
    if (cell->mnc == SPOTFIX_NO_U16) cell->mnc = source->mnc;
    if (cell->area == SPOTFIX_NO_U32) cell->area = source->area;
    if (cell->cell == SPOTFIX_NO_ID) cell->cell = source->cell;
    if (cell->channel == SPOTFIX_NO_U32) cell->channel = source->channel;
    if (cell->code == SPOTFIX_NO_U16) cell->code = source->code;
    if (cell->ta == SPOTFIX_NO_U16) cell->ta = source->ta;
    if (!(cell->dbm < 0)) cell->dbm = source->dbm;
}

static void drop(spotfix_modem *m, int index)
{
    spotfix_cell *cells = m->config->cells;
    for (m->scan.count--; index < m->scan.count; index++) cells[index] = cells[index + 1];
}

static int strength(const spotfix_cell *cell)
{
    int dbm = (int)cell->dbm;
    return cell->serving ? 0 : dbm ? dbm : -1000;
}

/* Where the scan is full, the weakest gives way. */
static void insert(spotfix_modem *m, const spotfix_cell *cell)
{
    spotfix_cell *cells = m->config->cells;
    if (m->scan.count == m->config->max_cells) {
        int weakest = 0;
        for (int i = 1; i < m->scan.count; i++)
            if (strength(&cells[i]) <= strength(&cells[weakest])) weakest = i;
        if (strength(cell) <= strength(&cells[weakest])) return;
        drop(m, weakest);
    }
    int index = m->scan.count++;
    for (; cell->serving && index; index--) cells[index] = cells[index - 1];
    cells[index] = *cell;
}

static void add_vendor(spotfix_modem *m, spotfix_cell cell)
{
    spotfix_cell *cells = m->config->cells;
    if (cell.serving && !m->scan.has_serving) {
        m->scan.has_serving = true;
        insert(m, &cell);
    } else if (cell.serving && same_radio(cell.radio, cells->radio)) {
        /* If the two disagree a handover fell between the replies, and the first stands. */
        if (cell.cell == SPOTFIX_NO_ID || cell.cell == cells->cell) {
            fill(cells, &cell);
        } else if (cells->cell == SPOTFIX_NO_ID) { /* the fuller report leads */
            fill(&cell, cells);
            *cells = cell;
        }
    } else {
        cell.serving = false;
        for (int i = m->scan.has_serving; i < m->scan.count; i++)
            if (repeats(&cell, &cells[i])) return;
        if (is_heard(&cell)) insert(m, &cell);
    }
}

static void add_standard(spotfix_modem *m, const spotfix_cell *cell)
{
    struct spotfix_modem_scan *scan = &m->scan;
    int command = m->report.command;
    if (command == KEY_COPS) { /* kept from scan to scan, since it is often asked only once */
        m->stream.mcc = cell->mcc;
        m->stream.mnc = cell->mnc;
        m->stream.radio = cell->radio;
    } else if (has_key(m, command) || (command <= KEY_CREG && has_key(m, KEY_UNASKED + command))) {
        return; /* the first of a kind stands */
    } else if (command == KEY_CSQ) {
        scan->wideband_dbm = (int16_t)cell->dbm;
    } else if (command == KEY_CESQ) {
        scan->exact_dbm = (int16_t)cell->dbm;
        scan->exact_radio = cell->radio;
    } else {
        int known = 2 * (cell->cell != SPOTFIX_NO_ID) + (cell->area != SPOTFIX_NO_U32);
        int rank = known * KEY_CREG + KEY_CREG + 1 - command;
        if (rank < scan->place_rank) return;
        scan->place_rank = (uint8_t)rank;
        scan->place_radio = cell->radio;
        scan->place_area = cell->area;
        scan->place_cell = cell->cell;
    }
}

void spotfix__name(spotfix_modem *m, enum key command, int key)
{
    m->report.command = (uint8_t)command;
    m->report.is_list = key == KEY_NONE;
    m->report.key = (uint16_t)(key == KEY_NONE ? (int)command : key);
}

void spotfix__add(spotfix_modem *m, const spotfix_cell *cell)
{
    if (!m->report.gathering) return;
    if (is_standard(m)) add_standard(m, cell);
    else add_vendor(m, *cell);
}

void spotfix__add_read(spotfix_modem *m, int radio, bool serving, const uint8_t *layout, int first)
{
    spotfix_cell cell;
    spotfix__blank(&cell, radio, serving);
    spotfix__read(m, &cell, layout, first);
    spotfix__add(m, &cell);
}

bool spotfix__begins_next(const spotfix_modem *m)
{
    int key = m->report.key;
    if (is_standard(m) && m->scan.has_vendor) return key == m->scan.keys[0] && !m->scan.listing;
    return has_key(m, key) && (!m->report.is_list || key != m->scan.listing);
}

void spotfix__note_report(spotfix_modem *m)
{
    if (!has_key(m, m->report.key) && m->scan.key_count < COUNT_OF(m->scan.keys))
        m->scan.keys[m->scan.key_count++] = m->report.key;
    if (is_standard(m)) return;
    m->scan.listing = m->report.command;
    m->scan.has_vendor = m->stream.vendor_seen = true;
}

/* The serving cell as the registrations give it. */
static void registered(const spotfix_modem *m, spotfix_cell *cell)
{
    spotfix__blank(cell, m->scan.place_radio, true);
    if (!m->scan.place_rank) return;
    cell->area = m->scan.place_area;
    cell->cell = m->scan.place_cell;
}

static void fill_from_standard(spotfix_modem *m, spotfix_cell *serving)
{
    spotfix_cell place;
    registered(m, &place);
    if (serving->cell != SPOTFIX_NO_ID || (place.radio && !same_radio(serving->radio, place.radio)))
        spotfix__blank(&place, SPOTFIX_RADIO_UNKNOWN, true);
    place.mcc = m->stream.mcc;
    place.mnc = m->stream.mnc;
    fill(serving, &place);
    m->stream.rsrp_seen |= serving->radio != SPOTFIX_GSM && serving->dbm < 0;
}

static void finish_vendor(spotfix_modem *m)
{
    spotfix_cell *serving = m->config->cells;
    if (!m->scan.has_serving) return;
    if (!is_heard(serving)) {
        drop(m, 0);
        return;
    }
    if (READS_3GPP) fill_from_standard(m, serving);
    for (int i = m->scan.count - 1; i > 0; i--)
        if (repeats(&serving[i], serving)) drop(m, i);
}

/* False if the lines were only asides between a vendor's scans. */
static bool finish_standard(spotfix_modem *m)
{
    const struct spotfix_modem_scan *scan = &m->scan;
    spotfix_cell cell;
    registered(m, &cell);
    if (m->stream.vendor_seen && cell.cell == SPOTFIX_NO_ID) return false;
    if (is_heard(&cell) || has_key(m, KEY_COPS)) {
        if (!cell.radio) cell.radio = m->stream.radio;
        cell.mcc = m->stream.mcc;
        cell.mnc = m->stream.mnc;
    }
    if (scan->exact_dbm && (!cell.radio || same_radio(cell.radio, scan->exact_radio))) {
        if (!cell.radio) cell.radio = scan->exact_radio;
        cell.dbm = scan->exact_dbm;
        m->stream.rsrp_seen |= scan->exact_radio != SPOTFIX_GSM;
    } else if (cell.radio == SPOTFIX_GSM || !m->stream.rsrp_seen) {
        /* RSSI lies 20 to 35 dB above RSRP, so one stream never has both. */
        cell.dbm = scan->wideband_dbm;
    }
    if (is_heard(&cell) || cell.mcc != SPOTFIX_NO_U16) insert(m, &cell);
    return true;
}

bool spotfix__finish(spotfix_modem *m, spotfix_event *event)
{
    bool is_scan = m->scan.key_count > 0;
    if (m->scan.has_vendor) finish_vendor(m);
    else if (READS_3GPP && is_scan) is_scan = finish_standard(m);
    event->kind = SPOTFIX_EVENT_SCAN;
    event->cell_count = m->scan.count;
    m->scan = (struct spotfix_modem_scan){0};
    return is_scan;
}

/* Finds the map's cell for each cell of a scan, on the fields that both have.
 *
 * A cell id decides where both sides have one. Otherwise the code, or failing that the channel,
 * names several cells across a network, and the one heard near the rest of the scan is meant. */
#include "tracker.h"

static bool agree(uint32_t ours, uint32_t theirs, uint32_t unknown)
{
    return ours == unknown || theirs == unknown || ours == theirs;
}

static bool agree16(uint16_t ours, const uint8_t *known, enum cell_field field)
{
    return agree(ours, read_u16(known + field), SPOTFIX_NO_U16);
}

static bool agree32(uint32_t ours, const uint8_t *known, enum cell_field field)
{
    return agree(ours, read_u32(known + field), SPOTFIX_NO_U32);
}

/* For two cells of one id: 3 if all fields agree, 2 if the channel or code has changed, 1 if
 * operators share the cell, and 0 if they are different cells. */
static int id_rank(const spotfix_cell *heard, const uint8_t *known)
{
    /* A 16-bit id is unique only in its area; longer ones outlive a change of area. */
    bool short_id = heard->cell <= 0xFFFF;
    if (!agree(heard->radio, known[CELL_RADIO], 0) || !agree16(heard->mcc, known, CELL_MCC) ||
        (short_id && !agree32(heard->area, known, CELL_AREA)))
        return 0;
    bool same_code = agree16(heard->code, known, CELL_CODE);
    if (!agree16(heard->mnc, known, CELL_MNC)) return !short_id && same_code;
    return 2 + (same_code && agree32(heard->channel, known, CELL_CHANNEL));
}

static bool partly_matches(const spotfix_cell *heard, const uint8_t *known)
{
    return (heard->cell == SPOTFIX_NO_ID || read_u64(known) == SPOTFIX_NO_ID) &&
           agree(heard->radio, known[CELL_RADIO], 0) &&
           agree32(heard->channel, known, CELL_CHANNEL) && agree16(heard->code, known, CELL_CODE) &&
           agree16(heard->mcc, known, CELL_MCC) && agree16(heard->mnc, known, CELL_MNC) &&
           agree32(heard->area, known, CELL_AREA);
}

/* The first cell whose id is at least that. */
static uint32_t first_with_id(const spotfix_map *map, uint64_t id)
{
    uint32_t low = 0, high = map->counts[CELL];
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (read_u64(cell_record(map, middle)) < id) low = middle + 1;
        else high = middle;
    }
    return low;
}

static int32_t by_id(const spotfix_map *map, const spotfix_cell *heard)
{
    if (heard->cell == SPOTFIX_NO_ID) return -1;
    uint32_t low = first_with_id(map, heard->cell);
    int32_t best = -1;
    for (int best_rank = 0;
         low < map->counts[CELL] && read_u64(cell_record(map, low)) == heard->cell; low++) {
        int rank = id_rank(heard, cell_record(map, low));
        if (rank > best_rank) best = (int32_t)low, best_rank = rank;
    }
    return best;
}

/* Walks the cells that partly match: those of its code or, if there are none, of its channel. */
typedef struct {
    const spotfix_map *map;
    const spotfix_cell *heard;
    enum section index;
    uint32_t at, value;
    bool found;
} candidates;

static uint32_t indexed_cell(const candidates *walk, uint32_t at)
{
    return read_u32(walk->map->sections[walk->index] + 4 * (size_t)at);
}

static uint32_t indexed_value(const candidates *walk, uint32_t at)
{
    const uint8_t *known = cell_record(walk->map, indexed_cell(walk, at));
    return walk->index == CODE ? read_u16(known + CELL_CODE) : read_u32(known + CELL_CHANNEL);
}

static void seek(candidates *walk, enum section index)
{
    uint32_t high = walk->map->counts[index];
    walk->index = index;
    walk->value = index == CODE ? walk->heard->code : walk->heard->channel;
    walk->at = walk->value == (index == CODE ? SPOTFIX_NO_U16 : SPOTFIX_NO_U32) ? high : 0;
    while (walk->at < high) {
        uint32_t middle = (walk->at + high) / 2;
        if (indexed_value(walk, middle) < walk->value) walk->at = middle + 1;
        else high = middle;
    }
}

static void start(candidates *walk, const spotfix_map *map, const spotfix_cell *heard)
{
    walk->map = map;
    walk->heard = heard;
    walk->found = false;
    seek(walk, CODE);
}

static int32_t next(candidates *walk)
{
    for (;;) {
        while (walk->at < walk->map->counts[walk->index] &&
               indexed_value(walk, walk->at) == walk->value) {
            uint32_t cell = indexed_cell(walk, walk->at++);
            if (partly_matches(walk->heard, cell_record(walk->map, cell))) {
                walk->found = true;
                return (int32_t)cell;
            }
        }
        if (walk->found || walk->index == CHAN) return -1;
        seek(walk, CHAN);
    }
}

static float gap_m(const spotfix_map *map, int32_t cell, float x_m, float y_m, float reach_m)
{
    return maxf(0.0f, spotfix__past_cell_m(map, (uint32_t)cell, x_m, y_m) - reach_m);
}

static uint32_t size_of(const spotfix_map *map, int32_t cell)
{
    return cell < 0 ? 0 : spotfix__patches(map, HEAR, (uint32_t)cell).count;
}

static int32_t nearest(const spotfix_map *map, const spotfix_cell *heard, int32_t anchor)
{
    const uint8_t *around = cell_record(map, (uint32_t)anchor);
    candidates walk;
    int32_t best = -1;
    float best_gap_m = TOGETHER_M;
    start(&walk, map, heard);
    for (int32_t cell; (cell = next(&walk)) >= 0;) {
        float gap = gap_m(map, cell, read_f32(around + CELL_X), read_f32(around + CELL_Y),
                          read_f32(around + CELL_RADIUS));
        if (gap < best_gap_m || (gap == best_gap_m && size_of(map, cell) > size_of(map, best)))
            best = cell, best_gap_m = gap;
    }
    return best;
}

static uint32_t identity_digest(const spotfix_cell *heard)
{
    uint32_t digest = scramble((uint32_t)heard->cell ^ scramble(heard->area));
    digest = scramble(digest ^ heard->channel) ^ ((uint32_t)heard->mcc << 16 | heard->mnc);
    return scramble(scramble(digest) ^ ((uint32_t)heard->radio << 16 | heard->code));
}

static int32_t recall_nearest(spotfix_tracker *t, const spotfix_cell *heard, int32_t anchor)
{
    uint32_t digest = identity_digest(heard);
    remembered_match *slot = &t->remembered[digest % REMEMBERED_MATCHES];
    /* The anchor is stored from 1, so that a cleared slot matches nothing. */
    if (slot->digest != digest || slot->anchor != (uint32_t)anchor + 1) {
        slot->digest = digest;
        slot->anchor = (uint32_t)anchor + 1;
        slot->cell = nearest(t->map, heard, anchor);
    }
    return slot->cell;
}

/* With no id to go by: the candidate around which most of the scan is known. */
static int32_t consensus(const spotfix_tracker *t, const spotfix_cell *cells, size_t count)
{
    int32_t best = -1;
    for (size_t i = 0; i < count && best < 0; i++) {
        candidates walk;
        int best_known = -1;
        float best_gap_m = 0.0f;
        start(&walk, t->map, &cells[i]);
        for (int32_t cell; (cell = next(&walk)) >= 0;) {
            int known = 0;
            for (size_t j = 0; j < count; j++) known += nearest(t->map, &cells[j], cell) >= 0;
            float gap = t->placed ? gap_m(t->map, cell, t->near_x_m, t->near_y_m, 0.0f) : 0.0f;
            bool closer = gap < best_gap_m ||
                          (gap == best_gap_m && size_of(t->map, cell) > size_of(t->map, best));
            if (known > best_known || (known == best_known && closer))
                best = cell, best_known = known, best_gap_m = gap;
        }
    }
    return best;
}

INLINE float usable_dbm(const spotfix_cell *heard)
{
    return clampf(heard->dbm, -156.0f, -20.0f) == heard->dbm ? heard->dbm : 0.0f;
}

/* An unknown level is the weakest. */
static bool is_weaker(float dbm, float other_dbm)
{
    return other_dbm < 0 && (dbm == 0 || dbm < other_dbm);
}

/* Keeps the matches in order: the serving cell, then by falling level. */
static void add(matched_scan *scan, int32_t cell, const spotfix_cell *heard, bool serving)
{
    if (cell < 0) return;
    float dbm = usable_dbm(heard);
    /* Modems often list the serving cell among its neighbours; a cell counts once. */
    for (uint32_t i = 0; i < scan->count; i++) {
        if (scan->matches[i].cell != (uint32_t)cell) continue;
        scan->heard--;
        if (!serving) return;
        for (scan->count--; i < scan->count; i++) scan->matches[i] = scan->matches[i + 1];
    }
    uint32_t at = scan->count;
    while (at > scan->lead_serves && (serving || is_weaker(scan->matches[at - 1].dbm, dbm))) at--;
    if (at == SPOTFIX_MAX_CELLS) return;
    if (scan->count < SPOTFIX_MAX_CELLS) scan->count++;
    for (uint32_t i = scan->count - 1; i > at; i--) scan->matches[i] = scan->matches[i - 1];
    scan->matches[at].cell = (uint32_t)cell;
    scan->matches[at].dbm = dbm;
    scan->lead_serves |= serving;
}

/* Sectors of a mast differ in the id's last byte on LTE and NR, and mostly in its last decimal
 * digit on GSM and UMTS. Returns the one that is heard most widely. */
static int32_t sibling_of(const spotfix_map *map, const spotfix_cell *heard)
{
    bool by_byte = heard->radio >= SPOTFIX_LTE && heard->radio <= SPOTFIX_NR;
    bool by_digit = heard->radio == SPOTFIX_GSM || heard->radio == SPOTFIX_UMTS;
    if (heard->cell == SPOTFIX_NO_ID || !(by_digit || (by_byte && heard->cell > 0xFFFF))) return -1;
    uint32_t sectors = by_byte ? 256 : 10;
    uint64_t first = heard->cell - ((uint32_t)heard->cell & 0xFFFF) % sectors;
    int32_t best = -1;
    for (uint32_t cell = first_with_id(map, first); cell < map->counts[CELL]; cell++) {
        const uint8_t *known = cell_record(map, cell);
        if (read_u64(known) - first >= sectors) break;
        if (heard->radio == known[CELL_RADIO] && agree16(heard->mcc, known, CELL_MCC) &&
            agree16(heard->mnc, known, CELL_MNC) &&
            (by_byte || agree32(heard->area, known, CELL_AREA)) &&
            size_of(map, (int32_t)cell) > size_of(map, best))
            best = (int32_t)cell;
    }
    return best;
}

/* The cell around which codes are looked up, for a scan in which no id is known. */
static int32_t anchor_by_codes(const spotfix_tracker *t, const spotfix_cell *cells, size_t count)
{
    bool has_id = false;
    for (size_t i = 0; i < count; i++) has_id |= cells[i].cell != SPOTFIX_NO_ID;
    int32_t anchor = consensus(t, cells, count);
    if (anchor < 0 || !has_id) return anchor;
    /* A cell that served in the survey and has no id shows that the survey's modem gave none. */
    if (read_u64(cell_record(t->map, (uint32_t)anchor)) == SPOTFIX_NO_ID &&
        spotfix__patches(t->map, SERV, (uint32_t)anchor).count)
        return anchor;
    /* Every town has the same codes, so among unknown ids they only continue a track. */
    bool continues = t->placed && t->unidentified_s <= CODES_ALONE_S &&
                     gap_m(t->map, anchor, t->near_x_m, t->near_y_m, 0.0f) < TOGETHER_M;
    return continues ? anchor : -1;
}

void spotfix__match(spotfix_tracker *t, const spotfix_cell *cells, size_t count)
{
    matched_scan *scan = &t->scan;
    const spotfix_cell *serving = NULL;
    scan->count = 0;
    scan->heard = (uint32_t)count;
    scan->lead_serves = false;
    bool has_level = false, has_dbm = false;
    for (size_t i = 0; i < count; i++) {
        const spotfix_cell *heard = &cells[i];
        has_level |= absf(heard->dbm) > 0;
        has_dbm |= usable_dbm(heard) < 0;
        if (heard->serving && !serving) serving = heard;
        add(scan, by_id(t->map, heard), heard, heard == serving);
    }
    scan->lead_has_id = scan->count > 0;
    scan->not_dbm = has_level && !has_dbm;
    scan->sibling = serving && !scan->lead_serves ? sibling_of(t->map, serving) : -1;
    int32_t anchor = scan->count         ? (int32_t)scan->matches[0].cell
                     : scan->sibling >= 0 ? scan->sibling
                                          : anchor_by_codes(t, cells, count);
    for (size_t i = 0; i < count && anchor >= 0; i++)
        if (by_id(t->map, &cells[i]) < 0)
            add(scan, recall_nearest(t, &cells[i], anchor), &cells[i], &cells[i] == serving);
    scan->has_serving = serving != NULL;
    scan->ta = scan->lead_serves && serving->ta != SPOTFIX_NO_U16 ? (float)serving->ta : -1.0f;
    if (scan->count || !count) return;
    scan->unmatched.cell = identity_digest(serving ? serving : cells);
    scan->unmatched.dbm = usable_dbm(serving ? serving : cells);
}

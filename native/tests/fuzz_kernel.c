/* A libFuzzer target. An input is a map, then bytes that choose a tracker and its events. The
 * map's checksum is made right, so that changes reach the checks behind it. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "../src/map.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed);
size_t LLVMFuzzerMutate(uint8_t *data, size_t size, size_t max_size);

enum { MAX_EVENTS = 48, MAX_HEARD = 40, MAX_SCRIPT = 1000 };
enum { CRC_AT = 8, CRC_START = 12, SIZE_AT = 16, HEADER_SIZE = 24, SETTINGS_END = 280 };

#define REQUIRE(condition) ((condition) ? (void)0 : abort())

typedef struct {
    const uint8_t *next, *end;
} script;

/* Zeros, once the script has run out. */
static void take(script *s, void *value, size_t size)
{
    for (uint8_t *byte = value; size--;) *byte++ = s->next < s->end ? *s->next++ : 0;
}

static uint8_t take_byte(script *s) { return s->next < s->end ? *s->next++ : 0; }

/* Mostly from 0 to `usual`; sometimes an extreme, or any bits at all. */
static float take_float(script *s, float usual)
{
    static const float extremes[] = {NAN, INFINITY, -INFINITY, 3e38f, -1, 1e-44f, 9999, -9999};
    uint8_t choice = take_byte(s);
    float value = usual * choice / 240;
    if (choice >= 248) value = extremes[choice - 248];
    else if (choice >= 240) take(s, &value, sizeof value);
    return value;
}

static int64_t take_time(script *s, int64_t time_ms)
{
    static const int64_t jumps_ms[] = {-1,     -4000,  -60000,  30000,
                                       119000, 121000, 3600000, INT64_MAX};
    uint8_t choice = take_byte(s);
    if (choice == 255) take(s, &time_ms, sizeof time_ms);
    int64_t gap_ms = choice >= 232 ? jumps_ms[choice % 8] : choice % 8 * 500;
    return (int64_t)((uint64_t)time_ms + (uint64_t)gap_ms);
}

/* Mostly one of the map's cells with some fields missing, since chance would never name one. */
static spotfix_cell take_cell(script *s, const spotfix_map *map)
{
    spotfix_cell cell = SPOTFIX_CELL_UNKNOWN;
    uint8_t choice = take_byte(s), fields = take_byte(s);
    if (choice >= 250 || !map->counts[CELL]) {
        take(s, &cell, sizeof cell);
        return cell;
    }
    const uint8_t *known = cell_record(map, choice % map->counts[CELL]);
    if (fields & 1) cell.cell = read_u64(known);
    if (fields & 2) cell.code = (uint16_t)read_u16(known + CELL_CODE);
    if (fields & 4) cell.channel = read_u32(known + CELL_CHANNEL);
    if (fields & 8) cell.area = read_u32(known + CELL_AREA);
    if (fields & 16) cell.radio = known[CELL_RADIO];
    if (fields & 32) cell.mnc = (uint16_t)(take_byte(s) % 3);
    if (fields & 64) take(s, &cell.ta, choice % 2 + 1u), cell.ta &= choice % 2 ? 0xFFFF : 7;
    cell.serving = fields >> 7;
    cell.dbm = -30 - take_float(s, 100);
    return cell;
}

static void take_gps(script *s, const spotfix_map *map, spotfix_position *reading)
{
    uint8_t choice = take_byte(s);
    if (choice < 100) return; /* the last reading again, as from a frozen receiver */
    reading->lat_e7 = map->lat_e7 + 200 * (take_byte(s) - 128);
    reading->lon_e7 = map->lon_e7 + 200 * (take_byte(s) - 128);
    reading->accuracy_m = take_float(s, 50);
    reading->speed_mps = take_float(s, 40);
    reading->heading_deg = take_float(s, 360);
    if (choice >= 230) take(s, reading, 2 * sizeof(int32_t));
}

static void require_sound(const spotfix_fix *fix)
{
    const spotfix_position *p = &fix->position;
    REQUIRE(fix->source <= SPOTFIX_SOURCE_STEPS);
    REQUIRE(*spotfix_reason_text(fix->reason) || (fix->source && !fix->reason));
    if (fix->source == SPOTFIX_SOURCE_NONE) return;
    REQUIRE(p->lat_e7 >= -900000000 && p->lat_e7 <= 900000000);
    REQUIRE(p->lon_e7 >= -1800000000 && p->lon_e7 <= 1800000000);
    REQUIRE(isfinite(p->accuracy_m) && p->accuracy_m >= 0);
    REQUIRE(isfinite(p->speed_mps));
    REQUIRE(isfinite(p->heading_deg) && p->heading_deg <= 360);
}

static void require_sound_belief(const spotfix_tracker *tracker, const spotfix_map *map)
{
    uint32_t spots[64];
    float probabilities[64];
    size_t count = spotfix_belief(tracker, spots, probabilities, 64);
    for (size_t i = 0; i < count && i < 64; i++)
        REQUIRE(spots[i] < map->spot_count && probabilities[i] >= 0 && probabilities[i] <= 1.001f);
}

/* From what the tracker saves, or else from what a damaged memory might hold. */
static void resume(script *s, spotfix_tracker *tracker, const spotfix_map *map)
{
    spotfix_snapshot snapshot;
    REQUIRE(spotfix_save(tracker, &snapshot) == SPOTFIX_OK);
    if (take_byte(s) % 2) {
        take_gps(s, map, &snapshot.position);
        snapshot.level_offset_db = take_float(s, 20) - 10;
        snapshot.step_scale = take_float(s, 4);
        snapshot.compass_bias_deg = take_float(s, 360) - 180;
        snapshot.gyro_bias_dps = take_float(s, 4) - 2;
    }
    spotfix_resume(tracker, &snapshot);
}

static void play(script *s, spotfix_tracker *tracker, const spotfix_map *map)
{
    spotfix_cell cells[MAX_HEARD];
    spotfix_position reading = {0};
    spotfix_fix fix;
    int64_t time_ms = 0;
    size_t count = 0;
    for (int event = 0; event < MAX_EVENTS && s->next < s->end; event++) {
        uint8_t choice = take_byte(s);
        time_ms = take_time(s, time_ms);
        if (choice < 140) {
            if (choice < 100) count = choice < 90 ? choice % 8 : take_byte(s) % (MAX_HEARD + 1);
            for (size_t i = 0; i < count && choice < 100; i++) cells[i] = take_cell(s, map);
            REQUIRE(spotfix_scan(tracker, time_ms, cells, count, &fix) == SPOTFIX_OK);
            require_sound(&fix);
            require_sound_belief(tracker, map);
        } else if (choice < 180) {
            take_gps(s, map, &reading);
            spotfix_gps(tracker, time_ms, &reading);
        } else if (choice < 230) {
            float distance_m = take_float(s, 33) - (choice % 2 ? 3 : 0);
            float angle_deg = take_float(s, 360);
            if (choice < 196) spotfix_step(tracker, time_ms, distance_m, angle_deg);
            else if (choice < 213) spotfix_step_turn(tracker, time_ms, distance_m, angle_deg - 180);
            else spotfix_step_distance(tracker, time_ms, choice < 220 ? 0 : distance_m);
        } else if (choice < 238) {
            resume(s, tracker, map);
        } else {
            REQUIRE(spotfix_fix_at(tracker, take_time(s, time_ms), &fix) == SPOTFIX_OK);
            require_sound(&fix);
        }
    }
}

static void track(script *s, const spotfix_map *map)
{
    uint8_t choice = take_byte(s);
    spotfix_config config = {0};
    spotfix_tracker *tracker;
    config.method = choice % 8 < 4 ? choice % 8 : SPOTFIX_FUSED;
    config.flags = take_byte(s) % 16;
    config.particles = choice / 64 * 32u;
    config.memory_bytes = SPOTFIX_MIN_MEMORY + 32u * take_byte(s);
    config.seed = take_byte(s);
    size_t size = spotfix_tracker_size(map, &config), misalignment = config.seed % 32;
    uint8_t *buffer = malloc(size + misalignment);
    REQUIRE(!spotfix_tracker_init(&tracker, map, &config, buffer + misalignment, size));
    play(s, tracker, map);
    free(buffer);
}

static void mend_checksum(uint8_t *bytes, size_t size)
{
    static uint32_t table[256];
    for (uint32_t i = 0; !table[255]; i++) {
        uint32_t entry = i;
        for (int bit = 0; bit < 8; bit++) entry = entry >> 1 ^ (entry & 1 ? 0xEDB88320u : 0);
        table[i] = entry;
    }
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = CRC_START; i < size; i++) crc = table[(crc ^ bytes[i]) & 255] ^ crc >> 8;
    for (int i = 0; i < 4; i++) bytes[CRC_AT + i] = (uint8_t)(~crc >> 8 * i);
}

static size_t map_size_in(const uint8_t *data, size_t size)
{
    size_t declared = size >= HEADER_SIZE ? read_u32(data + SIZE_AT) : size;
    return declared > size || declared < HEADER_SIZE ? size : declared;
}

static void change_word(uint8_t *word, uint32_t choice)
{
    /* The edges of what the loader accepts, and what it must not. */
    static const float edges[] = {0, 1e-44f, 1.0f / 16384, 1, 5000, 10000, 2e8f, -2e8f, NAN};
    uint32_t near = read_u32(word) + choice / 4 % 17 - 8;
    if (choice % 4 == 0) memcpy(word, &edges[choice / 4 % (sizeof edges / sizeof *edges)], 4);
    else if (choice % 4 == 1) memcpy(word, &near, 4);
    else LLVMFuzzerMutate(word, 4, 4);
}

/* A byte put into a map, or taken out, shifts all the rest and is refused at once. So most changes
 * go to one word of the map, often among its settings, or else to the script alone. */
size_t LLVMFuzzerCustomMutator(uint8_t *data, size_t size, size_t max_size, unsigned seed)
{
    size_t map_size = map_size_in(data, size), room = max_size - map_size;
    uint32_t choice = scramble(seed), kind = seed % 10;
    if (kind == 0 || map_size < SETTINGS_END || map_size == size || size > max_size)
        return LLVMFuzzerMutate(data, size, max_size);
    if (kind < 6) {
        change_word(data + choice % ((kind == 1 ? SETTINGS_END : map_size) / 4) * 4,
                    scramble(choice));
        return size;
    }
    if (room > MAX_SCRIPT && size - map_size <= MAX_SCRIPT) room = MAX_SCRIPT;
    return map_size + LLVMFuzzerMutate(data + map_size, size - map_size, room);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    size_t map_size = map_size_in(data, size);
    /* A copy of its own, so that a read past the map's end is not a read of the script. */
    uint8_t *bytes = memcpy(malloc(map_size), data, map_size);
    if (map_size >= HEADER_SIZE) mend_checksum(bytes, map_size);
    spotfix_map map;
    script s = {data + map_size, data + size};
    if (spotfix_map_open(&map, bytes, map_size) == SPOTFIX_OK) track(&s, &map);
    free(bytes);
    return 0;
}

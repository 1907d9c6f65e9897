/* Checks a map once, so that the rest of the kernel can read it without checks. */
#include "map.h"

enum { HEADER_SIZE = 24, CRC_START = 12, ENTRY_SIZE = 12, INFO_SIZE = 68 };
#define CRC_POLYNOMIAL 0xEDB88320u
#define FAR_M 2e8f

static uint32_t crc32(const uint8_t *data, size_t size)
{
    /* Two tables of 16 take a byte a step, in an eighth of the usual table's room. */
    uint32_t low[16], high[16];
    for (uint32_t nibble = 0; nibble < 16; nibble++) {
        uint32_t rest = nibble;
        for (int bit = 0; bit < 8; bit++) {
            if (bit == 4) high[nibble] = rest;
            rest = rest >> 1 ^ (rest & 1 ? CRC_POLYNOMIAL : 0);
        }
        low[nibble] = rest;
    }
    uint32_t crc = 0xFFFFFFFFu;
    for (size_t i = 0; i < size; i++) {
        crc ^= data[i];
        crc = low[crc & 15] ^ high[crc >> 4 & 15] ^ crc >> 8;
    }
    return ~crc;
}

static bool within(const uint8_t *floats, int count, float low, float high)
{
    for (int i = 0; i < count; i++) {
        float value = read_f32(floats + 4 * i);
        if (!(value >= low && value <= high)) return false;
    }
    return true;
}

static bool find_sections(spotfix_map *map, const uint8_t *data, uint32_t size)
{
    static const uint8_t tags[] = "INFOTUNESPOTTILECELLCODECHANHEARSERVTOWRPLAC";
    static const uint8_t record_sizes[SECTION_COUNT] = {
        1, 4, SPOT_SIZE * LANES, TILE_SIZE, CELL_SIZE, 4, 4, PATCH_SIZE, PATCH_SIZE, TOWER_SIZE,
        LANES};
    uint32_t count = read_u16(data + 14);
    if (HEADER_SIZE + count * ENTRY_SIZE > size) return false;
    for (int s = 0; s < SECTION_COUNT; s++) map->sections[s] = NULL;
    map->sections[PLAC] = data;
    map->counts[PLAC] = 0;
    for (uint32_t i = 0; i < count; i++) {
        const uint8_t *entry = data + HEADER_SIZE + i * ENTRY_SIZE;
        uint32_t offset = read_u32(entry + 4), bytes = read_u32(entry + 8);
        if (offset % 8 || offset > size || bytes > size - offset) return false;
        for (int s = 0; s < SECTION_COUNT; s++) {
            if (read_u32(entry) != read_u32(tags + 4 * s)) continue;
            map->sections[s] = bytes % record_sizes[s] ? NULL : data + offset;
            map->counts[s] = bytes / record_sizes[s];
        }
    }
    for (int s = 0; s < SECTION_COUNT; s++)
        if (!map->sections[s]) return false;
    return true;
}

static bool read_info(spotfix_map *map)
{
    const uint8_t *info = map->sections[INFO];
    if (map->counts[INFO] < INFO_SIZE || map->counts[TUNE] < TUNING_COUNT) return false;
    map->lat_e7 = (int32_t)read_u32(info);
    map->lon_e7 = (int32_t)read_u32(info + 4);
    map->east_m_per_e7 = read_f32(info + 8);
    map->north_m_per_e7 = read_f32(info + 12);
    map->spot_size_m = read_f32(info + 16);
    map->spot_count = read_u32(info + 20);
    return map->lat_e7 >= -900000000 && map->lat_e7 <= 900000000 && map->lon_e7 >= -1800000000 &&
           map->lon_e7 <= 1800000000 && within(info + 8, 2, 1.0f / 16384, 1.0f) &&
           within(info + 16, 1, 1.0f, 5000.0f) && map->spot_count > 0 &&
           map->spot_count <= MAX_SPOTS && within(info + INFO_CENTRE_X, 2, -FAR_M, FAR_M) &&
           within(info + INFO_RADIUS, 3, 0.0f, FAR_M) &&
           within(map->sections[TUNE], TUNING_COUNT, 0.0f, 10000.0f) &&
           map->counts[SPOT] == (map->spot_count + LANES - 1) / LANES &&
           (!map->counts[PLAC] || map->counts[PLAC] == map->counts[SPOT]);
}

static bool tiles_sound(const spotfix_map *map)
{
    const uint8_t *tile = map->sections[TILE];
    for (uint32_t i = 0; i < map->counts[TILE]; i++, tile += TILE_SIZE) {
        uint64_t end = (uint64_t)read_u32(tile + 4) + count_ones(read_u32(tile + 8)) +
                       count_ones(read_u32(tile + 12));
        if (end > map->spot_count || (i && read_u32(tile) <= read_u32(tile - TILE_SIZE)))
            return false;
    }
    return true;
}

static bool cells_sound(const spotfix_map *map)
{
    for (uint32_t i = 0; i < map->counts[CELL]; i++) {
        const uint8_t *cell = cell_record(map, i);
        if ((i && read_u64(cell) < read_u64(cell - CELL_SIZE)) ||
            cell[CELL_RADIO] > SPOTFIX_WIMAX || !within(cell + CELL_X, 2, -FAR_M, FAR_M) ||
            !within(cell + CELL_RADIUS, 2, 0.0f, FAR_M))
            return false;
    }
    return true;
}

static bool index_sound(const spotfix_map *map, enum section index)
{
    for (size_t i = 0; i < map->counts[index]; i++)
        if (read_u32(map->sections[index] + 4 * i) >= map->counts[CELL]) return false;
    return true;
}

static bool patches_sound(const spotfix_map *map, enum section index, enum cell_field field)
{
    uint32_t end = map->counts[index];
    for (uint32_t cell = map->counts[CELL]; cell-- > 0;) {
        uint32_t first = read_u32(cell_record(map, cell) + field);
        if (first > end) return false;
        for (uint32_t i = first; i < end; i++) {
            const uint8_t *patch = map->sections[index] + (size_t)i * PATCH_SIZE;
            uint32_t block = read_u32(patch);
            if (block >= map->counts[SPOT] || (i > first && block <= read_u32(patch - PATCH_SIZE)))
                return false;
            for (uint32_t lane = map->spot_count - block * LANES; lane < LANES; lane++)
                if (patch[PROBABILITY + lane]) return false;
        }
        end = first;
    }
    return true;
}

static bool towers_sound(const spotfix_map *map)
{
    const uint8_t *tower = map->sections[TOWR];
    for (uint32_t i = 0; i < map->counts[TOWR]; i++, tower += TOWER_SIZE) {
        uint32_t cell = read_u32(tower);
        if (cell >= map->counts[CELL] || (i && cell <= read_u32(tower - TOWER_SIZE)) ||
            !within(tower + 8, 10, -FAR_M, FAR_M))
            return false;
    }
    return true;
}

int spotfix_map_open(spotfix_map *map, const void *data, size_t size)
{
    static const uint8_t magic[8] = "SPOTFIX";
    const uint8_t *bytes = data;
    if (!map || !data) return SPOTFIX_ERR_ARGUMENT;
    map->spot_count = 0;
    if (size < sizeof magic || read_u64(bytes) != read_u64(magic)) return SPOTFIX_ERR_NOT_A_MAP;
    if (size < HEADER_SIZE) return SPOTFIX_ERR_SIZE;
    if (read_u16(bytes + 12) != SPOTFIX_MAP_VERSION) return SPOTFIX_ERR_VERSION;
    uint32_t declared = read_u32(bytes + 16);
    if (declared > size || declared < HEADER_SIZE) return SPOTFIX_ERR_SIZE;
    if (crc32(bytes + CRC_START, declared - CRC_START) != read_u32(bytes + 8))
        return SPOTFIX_ERR_CHECKSUM;
    if (find_sections(map, bytes, declared) && read_info(map) && tiles_sound(map) &&
        cells_sound(map) && index_sound(map, CODE) && index_sound(map, CHAN) &&
        patches_sound(map, HEAR, CELL_HEARD) && patches_sound(map, SERV, CELL_SERVED) &&
        towers_sound(map))
        return SPOTFIX_OK;
    map->spot_count = 0;
    return SPOTFIX_ERR_CORRUPT;
}

/* Reads an open map in place. docs/map-format.md gives the bytes. */
#ifndef SPOTFIX_MAP_H
#define SPOTFIX_MAP_H

#include "maths.h"
#include "spotfix.h"

/* A map need not have PLAC. */
enum section { INFO, TUNE, SPOT, TILE, CELL, CODE, CHAN, HEAR, SERV, TOWR, PLAC, SECTION_COUNT };

enum tuning {
    TUNE_TEMPER, TUNE_FUSED_SCALE, TUNE_FUSED_FLOOR_M, TUNE_CELL_SCALE, TUNE_BAYES_SCALE,
    TUNE_HMM_SCALE, TUNE_SPEED_MPS, TUNE_SURPRISE, TUNE_SMOOTHING_M, TUNE_PREDICTED_TEMPER,
    TUNE_PREDICTED_FLOOR_M, TUNING_COUNT
};

/* Where each of the spots' planes starts, in bytes per spot. */
enum plane {
    COLUMN = 0, ROW = 2, SILENCE = 4, ENERGY = 6, EAST = 8, NORTH, AXIS, STRAIGHTNESS, SPEED, STOP,
    LINKS, EVIDENCE, THIRD, SEVENTH, SPOT_SIZE
};

enum info_field { INFO_SCANS = 24, INFO_CENTRE_X = 48, INFO_CENTRE_Y = 52, INFO_RADIUS = 56 };

enum cell_field {
    CELL_AREA = 8, CELL_CHANNEL = 12, CELL_MCC = 16, CELL_MNC = 18, CELL_CODE = 20, CELL_RADIO = 22,
    CELL_FLAGS = 23, CELL_X = 24, CELL_Y = 28, CELL_RADIUS = 32, CELL_REACH = 36, CELL_HEARD = 40,
    CELL_SERVED = 44, CELL_SIZE = 48
};

enum patch_field { PROBABILITY = 4, MEAN = 12, SPREAD = 20, PATCH_SIZE = 28 };

enum { TILE_SIZE = 16, TOWER_SIZE = 48, GRID_ORIGIN = 32768, MAX_SPOTS = 2000000 };

#define SUM_UNIT 1024.0f
#define SPEED_UNIT 3.0f
#define EVIDENCE_UNIT 24.0f
#define SPREAD_UNIT 8.0f
#define DETECT_FLOOR 0.02f
#define DETECT_SPAN 0.93f

/* A cell's patches in one of the two indexes, in order of block. */
typedef struct {
    const uint8_t *first;
    uint32_t count;
} patches;

INLINE uint32_t read_u16(const uint8_t *p) { return p[0] | (uint32_t)p[1] << 8; }

/* GCC sees too late that four bytes are one load, and at -Os would call a function for it. */
INLINE uint32_t read_u32(const uint8_t *p)
{
#if defined(__GNUC__) && defined(__ARM_FEATURE_UNALIGNED) && !defined(__ARM_BIG_ENDIAN)
    uint32_t word;
    __builtin_memcpy(&word, p, sizeof word);
    return word;
#else
    return p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
#endif
}

INLINE uint64_t read_u64(const uint8_t *p) { return read_u32(p) | (uint64_t)read_u32(p + 4) << 32; }

INLINE float read_f32(const uint8_t *p)
{
    float_bits number;
    number.bits = read_u32(p);
    return number.value;
}

#define count_ones spotfix__count_ones /* map.c holds the one copy */
EXTERN_INLINE uint32_t count_ones(uint32_t bits)
{
    bits -= bits >> 1 & 0x55555555u;
    bits = (bits & 0x33333333u) + (bits >> 2 & 0x33333333u);
    return ((bits + (bits >> 4)) & 0x0F0F0F0Fu) * 0x01010101u >> 24;
}

INLINE float tuned(const spotfix_map *map, enum tuning which)
{
    return read_f32(map->sections[TUNE] + 4 * which);
}

INLINE const uint8_t *plane(const spotfix_map *map, enum plane which)
{
    return map->sections[SPOT] + (size_t)which * LANES * map->counts[SPOT];
}

INLINE uint32_t wide(const spotfix_map *map, enum plane which, uint32_t spot)
{
    return read_u16(plane(map, which) + 2 * (size_t)spot);
}

INLINE float grid_metres(uint32_t square, float within, float spot_size_m)
{
    return ((float)((int32_t)square - GRID_ORIGIN) + (within + 0.5f) / 256) * spot_size_m;
}

INLINE float spot_x(const spotfix_map *map, uint32_t spot)
{
    return grid_metres(wide(map, COLUMN, spot), plane(map, EAST)[spot], map->spot_size_m);
}

INLINE float spot_y(const spotfix_map *map, uint32_t spot)
{
    return grid_metres(wide(map, ROW, spot), plane(map, NORTH)[spot], map->spot_size_m);
}

/* The 95% error with which a spot was placed. */
INLINE float placement_m(const spotfix_map *map, uint32_t spot)
{
    float stored = map->counts[PLAC] ? map->sections[PLAC][spot] : 0.0f;
    return stored * stored * (1.0f / 16);
}

INLINE const uint8_t *cell_record(const spotfix_map *map, uint32_t cell)
{
    return map->sections[CELL] + (size_t)cell * CELL_SIZE;
}

INLINE float level_dbm(float stored) { return -20.0f - 0.5f * stored; }

INLINE float ta_steps(float stored)
{
    return maxf(0.25f * stored, maxf(stored - 96.0f, 16.0f * stored - 2976.0f));
}

INLINE const uint8_t *patch_at(patches list, uint32_t index)
{
    return list.first + (size_t)index * PATCH_SIZE;
}

/* The last of `count` records whose leading u32 is at most `key`, or the first. */
INLINE const uint8_t *search(const uint8_t *record, uint32_t count, size_t size, uint32_t key)
{
    while (count > 1) {
        uint32_t half = count / 2;
        record += read_u32(record + half * size) <= key ? half * size : 0;
        count -= half;
    }
    return record;
}

INLINE const uint8_t *find_patch(patches list, uint32_t block)
{
    const uint8_t *patch = search(list.first, list.count, PATCH_SIZE, block);
    return list.count && read_u32(patch) == block ? patch : NULL;
}

INLINE uint32_t tile_key(uint32_t column, uint32_t row) { return (row >> 3) << 16 | column >> 3; }

/* The spot in a square of a tile, or -1. */
INLINE int32_t tile_spot(const uint8_t *tile, uint32_t column, uint32_t row)
{
    uint64_t mask = read_u64(tile + 8), bit = (uint64_t)1 << ((row & 7) << 3 | (column & 7));
    uint64_t earlier = mask & (bit - 1);
    uint32_t rank = count_ones((uint32_t)earlier) + count_ones((uint32_t)(earlier >> 32));
    return mask & bit ? (int32_t)(read_u32(tile + 4) + rank) : -1;
}

/* A tile with no spots stands for one that the map lacks. */
const uint8_t *spotfix__tile(const spotfix_map *map, uint32_t key);
patches spotfix__patches(const spotfix_map *map, enum section index, uint32_t cell);
/* How far a position is outside the area in which a cell is known; negative inside it. */
float spotfix__past_cell_m(const spotfix_map *map, uint32_t cell, float x_m, float y_m);
void spotfix__to_plane(const spotfix_map *map, const spotfix_position *position, float *x_m,
                       float *y_m);
void spotfix__to_degrees(const spotfix_map *map, float x_m, float y_m, spotfix_position *position);
/* Moves a position by some metres, wherever on Earth it is. */
void spotfix__move(spotfix_position *position, float east_m, float north_m);

#endif

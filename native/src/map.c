#include "map.h"

#define HALF_TURN_E7 1800000000
#define POLE_E7 900000000
#define METRES_PER_E7 0.011112f /* along a meridian */

extern uint32_t count_ones(uint32_t bits);

const uint8_t *spotfix__tile(const spotfix_map *map, uint32_t key)
{
    static const uint8_t empty[TILE_SIZE] = {0};
    const uint8_t *tile = search(map->sections[TILE], map->counts[TILE], TILE_SIZE, key);
    return map->counts[TILE] && read_u32(tile) == key ? tile : empty;
}

patches spotfix__patches(const spotfix_map *map, enum section index, uint32_t cell)
{
    const uint8_t *field = cell_record(map, cell) + (index == HEAR ? CELL_HEARD : CELL_SERVED);
    uint32_t first = read_u32(field);
    uint32_t end = cell + 1 < map->counts[CELL] ? read_u32(field + CELL_SIZE) : map->counts[index];
    patches list = {map->sections[index] + (size_t)first * PATCH_SIZE, end - first};
    return list;
}

float spotfix__past_cell_m(const spotfix_map *map, uint32_t cell, float x_m, float y_m)
{
    const uint8_t *known = cell_record(map, cell);
    return length(read_f32(known + CELL_X) - x_m, read_f32(known + CELL_Y) - y_m) -
           read_f32(known + CELL_REACH);
}

/* Each is within half a turn, and so is the result. Nothing on the way overflows 32 bits. */
static int32_t add_longitudes(int32_t a_e7, int32_t b_e7)
{
    int32_t half_e7 = b_e7 < 0 ? -HALF_TURN_E7 : HALF_TURN_E7;
    bool wraps = (a_e7 < half_e7 - b_e7) == (b_e7 < 0);
    return wraps ? (a_e7 - half_e7) + (b_e7 - half_e7) : a_e7 + b_e7;
}

static int32_t round_e7(float units)
{
    return floor_int(clampf(units, -1.8e9f, 1.8e9f) + 0.5f);
}

void spotfix__to_plane(const spotfix_map *map, const spotfix_position *position, float *x_m,
                       float *y_m)
{
    *x_m = (float)add_longitudes(position->lon_e7, -map->lon_e7) * map->east_m_per_e7;
    *y_m = (float)(position->lat_e7 - map->lat_e7) * map->north_m_per_e7;
}

static void add_e7(spotfix_position *position, float east_e7, float north_e7)
{
    int32_t lat_e7 = position->lat_e7, rise_e7 = round_e7(north_e7);
    position->lat_e7 = rise_e7 > POLE_E7 - lat_e7    ? POLE_E7
                       : rise_e7 < -POLE_E7 - lat_e7 ? -POLE_E7
                                                     : lat_e7 + rise_e7;
    position->lon_e7 = add_longitudes(position->lon_e7, round_e7(east_e7));
}

void spotfix__to_degrees(const spotfix_map *map, float x_m, float y_m, spotfix_position *position)
{
    position->lat_e7 = map->lat_e7;
    position->lon_e7 = map->lon_e7;
    add_e7(position, x_m / map->east_m_per_e7, y_m / map->north_m_per_e7);
}

void spotfix__move(spotfix_position *position, float east_m, float north_m)
{
    float narrowing = maxf(cosine((float)position->lat_e7 / (2.0f * HALF_TURN_E7)), 0.01f);
    add_e7(position, east_m / (METRES_PER_E7 * narrowing), north_m / METRES_PER_E7);
}

/* NMEA 0183 out. There is no GGA: it must count satellites, and gpsd drops a fix that has none. */
#include "reader.h"

/* gpsd shows GBS's figures as they are, and its clients read them as 95% on each axis. */
#define AXIS_SIGMAS 1.96f

/* Each of these writes at `out`, and returns the end of what it wrote. */
static char *put(char *out, const char *text)
{
    while (*text) *out++ = *text++;
    return out;
}

/* At least `digits` digits, of which the last `decimals` follow a point. */
static char *put_number(char *out, uint32_t value, int digits, int decimals)
{
    int count = 0;
    for (uint32_t rest = value; rest || count < digits; rest /= 10) count++;
    char *end = out + count + (decimals > 0), *next = end;
    for (int i = 0; i < count; i++, value /= 10) {
        if (decimals && i == decimals) *--next = '.';
        *--next = (char)('0' + value % 10);
    }
    return end;
}

/* A field and its comma; empty if the value is unknown. */
static char *put_decimal(char *out, float value, int decimals)
{
    uint32_t scaled = (uint32_t)(value >= 0 ? value * (decimals == 1 ? 10 : 100) + 0.5f : 0);
    return put(value >= 0 ? put_number(out, scaled, decimals + 1, decimals) : out, ",");
}

/* Unknown if it would not fit its field. */
static float below(float value, float limit) { return value < limit ? value : -1.0f; }

static char *put_angle(char *out, int32_t angle_e7, int digits, const char *sides)
{
    uint32_t size_e7 = angle_e7 < 0 ? 0u - (uint32_t)angle_e7 : (uint32_t)angle_e7;
    out = put_number(out, size_e7 / 10000000, digits, 0);
    out = put(put_number(out, size_e7 % 10000000 * 6, 8, 6), ",");
    *out++ = sides[angle_e7 < 0];
    return put(out, ",");
}

static char *put_time(char *out, uint32_t day_ms)
{
    uint32_t minutes = day_ms / 60000;
    out = put_number(out, minutes / 60 * 100 + minutes % 60, 4, 0);
    return put(put_number(out, day_ms % 60000, 5, 3), ",");
}

/* ddmmyy. Years are counted from March, so that a leap day comes last. */
static char *put_date(char *out, uint32_t day)
{
    uint32_t days = day + MARCH_1968_DAYS, years = (4 * days + 3) / 1461;
    days -= years * 1461 / 4;
    uint32_t months = (5 * days + 2) / 153, month = (months + 2) % 12 + 1;
    uint32_t of_month = days - (153 * months + 2) / 5 + 1, year = 68 + years + (month < 3);
    return put_number(out, of_month * 10000 + month * 100 + year % 100, 6, 0);
}

/* The mode is A for GPS and E for an estimate. */
static char *put_rmc(char *out, uint32_t day, const spotfix_fix *fix)
{
    const spotfix_position *position = &fix->position;
    if (fix->source == SPOTFIX_SOURCE_NONE) return put(put_date(put(out, "V,,,,,,,"), day), ",,,N");
    out = put_angle(put(out, "A,"), position->lat_e7, 2, "NS");
    out = put_angle(out, position->lon_e7, 3, "EW");
    out = put_decimal(out, below(position->speed_mps / KNOT_MPS, 9999), 2);
    out = put_decimal(out, position->heading_deg >= 359.95f ? 0 : position->heading_deg, 1);
    return put(put_date(out, day), fix->source == SPOTFIX_SOURCE_GPS ? ",,,A" : ",,,E");
}

static char *put_twice(char *out, float value, int decimals)
{
    return put_decimal(put_decimal(out, value, decimals), value, decimals);
}

size_t spotfix_nmea(char text[SPOTFIX_NMEA_SIZE], int sentence, int64_t unix_ms,
                    const spotfix_fix *fix)
{
    static const char starts[][8] = {"$GPRMC,", "$GPGBS,", "$GPGST,"}, hex[] = "0123456789ABCDEF";
    if (!text) return 0;
    *text = '\0';
    if (!fix || sentence < 0 || sentence >= SPOTFIX_SENTENCE_COUNT) return 0;
    if (sentence != SPOTFIX_RMC && fix->source == SPOTFIX_SOURCE_NONE) return 0;

    /* A day is 84375 x 1024 ms, so 32-bit division is enough until 2109. */
    if (unix_ms < 0 || unix_ms >> 42) unix_ms = 0;
    uint32_t day = (uint32_t)(unix_ms >> 10) / (DAY_MS >> 10);
    char *out = put_time(put(text, starts[sentence]), (uint32_t)(unix_ms - (int64_t)day * DAY_MS));
    float sigma_m = below(fix->position.accuracy_m / RADIUS_SIGMAS, 2e7f);
    if (sentence == SPOTFIX_RMC) out = put_rmc(out, day, fix);
    else if (sentence == SPOTFIX_GBS) out = put(put_twice(out, sigma_m * AXIS_SIGMAS, 1), ",,,,");
    else out = put_twice(put(put_twice(put(out, ","), sigma_m, 2), "0.0,"), sigma_m, 2);

    int sum = 0;
    for (const char *c = text + 1; c < out; c++) sum ^= *c;
    *out++ = '*';
    *out++ = hex[sum >> 4];
    *out++ = hex[sum & 15];
    out = put(out, "\r\n");
    *out = '\0';
    return (size_t)(out - text);
}

/* The fields of any position, and the replies of built-in GNSS receivers. */
#include "reader.h"

#if READS_GNSS

#define KMH_MPS (1 / 3.6f)
#define HDOP_M 5.0f /* the 95% radius of a consumer receiver at an HDOP of 1 */

static int32_t thousandths(spotfix_modem *m, const char *text)
{
    return spotfix__parse_32(m, text, 10, 3);
}

float spotfix__decimal_at(spotfix_modem *m, int index)
{
    return (float)thousandths(m, spotfix__field(m, index)) / 1000;
}

/* hhmmss.sss */
int32_t spotfix__time_of_day(spotfix_modem *m, const char *text)
{
    if (!*text) return NONE;
    int32_t digits = thousandths(m, text);
    int32_t hour = digits / 10000000, minute = digits / 100000 % 100, ms = digits % 100000;
    if (digits >= 0 && hour < 24 && minute < 60 && ms < 61000)
        return (hour * 60 + minute) * 60000 + ms;
    m->line.bad = true;
    return NONE;
}

/* Days since 1970, up to 2099. Years are counted from March, so that a leap day comes last. */
int32_t spotfix__day(spotfix_modem *m, int32_t year, int32_t month, int32_t day)
{
    if (year < 1970 || year > 2099 || month < 1 || month > 12 || day < 1 || day > 31) {
        m->line.bad = true;
        return NONE;
    }
    int32_t years = year - 1968 - (month < 3), months = (month + 9) % 12;
    return years * 1461 / 4 + (153 * months + 2) / 5 + day - 1 - MARCH_1968_DAYS;
}

/* ddmmyy */
int32_t spotfix__date_at(spotfix_modem *m, int index)
{
    int32_t digits = spotfix__number_or_zero(m, index), year = digits % 100;
    if (!digits) return NONE;
    return spotfix__day(m, year + (year < 80 ? 2000 : 1900), digits / 100 % 100, digits / 10000);
}

static int whole_digits(const char *text)
{
    int count = 0;
    while (text[count] && text[count] != '.') count++;
    return count;
}

/* A receiver prints both angles alike, so one that is shorter has lost digits. */
static void refuse_cut(spotfix_modem *m, const char *lat, const char *lon, int enough_decimals)
{
    int one = spotfix__length(lat) - whole_digits(lat) - 1;
    int other = spotfix__length(lon) - whole_digits(lon) - 1;
    if ((one < other ? one : other) < (one == other ? 1 : enough_decimals)) m->line.bad = true;
}

static void place(spotfix_modem *m, gnss_line *line, int32_t lat_e7, int32_t lon_e7)
{
    if (lat_e7 < -900000000 || lat_e7 > 900000000 || lon_e7 < -1800000000 || lon_e7 > 1800000000)
        m->line.bad = true;
    line->position.lat_e7 = lat_e7;
    line->position.lon_e7 = lon_e7;
    line->placed = lat_e7 || lon_e7;
}

/* dddmm.mmmm, with its side in the next field. */
static int32_t angle_at(spotfix_modem *m, int index, const char *positive, const char *negative)
{
    const char *text = spotfix__field(m, index);
    int32_t degrees = thousandths(m, text) / 100000;
    if (degrees < 0 || degrees > 180) return NONE;
    int32_t minutes_e7 = (int32_t)(spotfix__parse(m, text, 10, 7) - degrees * (int64_t)1000000000);
    if (minutes_e7 < 0 || minutes_e7 > 600000000) return NONE;
    int32_t angle_e7 = degrees * 10000000 + (minutes_e7 + 30) / 60;
    if (spotfix__is_at(m, index + 1, negative)) return -angle_e7;
    return spotfix__is_at(m, index + 1, positive) ? angle_e7 : NONE;
}

/* ddmm.mmmm,N,dddmm.mmmm,E. Some receivers print no leading zeros. */
void spotfix__read_minutes(spotfix_modem *m, gnss_line *line, int first)
{
    const char *lat = spotfix__field(m, first), *lon = spotfix__field(m, first + 2);
    int lat_digits = whole_digits(lat), lon_digits = whole_digits(lon);
    bool padded = (*lat == '0' && lat_digits == 4) || (*lon == '0' && lon_digits == 5);
    if (padded && (lat_digits < 4 || lon_digits < 4)) m->line.bad = true;
    refuse_cut(m, lat, lon, 3);
    place(m, line, angle_at(m, first, "N", "S"), angle_at(m, first + 2, "E", "W"));
}

void spotfix__read_velocity(spotfix_modem *m, gnss_line *line, int speed, float unit_mps,
                            int course)
{
    float pace = spotfix__decimal_at(m, speed);
    float heading_deg = course < m->line.count ? spotfix__decimal_at(m, course) : -1.0f;
    if (pace >= 0 && pace < 2000) line->position.speed_mps = pace * unit_mps;
    if (heading_deg >= 0 && heading_deg <= 360)
        line->position.heading_deg = heading_deg < 360 ? heading_deg : 0.0f;
}

float spotfix__hdop_radius_m(float hdop)
{
    return hdop <= 0 ? -1.0f : hdop * HDOP_M < MAX_RADIUS_M ? hdop * HDOP_M : MAX_RADIUS_M;
}

#if !defined(SPOTFIX_NO_SIM800) || !defined(SPOTFIX_NO_QUECTEL)
/* Signed degrees, in this field and the next. */
static void read_degrees(spotfix_modem *m, gnss_line *line, int first)
{
    const char *lat = spotfix__field(m, first), *lon = spotfix__field(m, first + 1);
    refuse_cut(m, lat, lon, 4);
    place(m, line, spotfix__parse_32(m, lat, 10, 7), spotfix__parse_32(m, lon, 10, 7));
}
#endif

#ifndef SPOTFIX_NO_SIM800
/* +CGNSINF: 1,1,20240501101500.000,48.117300,11.516667,545.4,23.0,84.4,1,,0.9,1.2,0.8,,9,7 */
void spotfix__cgnsinf(spotfix_modem *m, gnss_line *line)
{
    if (m->line.count < 3 || spotfix__length_at(m, 2) < 14) return;
    const char *stamp = spotfix__field(m, 2);
    int32_t date = 0;
    for (int i = 0; i < 8; i++) date = date * 10 + *stamp++ - '0';
    if (!date) return;
    line->day = spotfix__day(m, date / 10000, date / 100 % 100, date % 100);
    line->day_ms = spotfix__time_of_day(m, stamp);
    if (!spotfix__is_at(m, 1, "1") || !*spotfix__field(m, 3)) return;
    read_degrees(m, line, 3);
    spotfix__read_velocity(m, line, 6, KMH_MPS, 7);
    line->position.accuracy_m = spotfix__hdop_radius_m(spotfix__decimal_at(m, 10));
}
#endif

#ifndef SPOTFIX_NO_SIM7600
/* +CGPSINFO: 4807.038000,N,01131.000000,E,010524,101500.0,545.4,12.4,84.4 */
void spotfix__cgpsinfo(spotfix_modem *m, gnss_line *line)
{
    if (m->line.count < 3 || !*spotfix__field(m, 0)) return;
    spotfix__read_minutes(m, line, 0);
    line->day = spotfix__date_at(m, 4);
    line->day_ms = spotfix__time_of_day(m, spotfix__field(m, 5));
    spotfix__read_velocity(m, line, 7, KNOT_MPS, 8);
}
#endif

#ifndef SPOTFIX_NO_QUECTEL
/* +QGPSLOC: 101500.0,48.11730,11.51667,0.9,545.4,3,84.40,23.0,12.4,010524,08, as mode 2 has it. */
void spotfix__qgpsloc(spotfix_modem *m, gnss_line *line)
{
    line->day_ms = spotfix__time_of_day(m, spotfix__field(m, 0));
    read_degrees(m, line, 1);
    line->position.accuracy_m = spotfix__hdop_radius_m(spotfix__decimal_at(m, 3));
    spotfix__read_velocity(m, line, 7, KMH_MPS, 6);
    line->day = spotfix__date_at(m, 9);
}
#endif

#endif

/* NMEA 0183 in. Gives one position an epoch, from the fullest sentence that the receiver sends.
 * The other sentences add its error. Where GGA follows RMC, the position waits for it. */
#include "reader.h"

#if READS_GNSS

enum rank { RMC, GGA, GLL, RANK_COUNT };
enum { POOR_HDOP = 20 };

/* The other modes are no fix, or an estimate such as our own. */
static bool has_measured_mode(const char *modes)
{
    for (; *modes; modes++)
        for (const char *mode = "ADPRF"; *mode; mode++)
            if (*modes == *mode) return true;
    return false;
}

/* Once a device has sent a checksum, a sentence of its without one was cut short. */
static void check(spotfix_modem *m, char *text, bool is_step)
{
    int sum = 0, device = is_step ? 2 : 1;
    for (; *text && *text != '*'; text++) sum ^= *text;
    if (!*text) {
        if ((m->gnss.checksummed & device) != 0) m->line.bad = true;
        return;
    }
    *text++ = '\0';
    if (text[0] && text[1]) text[2] = '\0';
    if (spotfix__parse_32(m, text, 16, WHOLE) != sum) m->line.bad = true;
    if (!m->line.bad) m->gnss.checksummed |= (uint8_t)device;
}

static float signed_at(spotfix_modem *m, int index, float limit)
{
    float value = spotfix__decimal_at(m, index);
    if (value * value > limit * limit) m->line.bad = true;
    return value;
}

/* $PSTEP,distance,heading,turn: with a compass, with a gyro (no heading), or with neither. */
static void read_step(spotfix_modem *m, spotfix_event *event)
{
    event->kind = SPOTFIX_EVENT_STEP_DISTANCE;
    event->distance_m = signed_at(m, 1, 10000);
    event->heading_deg = 0.0f;
    if (m->line.count > 3 && *spotfix__field(m, 3)) {
        event->kind = SPOTFIX_EVENT_STEP_TURN;
        event->heading_deg = signed_at(m, 3, 3600);
    }
    if ((m->line.count > 2 || !(m->gnss.checksummed & 2)) && *spotfix__field(m, 2)) {
        event->kind = SPOTFIX_EVENT_STEP;
        event->heading_deg = signed_at(m, 2, 720);
    }
}

/* $GPRMC,101500.00,A,4807.0380,N,01131.0000,E,12.4,84.4,010524,,,A*hh */
static void read_rmc(spotfix_modem *m, gnss_line *line)
{
    char mode = m->line.count > 12 ? *spotfix__field(m, 12) : 'A';
    bool measured = spotfix__is_at(m, 2, "A") && mode != 'E' && mode != 'N' && mode != 'M';
    if (measured && *spotfix__field(m, 3)) {
        spotfix__read_minutes(m, line, 3);
        spotfix__read_velocity(m, line, 7, KNOT_MPS, 8);
    }
    line->day = spotfix__date_at(m, 9);
}

/* $GPGGA,101500.00,4807.0380,N,01131.0000,E,1,08,0.9,545.4,M,46.9,M,,*hh
 * $GNGNS,101500.00,4807.0380,N,01131.0000,E,AAN,08,0.9,545.4,46.9,,*hh */
static void read_gga(spotfix_modem *m, gnss_line *line, bool is_gns)
{
    const char *quality = spotfix__field(m, 6);
    bool measured = is_gns ? has_measured_mode(quality)
                           : *quality && *quality != '0' && *quality != '6' && *quality != '7';
    float hdop = -1.0f;
    if (measured && *spotfix__field(m, 2)) {
        spotfix__read_minutes(m, line, 2);
        hdop = spotfix__decimal_at(m, 8);
    }
    if (m->line.bad) return;
    m->gnss.hdop = hdop;
    m->gnss.hdop_age = 0;
}

/* $GPGLL,4807.0380,N,01131.0000,E,101500.00,A,A*hh */
static void read_gll(spotfix_modem *m, gnss_line *line)
{
    const char *mode = m->line.count > 7 ? spotfix__field(m, 7) : "";
    bool measured = spotfix__is_at(m, 6, "A") && (!*mode || has_measured_mode(mode));
    if (measured && *spotfix__field(m, 1)) spotfix__read_minutes(m, line, 1);
}

/* $GPGST,101500.00,,3.1,2.2,0.0,2.9,2.4,*hh ends in the deviations north and east. */
static void read_gst(spotfix_modem *m)
{
    float north_m = spotfix__decimal_at(m, 6), east_m = spotfix__decimal_at(m, 7);
    if (m->line.bad || north_m < 0 || east_m < 0) return;
    /* Their root mean square, by Newton's method from their mean, which is within 30% of it. */
    float square = (north_m * north_m + east_m * east_m) / 2, root = (north_m + east_m) / 2;
    for (int i = 0; i < 3 && root > 0; i++) root = (root + square / root) / 2;
    m->gnss.gst_m = RADIUS_SIGMAS * root < MAX_RADIUS_M ? RADIUS_SIGMAS * root : MAX_RADIUS_M;
    m->gnss.gst_age = 0;
}

/* $GPGSA,A,3,04,05,,09,12,,,24,,,,,2.5,1.3,2.1*hh */
static void read_gsa(spotfix_modem *m)
{
    if (spotfix__number_at(m, 2) < 2) return;
    float hdop = m->line.count > 17 ? spotfix__decimal_at(m, 16) : -1.0f;
    if (m->line.bad) return;
    if (hdop > 0) m->gnss.hdop = hdop;
    m->gnss.hdop_age = 0;
}

static float radius_m(const spotfix_modem *m)
{
    float from_hdop_m = spotfix__hdop_radius_m(m->gnss.hdop);
    bool worse = m->gnss.hdop > POOR_HDOP && from_hdop_m > m->gnss.gst_m;
    return m->gnss.gst_m > 0 && !worse ? m->gnss.gst_m : from_hdop_m;
}

/* Counts an epoch, and says whether so many have passed that a sentence is no longer sent. */
static bool is_forgotten(uint8_t *age)
{
    if (*age == MEMORY_EPOCHS) return true;
    ++*age;
    return false;
}

/* Leaves `line` placed only if its position is to be given now. */
static void choose(spotfix_modem *m, gnss_line *line, enum rank rank)
{
    bool waited = m->gnss.awaits_gga;
    for (int lesser = (int)rank + 1; lesser < RANK_COUNT; lesser++) m->gnss.missed[lesser] = 1;
    bool is_fullest = is_forgotten(&m->gnss.missed[rank]) || rank == RMC;
    if (rank != GLL) m->gnss.awaits_gga = false;
    if (rank == RMC) {
        m->gnss.gga_follows &= !waited; /* it failed to come last time */
        m->gnss.rmc_ms = line->day_ms;
    } else if (rank == GGA) {
        m->gnss.gga_follows = line->day_ms != NONE && line->day_ms == m->gnss.rmc_ms;
    }
    if (rank == GGA && waited && m->gnss.gga_follows && line->placed) {
        line->position = m->gnss.waiting;
    } else if (is_fullest && line->placed) {
        if (is_forgotten(&m->gnss.hdop_age)) m->gnss.hdop = 0;
        if (is_forgotten(&m->gnss.gst_age)) m->gnss.gst_m = 0;
        m->gnss.waiting = line->position;
        m->gnss.awaits_gga = rank == RMC && m->gnss.gga_follows;
        line->placed = !m->gnss.awaits_gga;
    } else {
        line->placed = false;
    }
    line->position.accuracy_m = radius_m(m);
}

/* `text` follows the dollar sign. */
bool spotfix__sentence(spotfix_modem *m, char *text, gnss_line *line, spotfix_event *event)
{
    bool is_step = spotfix__after(text, "PSTEP,") != NULL;
    check(m, text, is_step);
    spotfix__split(m, text, true);
    if (m->line.bad) return false;
    if (is_step) read_step(m, event);
    if (*text == 'P' || spotfix__length(text) != 5) return is_step; /* a maker's own */

    const char *kind = text + 2;
    enum rank rank = RANK_COUNT;
    if (spotfix__is(kind, "RMC")) {
        rank = RMC;
        read_rmc(m, line);
    } else if (spotfix__is(kind, "GGA") || spotfix__is(kind, "GNS")) {
        rank = GGA;
        read_gga(m, line, kind[1] == 'N');
    } else if (spotfix__is(kind, "GLL")) {
        rank = GLL;
        read_gll(m, line);
    } else if (spotfix__is(kind, "ZDA") && spotfix__number_or_zero(m, 4)) {
        line->day = spotfix__day(m, spotfix__number_at(m, 4), spotfix__number_at(m, 3),
                                 spotfix__number_at(m, 2));
    } else {
        if (spotfix__is(kind, "GST")) read_gst(m);
        if (spotfix__is(kind, "GSA")) read_gsa(m);
        return false;
    }
    line->day_ms = spotfix__time_of_day(m, spotfix__field(m, rank == GLL ? 5 : 1));
    if (rank != RANK_COUNT && !m->line.bad) choose(m, line, rank);
    return false;
}

#endif

/* The public calls: cuts bytes into lines, and gives out events in order. */
#include "reader.h"

enum { MIN_LINE_SIZE = 96, MAX_LINE_SIZE = 4096 };
/* Without a fix, receivers count from 1980 or 2000. This day is in 2005. */
enum { FIRST_TRUSTED_DAY = 12784 };

/* A reader that sends no commands learns late that a scan is over. So that events come out in
 * order, a position waits for the scan under way, or else for the next position. */
static bool take_gnss(spotfix_modem *m, const gnss_line *gnss, spotfix_event *event)
{
    /* A receiver that hangs repeats its last time and position, and both are left out. */
    bool dated = gnss->day != NONE && gnss->day_ms != NONE && gnss->day_ms != m->gnss.dated_ms;
    if (dated && (gnss->placed || gnss->day >= FIRST_TRUSTED_DAY)) {
        m->utc_offset_ms = (int64_t)gnss->day * DAY_MS + gnss->day_ms - event->time_ms;
        m->gnss.dated_ms = gnss->day_ms;
    }
    if (!gnss->placed || (gnss->day_ms != NONE && gnss->day_ms == m->gnss.given_ms)) return false;
    m->gnss.given_ms = gnss->day_ms;
    bool held = m->gnss.holds;
    event->kind = SPOTFIX_EVENT_GPS;
    event->gps = m->gnss.held;
    m->gnss.held = gnss->position;
    m->gnss.holds = true;
    return held;
}

/* True if the line gave an event. */
static bool end_line(spotfix_modem *m, spotfix_event *event)
{
    char *text = m->config->line;
    int length = m->line.length;
    bool is_private = m->line.is_message;
    m->line.bad = m->line.overlong && !is_private;
    m->line.length = 0;
    m->line.overlong = m->line.is_message = false;
    while (length && (text[length - 1] == ' ' || text[length - 1] == '\t' || !text[length - 1]))
        length--;
    for (int i = 0; i < length; i++)
        if ((text[i] < ' ' || text[i] > '~') && text[i] != '\t') text[i] = NOISE;
    text[length] = '\0';

    gnss_line gnss = {{0, 0, -1.0f, -1.0f, -1.0f}, NONE, NONE, false};
    bool is_step = !is_private && !m->line.bad && spotfix__read_line(m, text, length, &gnss, event);
    m->garbled += m->line.bad;
    return READS_GNSS && !m->line.bad && (is_step || take_gnss(m, &gnss, event));
}

/* A line ends at LF, at CR, or at any run of CRs before an LF. */
static bool take_byte(spotfix_modem *m, uint8_t byte, spotfix_event *event)
{
    bool after_cr = m->line.after_cr;
    m->line.after_cr = byte == '\r';
    if (byte == '\r' || byte == '\n') return !after_cr && end_line(m, event);
    if (m->line.length + 1u == m->config->line_size) m->line.overlong = true;
    else m->config->line[m->line.length++] = (char)byte;
    return false;
}

int spotfix_modem_init(spotfix_modem *m, const spotfix_modem_config *config)
{
    if (!m || !config || !config->line || !config->cells || config->line_size > MAX_LINE_SIZE ||
        config->max_cells > SPOTFIX_MAX_CELLS || !spotfix__knows_dialect(config->dialect) ||
        (config->gnss && !READS_GNSS))
        return SPOTFIX_ERR_ARGUMENT;
    if (config->line_size < MIN_LINE_SIZE || !config->max_cells) return SPOTFIX_ERR_MEMORY;
    *m = (spotfix_modem){0};
    m->config = config;
    m->wake_ms = config->dialect == SPOTFIX_DIALECT_NONE ? INT64_MAX : INT64_MIN;
    m->poll.next_ms = INT64_MIN;
    m->stream.mcc = m->stream.mnc = m->simcom.idle_ta = SPOTFIX_NO_U16;
    m->gnss.given_ms = m->gnss.dated_ms = m->gnss.rmc_ms = NONE;
    for (int i = 0; i < COUNT_OF(m->gnss.missed); i++) m->gnss.missed[i] = MEMORY_EPOCHS;
    for (int i = 0; i < COUNT_OF(m->simcom.channels); i++) m->simcom.channels[i] = NONE;
    return SPOTFIX_OK;
}

void spotfix_modem_end_scan(spotfix_modem *m)
{
    if (m) m->scan.ends = true;
}

bool spotfix_modem_read(spotfix_modem *m, int64_t now_ms, const uint8_t **bytes, size_t *size,
                        spotfix_event *event)
{
    if (!m || !bytes || !size || !event || (*size && !*bytes)) return false;
    *event = (spotfix_event){.time_ms = now_ms};
    for (;;) {
        if (m->scan.ends) {
            if (spotfix__finish(m, event)) return true;
        } else if (READS_GNSS && m->gnss.holds && (!m->scan.key_count || m->config->dialect)) {
            m->gnss.holds = false;
            event->kind = SPOTFIX_EVENT_GPS;
            event->gps = m->gnss.held;
            return true;
        } else if (m->line.waits) {
            spotfix__gather_report(m);
        } else if (*size) {
            --*size;
            if (take_byte(m, *(*bytes)++, event)) return true;
        } else {
            return false;
        }
    }
}

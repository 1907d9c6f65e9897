/* What to ask of each modem, and when. No command here writes a permanent setting. */
#include "reader.h"

enum when {
    SET_UP, SET_UP_GNSS, POLL_GNSS, POLL,
    POLL_LATE,       /* the report may come after the OK, and take seconds */
    ON_LTE, ON_2G_3G /* by the serving cell that this poll has found */
};

enum { EVERY_DIALECT = SPOTFIX_DIALECT_NONE, REPLY_MS = 2000, LATE_REPORT_MS = 10000 };

#ifdef SPOTFIX_NO_QUECTEL
#define COMMAND_SIZE sizeof "AT+CGNSSPWR=1\r"
#else
#define COMMAND_SIZE sizeof "AT+QENG=\"neighbourcell\"\r"
#endif

/* A round goes down the table, and sends the rows that apply. */
static const struct {
    uint8_t dialect, when;
    char text[COMMAND_SIZE];
} COMMANDS[] = {
    /* A modem that autobauds spends the first on finding the rate. An nRF91 needs the LF. */
    {EVERY_DIALECT, SET_UP, "AT\r\n"},
    {EVERY_DIALECT, SET_UP, "ATE0\r\n"},
#ifndef SPOTFIX_NO_GENERIC
    {SPOTFIX_DIALECT_GENERIC, SET_UP, "AT+CREG=2\r"},
    {SPOTFIX_DIALECT_GENERIC, SET_UP, "AT+CEREG=2\r"},
    {SPOTFIX_DIALECT_GENERIC, SET_UP, "AT+C5GREG=2\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+CREG?\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+CEREG?\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+C5GREG?\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+COPS?\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+CESQ\r"},
    {SPOTFIX_DIALECT_GENERIC, POLL, "AT+CSQ\r"},
#endif
#ifndef SPOTFIX_NO_SIM800
    {SPOTFIX_DIALECT_SIM800, SET_UP, "AT+CENG=1,1\r"},
    {SPOTFIX_DIALECT_SIM800, SET_UP_GNSS, "AT+CGNSPWR=1\r"},
    {SPOTFIX_DIALECT_SIM800, POLL_GNSS, "AT+CGNSINF\r"},
    {SPOTFIX_DIALECT_SIM800, POLL, "AT+CENG?\r"},
#endif
#ifndef SPOTFIX_NO_SIM7600
    {SPOTFIX_DIALECT_SIM7600, SET_UP_GNSS, "AT+CGPS=1\r"},
    {SPOTFIX_DIALECT_SIM7600, SET_UP_GNSS, "AT+CGNSSPWR=1\r"},
    {SPOTFIX_DIALECT_SIM7600, POLL_GNSS, "AT+CGPSINFO\r"},
    {SPOTFIX_DIALECT_SIM7600, POLL_LATE, "AT+CPSI?\r"},
    {SPOTFIX_DIALECT_SIM7600, ON_LTE, "AT+CMGRMI=4\r"},
    {SPOTFIX_DIALECT_SIM7600, ON_LTE, "AT+CNETCI?\r"},
    {SPOTFIX_DIALECT_SIM7600, ON_2G_3G, "AT+CCINFO\r"},
#endif
#ifndef SPOTFIX_NO_QUECTEL
    {SPOTFIX_DIALECT_QUECTEL, SET_UP_GNSS, "AT+QGPS=1\r"},
    {SPOTFIX_DIALECT_QUECTEL, POLL_GNSS, "AT+QGPSLOC=2\r"},
    {SPOTFIX_DIALECT_QUECTEL, POLL, "AT+QENG=\"servingcell\"\r"},
    {SPOTFIX_DIALECT_QUECTEL, POLL, "AT+QENG=\"neighbourcell\"\r"},
    {SPOTFIX_DIALECT_QUECTEL_2G, SET_UP, "AT+QENG=1,1\r"},
    {SPOTFIX_DIALECT_QUECTEL_2G, POLL, "AT+QENG?\r"},
    {SPOTFIX_DIALECT_QUECTEL_NB, POLL, "AT+QENG=0\r"},
#ifndef SPOTFIX_NO_GENERIC
    {SPOTFIX_DIALECT_QUECTEL_NB, POLL, "AT+COPS?\r"},
#endif
#endif
#ifndef SPOTFIX_NO_NORDIC
    {SPOTFIX_DIALECT_NORDIC, SET_UP, "AT+CFUN=1\r\n"}, /* its radio is off after a reset */
    {SPOTFIX_DIALECT_NORDIC, POLL_LATE, "AT%NCELLMEAS\r\n"},
#endif
};

enum { ROW_COUNT = COUNT_OF(COMMANDS) };

bool spotfix__knows_dialect(uint32_t dialect)
{
    for (int row = 0; row < ROW_COUNT; row++)
        if (COMMANDS[row].dialect == dialect) return true;
    return false;
}

static bool applies(const spotfix_modem *m, int row)
{
    const spotfix_modem_config *config = m->config;
    int radio = m->scan.has_serving ? config->cells->radio : SPOTFIX_RADIO_UNKNOWN;
    if (COMMANDS[row].dialect != EVERY_DIALECT && COMMANDS[row].dialect != config->dialect)
        return false;
    switch (COMMANDS[row].when) {
    case SET_UP: return !m->poll.set_up;
    case SET_UP_GNSS: return !m->poll.set_up && config->gnss;
    case POLL_GNSS: return config->gnss;
    case ON_LTE: return radio == SPOTFIX_LTE;
    case ON_2G_3G: return radio == SPOTFIX_GSM || radio == SPOTFIX_UMTS;
    default: return true;
    }
}

static void begin_round(spotfix_modem *m, int64_t now_ms)
{
    int64_t interval_ms = m->config->interval_ms ? m->config->interval_ms : 1000;
    bool on_time = now_ms < m->poll.next_ms + interval_ms;
    m->poll.next_ms = (on_time ? m->poll.next_ms : now_ms) + interval_ms;
    m->poll.heard = m->poll.echoed = false;
}

/* A modem that has restarted has lost its set-up. It then gives no report, or echoes again. */
static void end_round(spotfix_modem *m, bool silent)
{
    m->poll.set_up = !silent && m->poll.heard && !(m->poll.set_up && m->poll.echoed);
    m->poll.row = 0;
    m->poll.awaits_final = m->poll.awaits_report = false;
    m->wake_ms = m->poll.next_ms;
    spotfix_modem_end_scan(m);
}

const char *spotfix_modem_command(spotfix_modem *m, int64_t now_ms)
{
    if (!m || m->config->dialect == SPOTFIX_DIALECT_NONE || now_ms < m->wake_ms) return NULL;
    bool silent = m->poll.awaits_final || m->poll.awaits_report;
    if (!m->poll.row) begin_round(m, now_ms);
    while (!silent && m->poll.row < ROW_COUNT) {
        int row = m->poll.row++;
        if (!applies(m, row)) continue;
        m->poll.awaits_final = true;
        m->poll.awaits_report = COMMANDS[row].when == POLL_LATE;
        m->wake_ms = now_ms + (m->poll.awaits_report ? LATE_REPORT_MS : REPLY_MS);
        return COMMANDS[row].text;
    }
    end_round(m, silent);
    return NULL;
}

/* Tells what kind of line a modem sent, and hands it on. Junk may stick to a line's front. */
#include "reader.h"

static const struct {
    char name[15];
    uint8_t key;
} PREFIXES[] = {
#ifndef SPOTFIX_NO_GENERIC
    {"+CREG", KEY_CREG},
    {"+CGREG", KEY_CGREG},
    {"+CEREG", KEY_CEREG},
    {"+C5GREG", KEY_C5GREG},
    {"+COPS", KEY_COPS},
    {"+CSQ", KEY_CSQ},
    {"+CESQ", KEY_CESQ},
#endif
    {"+CME ERROR", KEY_ERROR},
    {"+CMS ERROR", KEY_ERROR},
    /* Each of these is followed by a line of a stranger's text, which may look like a reply. */
    {"+CMT", KEY_MESSAGE},
    {"+CMGR", KEY_MESSAGE},
    {"+CMGL", KEY_MESSAGE},
    {"+CDS", KEY_MESSAGE},
    {"+CBM", KEY_MESSAGE},
#ifndef SPOTFIX_NO_SIM800
    {"+CENG", KEY_CENG},
    {"+CGNSINF", KEY_CGNSINF},
#endif
#ifndef SPOTFIX_NO_SIM7600
    {"+CPSI", KEY_CPSI},
    {"+CCINFO", KEY_CCINFO},
    {"+CMGRMI", KEY_CMGRMI},
    {"+CNETCISRVINFO", KEY_CNETCI_SERVING},
    {"+CNETCINONINFO", KEY_CNETCI},
    {"+CGPSINFO", KEY_CGPSINFO},
#endif
#ifndef SPOTFIX_NO_QUECTEL
    {"+QENG", KEY_QENG},
    {"+QGPSLOC", KEY_QGPSLOC},
#endif
#ifndef SPOTFIX_NO_NORDIC
    {"%NCELLMEAS", KEY_NCELLMEAS},
    {"%XMONITOR", KEY_XMONITOR},
#endif
};

/* Names the line's report, if it has one, and adds its cells if they are being gathered. */
static void read_report(spotfix_modem *m)
{
    int prefix = m->line.prefix;
#ifndef SPOTFIX_NO_GENERIC
    if (prefix <= KEY_CESQ) spotfix__standard(m);
#endif
#ifndef SPOTFIX_NO_SIM800
    if (prefix == KEY_CENG) spotfix__ceng(m);
#endif
#ifndef SPOTFIX_NO_SIM7600
    if (prefix == KEY_CPSI) spotfix__cpsi(m);
    if (prefix >= KEY_CCINFO && prefix <= KEY_CNETCI) spotfix__simcom_list(m);
#endif
#ifndef SPOTFIX_NO_QUECTEL
    if (prefix == KEY_QENG) spotfix__qeng(m);
#endif
#ifndef SPOTFIX_NO_NORDIC
    if (prefix == KEY_NCELLMEAS) spotfix__ncellmeas(m);
    if (prefix == KEY_XMONITOR) spotfix__xmonitor(m);
#endif
    (void)prefix;
}

/* Lets the next command go, once this one has had all its answer. */
static void note_answer(spotfix_modem *m, bool final, bool report)
{
    bool awaited = m->poll.awaits_final || m->poll.awaits_report;
    m->poll.awaits_final &= !final;
    m->poll.awaits_report &= !report;
    if (awaited && !m->poll.awaits_final && !m->poll.awaits_report) m->wake_ms = INT64_MIN;
}

/* The report waits in the line's buffer while the scan before it is given out. */
static void check_report(spotfix_modem *m)
{
    m->report.command = KEY_NONE;
    read_report(m);
    if (m->line.bad || !m->report.command) return;
    m->scan.ends = m->stream.sealed || spotfix__begins_next(m);
    m->stream.sealed = false;
    m->line.waits = true;
}

void spotfix__gather_report(spotfix_modem *m)
{
    m->report.gathering = true;
    read_report(m);
    m->report.gathering = m->line.waits = false;
    spotfix__note_report(m);
    m->poll.heard |= m->report.command < KEY_COPS || m->scan.has_vendor;
    note_answer(m, false, m->scan.has_vendor);
}

static void end_reply(spotfix_modem *m)
{
    m->scan.listing = KEY_NONE;
    m->line.lists_ranges = false;
}

/* The key of the known prefix that `text` starts with, and in `rest` what follows that. */
static int prefix_at(const char *text, const char **rest)
{
    for (int i = 0; i < COUNT_OF(PREFIXES) && (*text == '+' || *text == '%'); i++) {
        *rest = spotfix__after(text, PREFIXES[i].name);
        if (*rest && !is_letter(**rest)) return PREFIXES[i].key;
    }
    return KEY_NONE;
}

/* What follows the first known prefix and its colon, or null. */
static char *find_body(spotfix_modem *m, char *text)
{
    for (const char *rest; *text; text++) {
        m->line.prefix = (uint8_t)prefix_at(text, &rest);
        while (m->line.prefix && *rest == ' ') rest++;
        if (m->line.prefix && *rest == ':') return text + (rest - text) + 1;
    }
    m->line.prefix = KEY_NONE;
    return NULL;
}

/* The start of a report that has lost its prefix to a program, or to a maker who sells the modem
 * under another name; or null. */
static char *find_bare_report(spotfix_modem *m, char *text)
{
    for (char *next = text; *next; next++) {
#ifndef SPOTFIX_NO_SIM7600
        m->line.prefix = KEY_CPSI;
        if (*next == 'L' && spotfix__after(next, "LTE") && spotfix__find(next, ",ONLINE,"))
            return next;
        if (spotfix__after(next, "GSM,ONLINE,") || spotfix__after(next, "WCDMA,ONLINE,"))
            return next;
#endif
#ifndef SPOTFIX_NO_QUECTEL
        m->line.prefix = KEY_QENG;
        if (spotfix__after(next, "\"SERVINGCELL\",\"") || spotfix__after(next, "\"NEIGHBOURCELL"))
            return next;
#endif
    }
    m->line.prefix = KEY_NONE;
    return NULL;
}

/* Asking for the same report again begins a new poll, whatever became of the replies.
 * `command` follows the AT. */
static void note_echo(spotfix_modem *m, const char *command)
{
    const char *rest;
    int key = prefix_at(command, &rest);
    end_reply(m);
    m->line.lists_ranges = spotfix__find(command, "=?") != NULL;
    m->poll.echoed = true;
    bool generic = spotfix__is(command, "+CREG?") && !m->scan.has_vendor;
    if (!generic && (key < KEY_CENG || key > LAST_REPORT_PREFIX)) return;
    uint16_t hash = spotfix__hash(command);
    for (int i = 0; i < m->stream.asked_count; i++) {
        if (m->stream.asked[i] != hash) continue;
        m->stream.sealed = true;
        m->stream.asked_count = 0;
    }
    if (m->stream.asked_count == COUNT_OF(m->stream.asked)) m->stream.asked_count--;
    m->stream.asked[m->stream.asked_count++] = hash;
}

static bool ends_with_word(const char *text, int length, const char *word)
{
    int start = length - spotfix__length(word);
    return start >= 0 && spotfix__is(text + start, word) && !(start && is_letter(text[start - 1]));
}

/* True if the line ends a reply or echoes a command. */
static bool read_framing(spotfix_modem *m, const char *text, int length)
{
    bool failed = m->line.prefix == KEY_ERROR || ends_with_word(text, length, "ERROR");
    if (failed || ends_with_word(text, length, "OK")) {
        end_reply(m);
        note_answer(m, true, failed);
        return true;
    }
    const char *command = spotfix__find(text, "AT+");
    if (!command) command = spotfix__find(text, "AT%");
    if (command) note_echo(m, command - 1);
    return command != NULL;
}

static void read_body(spotfix_modem *m, char *body, gnss_line *gnss)
{
    int prefix = m->line.prefix;
    while (*body == ' ') body++;
    bool lists_ranges = m->line.lists_ranges || (*body == '(' && prefix != KEY_COPS);
    if (lists_ranges) return;
    spotfix__split(m, body, prefix == KEY_CENG);
    if (m->line.bad) return;
    if (prefix <= LAST_REPORT_PREFIX) check_report(m);
#if READS_GNSS && !defined(SPOTFIX_NO_SIM800)
    if (prefix == KEY_CGNSINF) spotfix__cgnsinf(m, gnss);
#endif
#if READS_GNSS && !defined(SPOTFIX_NO_SIM7600)
    if (prefix == KEY_CGPSINFO) spotfix__cgpsinfo(m, gnss);
#endif
#if READS_GNSS && !defined(SPOTFIX_NO_QUECTEL)
    if (prefix == KEY_QGPSLOC) spotfix__qgpsloc(m, gnss);
#endif
    (void)gnss;
}

/* The last dollar sign, if a sentence's name follows it; or null. */
static char *find_sentence(char *text, int length)
{
    int at = length;
    while (at >= 0 && text[at] != '$') at--;
    return at >= 0 && at + 6 < length && text[at + 6] == ',' ? text + at : NULL;
}

bool spotfix__read_line(spotfix_modem *m, char *text, int length, gnss_line *gnss,
                        spotfix_event *event)
{
    static const char noise[] = {NOISE, '\0'};
    char *body = find_body(m, text), *sentence = find_sentence(text, length);
    if (m->line.prefix == KEY_MESSAGE) {
        m->line.is_message = true;
    } else if (body && m->line.prefix != KEY_ERROR) {
        /* A program's log may put the OK on the same line, or the reply in quotes. */
        if (spotfix__is(text + length - 3, " OK")) text[length - 3] = '\0';
        const char *quoted = spotfix__find(text, "\"");
        if (text[length - 1] == '"' && quoted && quoted < body && *quoted == '+')
            text[length - 1] = '\0';
        read_body(m, body, gnss);
    } else if (READS_GNSS && sentence) {
        return spotfix__sentence(m, sentence + 1, gnss, event);
    } else if (!read_framing(m, text, length)) {
        body = find_bare_report(m, text);
        if (body) read_body(m, body, gnss);
        else m->line.bad = spotfix__find(text, noise) != NULL;
    }
    return false;
}

/* SIMCom's lists of cells, which add neighbours to +CPSI: +CCINFO, +CMGRMI and +CNETCI. */
#include "reader.h"

#ifndef SPOTFIX_NO_SIM7600

static const struct {
    char label[9];
    uint8_t what;
} LABELS[] = {
    {"MCC:", MCC},         {"MNC:", MNC},        {"MCC-MNC:", PLMN},   {"LAC:", AREA},
    {"TAC:", AREA},        {"ID:", CELL},        {"CELLID:", CELL},    {"ARFCN:", CHANNEL},
    {"UARFCN:", CHANNEL},  {"EARFCN:", CHANNEL}, {"BSIC:", CODE},      {"PSC:", CODE},
    {"PCI:", CODE},        {"RXLEV:", RXLEV},    {"RSCP:", UNSIGNED},  {"RSRP:", RSRP},
    {"TA:", TA},
};

/* What follows the label in the field that has it, or null. */
static const char *labelled(spotfix_modem *m, const char *label)
{
    const char *value = NULL;
    for (int i = m->line.count - 1; i >= 0 && !value; i--)
        value = spotfix__after(spotfix__field(m, i), label);
    while (value && *value == ' ') value++;
    return value;
}

static void add_labelled(spotfix_modem *m, int radio, bool serving)
{
    spotfix_cell cell;
    spotfix__blank(&cell, radio, serving);
    for (int i = 0; i < COUNT_OF(LABELS); i++) {
        const char *value = labelled(m, LABELS[i].label);
        if (value) spotfix__set(m, &cell, (enum field)LABELS[i].what, value);
    }
    spotfix__add(m, &cell);
}

/* +CCINFO:[SCELL],ARFCN:24,MCC:262,MNC:01,LAC:420,ID:16156,BSIC:41,RXLev:-73dBm,TA:2 */
static void ccinfo(spotfix_modem *m, const char *tag)
{
    if (*tag != '[') return;
    bool serving = spotfix__after(tag, "[SCELL]") != NULL;
    spotfix__name(m, KEY_CCINFO, spotfix__hash(tag));
    add_labelled(m, labelled(m, "UARFCN:") ? SPOTFIX_UMTS : SPOTFIX_GSM, serving);
}

/* The digit of a word such as "Freq1", if a channel is kept for it; else -1. */
static int frequency_in(const spotfix_modem *m, const char *digit)
{
    return digit && *digit > '0' && *digit < '0' + COUNT_OF(m->simcom.channels) ? *digit - '0' : -1;
}

/* +CMGRMI: LTE_InterFreq1_Cell1,88,-98,-951,-640,0, below a line that gives each frequency's
 * channel. Frequency 0 is the serving cell's. */
static void cmgrmi(spotfix_modem *m, const char *tag)
{
    static const uint8_t serving[] = {CHANNEL, MCC,  MNC,  AREA, SKIP, CELL,   SKIP,
                                      SKIP,    SKIP, SKIP, CODE, SKIP, TENTHS, END},
                         neighbour[] = {CODE, SKIP, TENTHS, END};
    int32_t *channels = m->simcom.channels;
    if (spotfix__is(tag, "SERVING_CELL")) {
        spotfix__add_read(m, SPOTFIX_LTE, true, serving, 1);
    } else if (spotfix__is(tag, "LTE_INTRA")) {
        int32_t channel = spotfix__number_at(m, 2);
        if (m->report.gathering) channels[0] = channel;
    } else if (spotfix__is(tag, "LTE_INTER")) {
        for (int i = 1; i < COUNT_OF(m->simcom.channels) && m->report.gathering; i++)
            channels[i] = NONE;
        for (int i = 1; i + 1 < m->line.count; i++) {
            const char *digit = spotfix__after(spotfix__field(m, i), "FREQ");
            int frequency = spotfix__length_at(m, i) == 5 ? frequency_in(m, digit) : -1;
            int32_t channel = frequency > 0 ? spotfix__number_at(m, i + 1) : NONE;
            if (frequency > 0 && m->report.gathering) channels[frequency] = channel;
        }
    } else if (spotfix__after(tag, "LTE_INT") && spotfix__find(tag, "_CELL")) {
        const char *digit = spotfix__find(tag, "FREQ");
        int frequency = digit ? frequency_in(m, digit) : 0;
        spotfix_cell cell;
        spotfix__blank(&cell, SPOTFIX_LTE, false);
        if (frequency >= 0) spotfix__set_channel(&cell, channels[frequency]);
        spotfix__read(m, &cell, neighbour, 1);
        spotfix__add(m, &cell);
    } else {
        return;
    }
    spotfix__name(m, KEY_CMGRMI, spotfix__hash(tag));
}

void spotfix__simcom_list(spotfix_modem *m)
{
    const char *tag = spotfix__field(m, 0);
    if (m->line.prefix == KEY_CCINFO) {
        ccinfo(m, tag);
    } else if (m->line.prefix == KEY_CMGRMI) {
        cmgrmi(m, tag);
    } else {
        /* +CNETCINONINFO: 0,MCC-MNC: 262-01,TAC: 420,cellid: -1,rsrp: 40,pci: 12,earfcn: 100 */
        bool serving = m->line.prefix == KEY_CNETCI_SERVING;
        spotfix__name(m, KEY_CNETCI, serving ? KEY_CNETCI_SERVING : KEY_NONE);
        add_labelled(m, SPOTFIX_LTE, serving);
    }
}

#endif

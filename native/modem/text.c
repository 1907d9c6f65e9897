/* Words and numbers, with no C library. */
#include "reader.h"

/* Numbers stop growing here, which is past every field's range and far from overflow. */
#define HUGE ((uint64_t)1 << 48)

int spotfix__length(const char *text)
{
    int length = 0;
    while (text[length]) length++;
    return length;
}

const char *spotfix__after(const char *text, const char *word)
{
    for (; *word; text++, word++)
        if (upper(*text) != *word) return NULL;
    return text;
}

const char *spotfix__find(const char *text, const char *word)
{
    const char *rest = NULL;
    while (*text && !rest) rest = spotfix__after(text++, word);
    return rest;
}

bool spotfix__is(const char *text, const char *word)
{
    const char *rest = spotfix__after(text, word);
    return rest && !*rest;
}

uint16_t spotfix__hash(const char *text)
{
    unsigned hash = 0;
    while (*text) hash = hash * 31 + (uint8_t)upper(*text++);
    return (uint16_t)(hash | FIRST_HASH);
}

bool spotfix__is_digits(const char *text)
{
    const char *end = text;
    while (is_digit(*end)) end++;
    return end > text && !*end;
}

/* Copies `text` up to `stop`, a word that may be absent. A longer field is cut short. */
void spotfix__copy(char copy[WORD_SIZE], const char *text, const char *stop)
{
    for (int i = 1; i < WORD_SIZE && *text && !spotfix__after(text, stop); i++) *copy++ = *text++;
    *copy = '\0';
}

static bool is_placeholder(const char *text)
{
    while (*text == '-' || *text == '?' || upper(*text) == 'X') text++;
    return !*text;
}

/* The number times base^decimals, rounded. With WHOLE for `decimals` it may have no point. */
int64_t spotfix__parse(spotfix_modem *m, const char *text, int base, int decimals)
{
    bool negative = *text == '-', has_digit = false, in_fraction = false;
    if (negative || *text == '+') text++;
    if (base == 16 && spotfix__after(text, "0X")) text += 2;
    uint64_t value = 0;
    while (*text || decimals > 0) {
        char c = *text ? upper(*text++) : '\0';
        if (c == '.' && decimals >= 0 && !in_fraction) {
            in_fraction = true;
            continue;
        }
        int digit = !c ? 0 : is_digit(c) ? c - '0' : c >= 'A' ? c - 'A' + 10 : base;
        if (digit >= base) m->line.bad = true;
        has_digit |= c != '\0';
        if (in_fraction || !c) decimals--;
        if (in_fraction && decimals < 0) value += decimals == -1 && digit >= 5;
        else if (value < HUGE) value = value * (unsigned)base + (unsigned)digit;
    }
    if (!has_digit) m->line.bad = true;
    return negative ? -(int64_t)value : (int64_t)value;
}

/* The same in 32 bits, or NONE for a placeholder: nothing, "-", "?" or "x". */
int32_t spotfix__parse_32(spotfix_modem *m, const char *text, int base, int decimals)
{
    if (is_placeholder(text)) return NONE;
    int64_t value = spotfix__parse(m, text, base, decimals);
    return value == (int32_t)value ? (int32_t)value : value < 0 ? -INT32_MAX : INT32_MAX;
}

int32_t spotfix__number(spotfix_modem *m, const char *text)
{
    return spotfix__parse_32(m, text, 10, WHOLE);
}

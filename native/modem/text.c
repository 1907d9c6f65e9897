/* Words and numbers, with no C library. */
#include "reader.h"

/* Numbers stop growing here, which is past every field's range and far from overflow. */
#define HUGE ((int64_t)1 << 48)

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

static int64_t append_digit(spotfix_modem *m, int64_t value, char c, int base)
{
    int digit = is_digit(c) ? c - '0' : is_letter(c) ? upper(c) - 'A' + 10 : base;
    if (digit >= base) m->line.bad = true;
    return value < HUGE ? value * base + digit : value;
}

/* NONE for a placeholder: nothing, "-" or "x". */
int64_t spotfix__integer(spotfix_modem *m, const char *text, int base)
{
    const char *rest = text;
    while (*rest == '-' || upper(*rest) == 'X') rest++;
    if (!*rest) return NONE;
    bool negative = *text == '-';
    if (negative || *text == '+') text++;
    if (base == 16 && spotfix__after(text, "0X")) text += 2;
    int64_t value = 0;
    do value = append_digit(m, value, *text, base);
    while (*text && *++text);
    return negative ? -value : value;
}

int32_t spotfix__number(spotfix_modem *m, const char *text)
{
    int64_t value = spotfix__integer(m, text, 10);
    return value > INT32_MAX ? INT32_MAX : value < NONE ? -INT32_MAX : (int32_t)value;
}

int64_t spotfix__scaled(spotfix_modem *m, const char *text, int decimals)
{
    bool negative = *text == '-';
    if (negative || *text == '+') text++;
    if (!is_digit(text[*text == '.'])) m->line.bad = true;
    int64_t value = 0;
    while (*text && *text != '.') value = append_digit(m, value, *text++, 10);
    if (*text) text++;
    while (decimals--) value = append_digit(m, value, *text ? *text++ : '0', 10);
    if (*text && !spotfix__is_digits(text)) m->line.bad = true;
    value += *text >= '5';
    return negative ? -value : value;
}

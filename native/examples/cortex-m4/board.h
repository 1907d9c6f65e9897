/* What the example needs from a board: two UARTs and a clock. */
#ifndef BOARD_H
#define BOARD_H

#include <stdbool.h>
#include <stdint.h>

enum board_uart { BOARD_MODEM, BOARD_OUTPUT };

/* False if no byte has come. */
bool board_read(enum board_uart uart, uint8_t *byte);
void board_write(enum board_uart uart, const char *text);

/* Since the start. */
int64_t board_now_ms(void);

/* Until the modem sends a byte, or for a few milliseconds. */
void board_sleep(void);

#endif

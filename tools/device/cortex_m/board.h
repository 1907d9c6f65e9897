/* What measure.c needs from a board. board.c provides it on QEMU's mps2-an386. */
#ifndef BOARD_H
#define BOARD_H

#include <stdint.h>

void board_print(const char *text);
void board_print_number(int32_t number, const char *then);

/* Marks the stack below the caller, and later says how many bytes of it were used. */
void board_mark_stack(void);
int32_t board_stack_used(void);

/* Processor cycles since the last call, if fewer than 2^24. */
uint32_t board_lap_cycles(void);

#endif

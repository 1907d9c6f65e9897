/* Arm's MPS2 with the AN386 image, as QEMU emulates it. Your board's own files replace this one.
 *
 * Interrupts only wake the processor, and no handler runs. That is enough for the emulator, whose
 * UART waits for its reader. On a chip, receive into a ring buffer by interrupt or DMA.
 */
#include "board.h"

#define REGISTER(address) (*(volatile uint32_t *)(address))
#define CPACR REGISTER(0xE000ED88)
#define NVIC_ENABLE REGISTER(0xE000E100)
#define NVIC_CLEAR_PENDING REGISTER(0xE000E280)

typedef volatile struct {
    uint32_t data, state, control, interrupt, divider;
} uart_registers;

typedef volatile struct {
    uint32_t control, count, reload, interrupt;
} timer_registers;

#define UART(which) ((uart_registers *)(0x40004000u + 0x1000u * (which)))
#define CLOCK ((timer_registers *)0x40000000u)
#define ALARM ((timer_registers *)0x40001000u)

enum { CYCLES_PER_MS = 25000, BAUD = 115200, SLEEP_MS = 20, FPU_ACCESS = 0xF << 20 };
enum { TX_FULL = 1, RX_FULL = 2 };                     /* a UART's state and interrupts */
enum { TX_ON = 1, RX_ON = 2, TIMER_ON = 1, WAKES = 8 }; /* control */
enum { MODEM_IRQ = 1 << 0, ALARM_IRQ = 1 << 9 };

/* From board.ld. */
extern uint32_t stack_end[], data_start[], data_end[], data_image[], bss_start[], bss_end[];

int main(void);
void board_reset(void);

bool board_read(enum board_uart uart, uint8_t *byte)
{
    if (!(UART(uart)->state & RX_FULL)) return false;
    *byte = (uint8_t)UART(uart)->data;
    return true;
}

void board_write(enum board_uart uart, const char *text)
{
    for (; *text; text++) {
        while (UART(uart)->state & TX_FULL) {}
        UART(uart)->data = (uint8_t)*text;
    }
}

/* The timer counts down, and wraps round in 171 seconds. */
int64_t board_now_ms(void)
{
    static int64_t now_ms;
    static uint32_t count_then;
    uint32_t elapsed_ms = (count_then - CLOCK->count) / CYCLES_PER_MS;
    count_then -= elapsed_ms * CYCLES_PER_MS;
    return now_ms += elapsed_ms;
}

void board_sleep(void)
{
    UART(BOARD_MODEM)->interrupt = RX_FULL;
    ALARM->interrupt = 1;
    NVIC_CLEAR_PENDING = MODEM_IRQ | ALARM_IRQ;
    if (!(UART(BOARD_MODEM)->state & RX_FULL)) __asm__ volatile("wfi");
}

static void halt(void)
{
    for (;;) board_sleep();
}

void board_reset(void)
{
    CPACR |= FPU_ACCESS;
    __asm__ volatile("dsb; isb; cpsid i");
    for (uint32_t *to = data_start; to < data_end; to++) *to = data_image[to - data_start];
    for (uint32_t *word = bss_start; word < bss_end; word++) *word = 0;

    UART(BOARD_MODEM)->divider = UART(BOARD_OUTPUT)->divider = CYCLES_PER_MS * 1000 / BAUD;
    UART(BOARD_MODEM)->control = TX_ON | RX_ON | WAKES;
    UART(BOARD_OUTPUT)->control = TX_ON;
    CLOCK->reload = UINT32_MAX;
    CLOCK->control = TIMER_ON;
    ALARM->reload = SLEEP_MS * CYCLES_PER_MS;
    ALARM->control = TIMER_ON | WAKES;
    NVIC_ENABLE = MODEM_IRQ | ALARM_IRQ;
    main();
    halt();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*handlers[3])(void); /* reset, NMI, hard fault */
} vectors = {stack_end, {board_reset, halt, halt}};

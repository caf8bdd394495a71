/* The example board: Arm's MPS2 with the AN385 image, a Cortex-M3, as QEMU emulates it.
 * To port the firmware, rewrite this file for your UART. */
#include "fdirlab.h"

typedef struct {
    volatile uint32_t data, state, control, clear_interrupt, baud_divider;
} cmsdk_uart;

#define UART ((cmsdk_uart *)0x40004000u)
#define NVIC_ENABLE (*(volatile uint32_t *)0xE000E100u)
#define NVIC_CLEAR_PENDING (*(volatile uint32_t *)0xE000E280u)

enum { CLOCK_HZ = 25000000, BAUD = 115200 };
enum { STATE_TX_FULL = 1, STATE_RX_FULL = 2 };
enum { CONTROL_TX = 1, CONTROL_RX = 2, CONTROL_RX_INTERRUPT = 8 };
enum { INTERRUPT_RX = 2, NVIC_UART_RX = 1 };

int fdir_uart_read(void)
{
    return (UART->state & STATE_RX_FULL) ? (int)(UART->data & 0xFF) : -1;
}

void fdir_uart_write(uint8_t byte)
{
    while (UART->state & STATE_TX_FULL) {
    }
    UART->data = byte;
}

/* Interrupts stay masked: a pending one is enough to end the sleep. Without it QEMU would spin on a core. */
static void sleep_until_a_byte_comes(void)
{
    UART->clear_interrupt = INTERRUPT_RX;
    NVIC_CLEAR_PENDING = NVIC_UART_RX;
    if (!(UART->state & STATE_RX_FULL)) {
        __asm__ volatile("wfi");
    }
}

int main(void)
{
    __asm__ volatile("cpsid i");
    UART->baud_divider = CLOCK_HZ / BAUD;
    UART->control = CONTROL_TX | CONTROL_RX | CONTROL_RX_INTERRUPT;
    NVIC_ENABLE = NVIC_UART_RX;

    /* Text between frames does no harm. */
    for (const char *letter = "fdirlab example board\r\n"; *letter; letter++) {
        fdir_uart_write((uint8_t)*letter);
    }
    fdir_serial_start("mps2-an385", BUILD_ID);
    for (;;) {
        fdir_serial_poll();
        sleep_until_a_byte_comes();
    }
}

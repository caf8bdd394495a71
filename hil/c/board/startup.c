/* From reset to main on a Cortex-M. A vendor's kit has its own version of this file. */
#include <stddef.h>
#include <stdint.h>

#define AIRCR (*(volatile uint32_t *)0xE000ED0Cu)
#define REQUEST_RESET 0x05FA0004u

extern char data_image[], data_start[], data_end[], bss_start[], bss_end[], stack_top[];
int main(void);
void *memset(void *to, int value, size_t size);
void *memcpy(void *to, const void *from, size_t size);

void on_reset(void)
{
    memcpy(data_start, data_image, (size_t)(data_end - data_start));
    memset(bss_start, 0, (size_t)(bss_end - bss_start));
    main();
}

/* A crash reboots the board, which fdirlab reports as a reset in mid-mission. */
static void on_fault(void)
{
    AIRCR = REQUEST_RESET;
    for (;;) {
    }
}

__attribute__((section(".vectors"), used)) static const struct {
    void *stack;
    void (*handlers[3])(void);
} vectors = {stack_top, {on_reset, on_fault, on_fault}};

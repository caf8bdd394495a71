/* serial.c on standard input and output, so that it can be fed any bytes under the sanitizers. */
#include <stdio.h>

#include "fdirlab.h"

int fdir_uart_read(void) { return getchar(); }

void fdir_uart_write(uint8_t byte) { putchar(byte); }

int main(int count, char **arguments)
{
    (void)count;
    fdir_serial_start(arguments[1], arguments[2]);
    while (!feof(stdin)) {
        fdir_serial_poll();
    }
    return 0;
}

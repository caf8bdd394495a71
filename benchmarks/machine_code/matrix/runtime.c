/* What the compilers call for, with no C library. hil/c/board/string.c has memcpy and memset. */
#include <stddef.h>

void *memcpy(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);

#ifdef __arm__
#define COPY(name) void name(void *to, const void *from, size_t size) { memcpy(to, from, size); }
#define CLEAR(name) void name(void *to, size_t size) { memset(to, 0, size); }
COPY(__aeabi_memcpy) COPY(__aeabi_memcpy4) COPY(__aeabi_memcpy8)
CLEAR(__aeabi_memclr) CLEAR(__aeabi_memclr4) CLEAR(__aeabi_memclr8)

/* The thread pointer is kept under picolibc's name for it. Only r0 may change. */
void *__tls;
__attribute__((naked)) void *__aeabi_read_tp(void)
{
    __asm__("ldr r0, =__tls\n ldr r0, [r0]\n bx lr\n .ltorg");
}
#endif

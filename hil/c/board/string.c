/* The compiler may call these two, even with no C library. */
#include <stddef.h>

void *memset(void *to, int value, size_t size)
{
    while (size--) {
        ((volatile char *)to)[size] = (char)value;
    }
    return to;
}

void *memcpy(void *to, const void *from, size_t size)
{
    while (size--) {
        ((volatile char *)to)[size] = ((const char *)from)[size];
    }
    return to;
}

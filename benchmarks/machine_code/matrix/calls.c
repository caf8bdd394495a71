#include "calls.h"

uint8_t packet[6] = {9, 8, 7, 6, 5, 4};
int32_t total;

static volatile int32_t seed = 7;
static int32_t first, second;
_Thread_local int32_t thread_gain = 3, thread_count = 1;

__attribute__((constructor)) static void set_first(void) { first = seed * 11; }
__attribute__((constructor)) static void set_second(void) { second = seed + ++thread_count; }

void started(void) { total = 1000 * first + 10 * second + thread_gain * ++thread_count; }

int32_t narrow(int8_t a, uint8_t b, int16_t c, uint16_t d, int8_t e, direction f)
{
    return a + 3 * b + 5 * c + 7 * d + 11 * e + 13 * f;
}

int8_t negate(int8_t a) { return (int8_t)-a; }

int64_t wide(int32_t a, int64_t b, int32_t c, int64_t d, int32_t e, int64_t f)
{
    return a + 3 * b + 5 * c + 7 * d + 11 * e + f / 13;
}

float mix(float a, double b, float c, int32_t d) { return (float)(a * b - c) + (float)d; }

double spill(double a, double b, double c, double d, double e, double f, double g, float h, double i, float j)
{
    return a + 2 * b + 3 * c + 5 * d + 7 * e + 11 * f + 13 * g + 17 * h + i / 19 + 23 * j;
}

uint32_t checksum(const uint8_t *data, int32_t length)
{
    uint32_t sum = 0;

    while (length-- > 0) {
        sum = sum * 31 + *data++;
    }
    return sum;
}

bytes swap(bytes a) { return (bytes){a.high, a.low}; }

padded bump(int32_t a, int32_t b, int32_t c, padded d) { return (padded){d.id + a, d.count * b - c}; }

point scale(point a, float b) { return (point){a.x * b, a.y / b}; }

frame shift(float a, frame b, point c)
{
    return (frame){{b.origin.x + c.x, b.origin.y - c.y}, {b.gains[1] * a, b.gains[0]}};
}

range widen(range a, float b) { return (range){a.low - b, a.high * b}; }

sample add(sample a, boxed b) { return (sample){a.count + 1, a.level + b.real}; }

record stamp(int32_t a, record b)
{
    return (record){b.tag + 1, b.ticks * a, {b.words[2], b.words[0] - a, b.words[1]}};
}

flags arm(uint32_t a) { return (flags){a & 7, 1, a >> 3, a * 3}; }

float _Complex turn(float _Complex a) { return __builtin_complex(-__imag__ a, __real__ a); }

/* Functions that between them use each rule of the two ABIs. Every type has one size on host and target. */
#include <stdint.h>

typedef struct { uint8_t low, high; } bytes;
typedef struct { int16_t id; int32_t count; } padded;
typedef struct { float x, y; } point;
typedef struct { point origin; float gains[2]; } frame;
typedef struct { double low, high; } range;
typedef struct { int32_t count; float level; } sample;
typedef struct { uint8_t tag; int64_t ticks; int32_t words[3]; } record;
typedef struct { uint32_t mode : 3, armed : 1, spare : 12, count : 16; } flags;
typedef union { float real; } boxed;
typedef enum { BACK = -1, STILL, FORWARD } direction;

extern uint8_t packet[6];
extern int32_t total;

int32_t narrow(int8_t a, uint8_t b, int16_t c, uint16_t d, int8_t e, direction f);
int8_t negate(int8_t a);
int64_t wide(int32_t a, int64_t b, int32_t c, int64_t d, int32_t e, int64_t f);
float mix(float a, double b, float c, int32_t d);
double spill(double a, double b, double c, double d, double e, double f, double g, float h, double i, float j);
uint32_t checksum(const uint8_t *data, int32_t length);
bytes swap(bytes a);
padded bump(int32_t a, int32_t b, int32_t c, padded d);
point scale(point a, float b);
frame shift(float a, frame b, point c);
range widen(range a, float b);
sample add(sample a, boxed b);
record stamp(int32_t a, record b);
flags arm(uint32_t a);
float _Complex turn(float _Complex a);
void started(void);

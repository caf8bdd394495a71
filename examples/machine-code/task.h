/* The navigation task in 32-bit integers. Each frame turns the sensors' readings into two zenith angles and
 * an altitude, with their trends, and adds them to a checksum. plain.c and hardened.c both include it. */
#include <stdint.h>

enum { FRAMES = 3, RING_WORDS = 4, ARCTANGENT_STEPS = 16 };

/* Directions are scaled to 2^14, and 180 degrees is 2^30. */
enum { LENGTH_BITS = 14, HALF_TURN = 1 << 30 };

typedef struct {
    int16_t x, y, z;
} vector;

typedef struct {
    vector astro1, astro2, vertical;
    uint32_t altitude_m;
} packet;

typedef struct {
    uint32_t epoch, last_zenith1, last_zenith2, altitude_sum, checksum, altitude_ring[RING_WORDS];
} task_state;

typedef struct {
    uint32_t epoch, zenith1, zenith2, altitude, change1, change2, altitude_sum, checksum;
} task_result;

#define PACKETS \
    { \
        {{9459, 9459, 9459}, {0, -11585, 11585}, {16384, 0, 0}, 500012}, \
        {{9459, 9459, 9459}, {0, -11585, 11585}, {16374, 572, 0}, 500140}, \
        {{9459, 9459, 9459}, {0, -11585, 11585}, {16344, 1143, 0}, 500263}, \
    }

/* The angles whose tangents are 1, 1/2, 1/4 and so on. */
#define ARCTANGENTS \
    { \
        268435456, 158466703, 83729454, 42502378, 21333666, 10677233, 5339919, 2670123, \
        1335082, 667543, 333772, 166886, 83443, 41722, 20861, 10430, \
    }

static uint32_t square_root(uint32_t square)
{
    uint32_t root = 0;

    for (uint32_t bit = 1u << 30; bit; bit >>= 2) {
        if (square >= root + bit) {
            square -= root + bit;
            root += 2 * bit;
        }
        root >>= 1;
    }
    return root;
}

/* Turn the point towards the x axis by ever smaller steps, and add them up. */
static int32_t arctangent(int32_t y, int32_t x, const int32_t *steps)
{
    int32_t turned = 0;

    for (int step = 0; step < ARCTANGENT_STEPS; step++) {
        int32_t across = x >> step, up = y >> step;

        x += y > 0 ? up : -up;
        turned += y > 0 ? steps[step] : -steps[step];
        y -= y > 0 ? across : -across;
    }
    return turned;
}

static uint32_t zenith_angle(const vector *star, const vector *vertical, const int32_t *steps)
{
    int32_t x = (star->y * vertical->z - star->z * vertical->y) >> LENGTH_BITS;
    int32_t y = (star->z * vertical->x - star->x * vertical->z) >> LENGTH_BITS;
    int32_t z = (star->x * vertical->y - star->y * vertical->x) >> LENGTH_BITS;
    int32_t sine = (int32_t)square_root((uint32_t)(x * x + y * y + z * z)) << LENGTH_BITS;
    int32_t cosine = star->x * vertical->x + star->y * vertical->y + star->z * vertical->z;
    int32_t acute = arctangent(sine, cosine < 0 ? -cosine : cosine, steps);

    return (uint32_t)(cosine < 0 ? HALF_TURN - acute : acute);
}

static void run_frame(task_state *state, const packet *sensed, const int32_t *steps, task_result *out)
{
    uint32_t *oldest = &state->altitude_ring[state->epoch % RING_WORDS];

    out->epoch = state->epoch++;
    out->zenith1 = zenith_angle(&sensed->astro1, &sensed->vertical, steps);
    out->zenith2 = zenith_angle(&sensed->astro2, &sensed->vertical, steps);
    out->altitude = sensed->altitude_m;
    out->change1 = out->zenith1 - state->last_zenith1;
    out->change2 = out->zenith2 - state->last_zenith2;
    state->last_zenith1 = out->zenith1;
    state->last_zenith2 = out->zenith2;
    out->altitude_sum = state->altitude_sum += out->altitude - *oldest;
    *oldest = out->altitude;
    out->checksum = state->checksum = state->checksum * 33 + out->zenith1 + out->zenith2 + out->altitude_sum;
}

/* The same task, with two copies of its data, its constants and its code, and a check that they agree. */
#include "task.h"

static const int32_t arctangents[2][ARCTANGENT_STEPS] = {ARCTANGENTS, ARCTANGENTS};
packet readings[FRAMES] = PACKETS, readings_copy[FRAMES] = PACKETS;
task_state state, state_copy;
task_result result, result_copy;

/* A flip in shared code would spoil both results alike. So each lane gets its own copy of all that it calls. */
__attribute__((flatten, noipa)) static void first_lane(int frame)
{
    run_frame(&state, &readings[frame], arctangents[0], &result);
}

__attribute__((flatten, noipa)) static void second_lane(int frame)
{
    run_frame(&state_copy, &readings_copy[frame], arctangents[1], &result_copy);
}

/* Flight software would roll back here. */
__attribute__((noipa)) void on_mismatch(void)
{
    for (;;) {
    }
}

void navigate(void)
{
    /* Each lane counts its own frames. */
    while (state.epoch < FRAMES) {
        first_lane((int)state.epoch);
        second_lane((int)state_copy.epoch);
    }
    for (unsigned byte = 0; byte < sizeof result; byte++) {
        if (((const char *)&result)[byte] != ((const char *)&result_copy)[byte]) {
            on_mismatch();
        }
    }
}

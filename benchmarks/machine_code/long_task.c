/* The navigation task, for as many frames as take about 100,000 instructions. */
#include "task.h"

static const int32_t arctangents[ARCTANGENT_STEPS] = ARCTANGENTS;
packet readings[FRAMES] = PACKETS;
task_state state;
task_result result;

void task(void)
{
    for (int frame = 0; frame < 125; frame++) {
        run_frame(&state, &readings[frame % FRAMES], arctangents, &result);
    }
}

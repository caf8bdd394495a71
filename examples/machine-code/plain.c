/* Three frames of the navigation task, with no protection. */
#include "task.h"

static const int32_t arctangents[ARCTANGENT_STEPS] = ARCTANGENTS;
packet readings[FRAMES] = PACKETS;
task_state state;
task_result result;

void navigate(void)
{
    for (int frame = 0; frame < FRAMES; frame++) {
        run_frame(&state, &readings[frame], arctangents, &result);
    }
}

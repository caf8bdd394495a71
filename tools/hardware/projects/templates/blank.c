/* FDIR logic for spacecraft.toml. It does nothing yet. spacecraft.h lists the telemetry and the commands. */
#include "spacecraft.h"

/* All that the logic remembers. It holds no pointers. */
typedef struct {
    bool waiting;
} fdir;

/* Called when the computer starts. */
static void init(fdir *self)
{
    self->waiting = false;
}

/* Called at the start, and after any telemetry has changed. Act with logic_send and logic_set_timer. */
static void on_change(fdir *self, const int32_t *tm)
{
    (void)self;
    (void)tm;
}

/* Called when the time given to logic_set_timer is up. */
static void on_timer(fdir *self, const int32_t *tm)
{
    (void)self;
    (void)tm;
}

FDIR_LOGIC(fdir, init, on_change, on_timer)

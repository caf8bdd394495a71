/* FDIR logic for spacecraft.toml: with no carrier, try the other radio, and again every 10 s. */
#include "spacecraft.h"

/* All that the logic remembers. It holds no pointers. */
typedef struct {
    uint8_t active;
    bool waiting;
} fdir;

static void check(fdir *self, const int32_t *tm)
{
    self->waiting = !tm[self->active == 1 ? TM_RADIO1_CARRIER : TM_RADIO2_CARRIER];
    if (self->waiting) {
        logic_send(self->active == 1 ? CMD_RADIO1_SWITCH_OFF : CMD_RADIO2_SWITCH_OFF);
        self->active = self->active == 1 ? 2 : 1;
        logic_send(self->active == 1 ? CMD_RADIO1_SWITCH_ON : CMD_RADIO2_SWITCH_ON);
        logic_set_timer(10000);
    }
}

static void init(fdir *self)
{
    self->active = 1;
    self->waiting = false;
}

/* Called at the start, and after any telemetry has changed. */
static void on_change(fdir *self, const int32_t *tm)
{
    if (!self->waiting) {
        check(self, tm);
    }
}

/* Called when the time given to logic_set_timer is up. */
static void on_timer(fdir *self, const int32_t *tm)
{
    check(self, tm);
}

FDIR_LOGIC(fdir, init, on_change, on_timer)

/* The manager of the TMR computer: resynchronise the odd machine, and drop it if it keeps disagreeing. */
#include "managers.h"

/* OUTVOTED and REJOINED both name the machine that is out of step, if there is one. */
void voter_handle(voter_manager *self, const uint32_t *settings, const fdir_event *event, fdir_reply *reply)
{
    uint16_t machine = event->units & -event->units;

    if (machine && self->retries < settings[FDIR_SETTING_RETRIES]) {
        self->retries++;
        fdir_resynchronise(reply, machine);
        return;
    }
    self->retries = 0;
    if (machine) {
        fdir_exclude(reply, machine);
    }
}

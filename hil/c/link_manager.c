/* The manager of the SpaceWire paths: ask again for a missing packet, and change path if that fails. */
#include "managers.h"

/* The hardware counts the tries that have failed in a row, so there is nothing to remember. */
void links_handle(const fdir_event *event, fdir_reply *reply)
{
    uint32_t failures = event->value;

    if (failures % 2) {
        fdir_retry_link(reply);
    } else if (failures) {
        fdir_switch_path(reply, event->units == FDIR_PATH0 ? FDIR_PATH1 : FDIR_PATH0);
    }
}

/* The reference manager answers 26 events. Its commands are the output. */
#include "fdirlab.h"

#define SETTING(name, value) {FDIR_EVENT_SETTING, 0, FDIR_SETTING_##name, value}
#define MISMATCH(code) {FDIR_EVENT_MISMATCH, 0, code, 0}
#define DONE(code) {FDIR_EVENT_DONE, 0, code, 0}
#define TIMER {FDIR_EVENT_TIMER, 0, 0, 0}

enum { IN_A2 = FDIR_CA | FDIR_C2, IN_B1 = FDIR_CB | FDIR_C1, EVENTS = 26 };

static const fdir_event events[EVENTS] = {
    SETTING(RETRIES, 2), SETTING(REPEAT_LIMIT, 1), SETTING(CHECKPOINT_PERIOD_MS, 10000),
    SETTING(QUIET_TIME_MS, 600000), {FDIR_EVENT_START, FDIR_A | FDIR_B, 0, 1},
    MISMATCH(IN_B1), DONE(0),
    MISMATCH(IN_B1), DONE(IN_B1), DONE(IN_B1), {FDIR_EVENT_DONE, FDIR_B1, 0, 2}, DONE(0), TIMER,
    {FDIR_EVENT_OVERCURRENT, FDIR_A, 0, 0}, DONE(0),
    MISMATCH(IN_A2), DONE(IN_A2), DONE(IN_A2), DONE(0),
    MISMATCH(FDIR_C1), DONE(FDIR_C1), DONE(FDIR_C1), {FDIR_EVENT_TESTED, 0, FDIR_C1, 0}, DONE(0), TIMER, TIMER,
};

fdir_command result[2 * EVENTS];

void *memset(void *to, int value, size_t size)
{
    while (size--) {
        ((volatile char *)to)[size] = (char)value;
    }
    return to;
}

void task(void)
{
    unsigned sent = 0;
    fdir_reply reply;

    fdir_reset();
    for (int number = 0; number < EVENTS; number++) {
        reply.count = 0;
        fdir_handle(&events[number], &reply);
        for (int index = 0; index < reply.count; index++) {
            result[sent].kind = reply.commands[index].kind;
            result[sent].target = reply.commands[index].target;
            result[sent++].value = reply.commands[index].value;
        }
    }
}

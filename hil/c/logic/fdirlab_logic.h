/* FDIR logic for a described spacecraft: telemetry and commands by name, over the interface of fdirlab.h.
 *
 * Include the spacecraft.h that `fdirlab header` writes. Put all that you remember into one struct, write
 * three functions, and end the file with FDIR_LOGIC:
 *
 *     static void init(my_state *self);                          when it starts, with `self` all zeros
 *     static void on_change(my_state *self, const int32_t *tm);  at the start, and after telemetry changes
 *     static void on_timer(my_state *self, const int32_t *tm);   when the time of logic_set_timer is up
 *     FDIR_LOGIC(my_state, init, on_change, on_timer)
 */
#ifndef FDIRLAB_LOGIC_H
#define FDIRLAB_LOGIC_H

#include <stdbool.h>

#include "fdirlab.h"

#ifdef __cplusplus
extern "C" {
#endif

/* The most commands that one call may send. Each takes 8 bytes of RAM. */
#ifndef FDIR_LOGIC_MAX_SENT
#define FDIR_LOGIC_MAX_SENT 256
#endif

/* Send a command, such as CMD_RADIO1_SWITCH_OFF. Commands are taken in order once your function returns. */
void logic_send(uint16_t command);

/* Send a command with an argument, which the description knows as `value`. */
void logic_send_value(uint16_t command, int32_t value);

/* Ask for one call of on_timer after so many milliseconds, in place of any other. 0 cancels it. */
void logic_set_timer(uint32_t ms);

/* Defines the functions that fdirlab.h asks for. `explore` and `extract` copy the state and compare it as
 * bytes, so it holds no pointers. */
#define FDIR_LOGIC(state, init, on_change, on_timer)                                            \
    static struct {                                                                             \
        int32_t tm[FDIR_TELEMETRY_COUNT + 1]; /* C has no empty arrays */                       \
        state self;                                                                             \
    } fdir_logic;                                                                               \
                                                                                                \
    void fdir_reset(void)                                                                       \
    {                                                                                           \
        fdir_logic_clear(&fdir_logic, sizeof fdir_logic);                                       \
        init(&fdir_logic.self);                                                                 \
    }                                                                                           \
                                                                                                \
    void fdir_handle(const fdir_event *event, fdir_reply *reply)                                \
    {                                                                                           \
        if (event->kind == FDIR_EVENT_NAMES) {                                                  \
            fdir_send(reply, FDIR_COMMAND_NAMES, 0, FDIR_NAMES_CHECKSUM);                       \
            return;                                                                             \
        }                                                                                       \
        if (event->kind == FDIR_EVENT_TIMER) {                                                  \
            on_timer(&fdir_logic.self, fdir_logic.tm);                                          \
        } else if (fdir_logic_store(event, fdir_logic.tm, FDIR_TELEMETRY_COUNT)) {              \
            on_change(&fdir_logic.self, fdir_logic.tm);                                         \
        } else if (event->kind != FDIR_EVENT_MORE) {                                            \
            return;                                                                             \
        }                                                                                       \
        fdir_logic_answer(reply);                                                               \
    }                                                                                           \
                                                                                                \
    void *fdir_state(size_t *size)                                                              \
    {                                                                                           \
        *size = sizeof fdir_logic;                                                              \
        return &fdir_logic;                                                                     \
    }

/* ---- Used by FDIR_LOGIC ---- */

/* Zero the state, its padding included, and drop the commands that wait. */
void fdir_logic_clear(void *state, size_t size);

/* Keep the telemetry of this event, if it has any. Returns whether on_change is due. */
bool fdir_logic_store(const fdir_event *event, int32_t *tm, size_t count);

/* Hand over the commands that wait, as many as fit. */
void fdir_logic_answer(fdir_reply *reply);

#ifdef __cplusplus
}
#endif

#endif

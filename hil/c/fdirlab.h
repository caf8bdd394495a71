/* The fdirlab firmware interface: one event in, a few commands out.
 *
 * You write fdir_reset and fdir_handle. Built as a shared library, they run with
 * `--firmware libmine.so`. On a board, add serial.c and the two UART functions at the end of this file.
 */
#ifndef FDIRLAB_H
#define FDIRLAB_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define FDIR_EXPORT __attribute__((visibility("default")))
#else
#define FDIR_EXPORT
#endif

enum {
    FDIR_INTERFACE_VERSION = 1,
    FDIR_MAX_COMMANDS = 8 /* in answer to one event */
};

/* Channels are bits of a mask, and a processor is the mask of its two channels. */
enum { FDIR_A1 = 1, FDIR_A2 = 2, FDIR_B1 = 4, FDIR_B2 = 8, FDIR_A = 3, FDIR_B = 12 };

/* Comparators are bits of the fault code: inside A, inside B, A1 against B1, A2 against B2. */
enum { FDIR_CA = 1, FDIR_CB = 2, FDIR_C1 = 4, FDIR_C2 = 8 };

/* The machines of the TMR computer. The simplex computer has only the first. */
enum { FDIR_M1 = 1, FDIR_M2 = 2, FDIR_M3 = 4 };

/* The sensors, and the measurements made from them. STAR_PAIR, the angle between the stars, is only a check. */
enum { FDIR_ASTRO1 = 1, FDIR_ASTRO2 = 2, FDIR_VERTICAL = 4, FDIR_ALTIMETER = 8 };
enum { FDIR_ZENITH1 = 1, FDIR_ZENITH2 = 2, FDIR_ALTITUDE = 4, FDIR_STAR_PAIR = 8 };

/* What the sensor checks found. */
enum { FDIR_TIME_OUT = 1, FDIR_OUT_OF_RANGE = 2, FDIR_FROZEN = 4, FDIR_RESIDUAL = 8 };

/* The two SpaceWire paths from the sensors to the computer, and what its interface can see amiss on one. */
enum { FDIR_PATH0 = 1, FDIR_PATH1 = 2 };
enum { FDIR_NO_PACKET = 1, FDIR_LINK_ERROR = 2, FDIR_BAD_PACKET = 4, FDIR_OUT_OF_SEQUENCE = 8, FDIR_OVERRUN = 16 };

/* The levels of diagnosis. */
enum { FDIR_UNIT_LEVEL = 1, FDIR_SYSTEM_LEVEL = 2, FDIR_SPACECRAFT_LEVEL = 3 };

/* What the `code` of a SETTING event names. */
enum fdir_setting {
    FDIR_SETTING_RETRIES = 1,
    FDIR_SETTING_REPEAT_LIMIT = 2,
    FDIR_SETTING_CHECKPOINT_PERIOD_MS = 3,
    FDIR_SETTING_QUIET_TIME_MS = 4,
    FDIR_SETTING_SPARE_SENSORS = 5
};

/* Later versions add kinds. Firmware ignores those it does not know. */
enum fdir_event_kind {
    /* Before START. `code`: which setting. `value`: its value. */
    FDIR_EVENT_SETTING = 1,
    /* `units`: the channels in service. `value`: the interface version. */
    FDIR_EVENT_START = 2,
    /* `code`: the fault code. Held back while an operation is under way. */
    FDIR_EVENT_MISMATCH = 3,
    /* An operation has ended and the work was redone. `code`: the fault code of the redo, 0 if clean.
     * After a reprogramming, `units`: the channels whose region failed read-back, and `value`: the free
     * regions left on that chip. */
    FDIR_EVENT_DONE = 4,
    /* The self-test has ended. `units`: the channels that failed it. `code`: the comparators that did. */
    FDIR_EVENT_TESTED = 5,
    /* `units`: the channels on the bus that draws too much. */
    FDIR_EVENT_OVERCURRENT = 6,
    FDIR_EVENT_TIMER = 7,
    /* TMR only. `units`: the machine that disagreed with the other two, and has been stopped. */
    FDIR_EVENT_OUTVOTED = 8,
    /* TMR and simplex, in place of DONE. `units`: the machines in service that are still stopped. */
    FDIR_EVENT_REJOINED = 9,
    /* A periodic check found something, or is one of the first clean ones after that. `units`: the sensors
     * that failed their own checks. `code`: the measurements that failed a residual test. `value`: the
     * symptoms. */
    FDIR_EVENT_SENSORS = 10,
    /* Something is amiss on the path in use, or is right again. It may come during an operation. `units`:
     * that path. `code`: the symptoms. `value`: the tries that have failed in a row, or 0 if the coming frame
     * has its packet. */
    FDIR_EVENT_LINK = 11,
    /* Of a described spacecraft. */
    FDIR_EVENT_NAMES = 12,
    FDIR_EVENT_TELEMETRY = 13,
    FDIR_EVENT_MORE = 14
};

enum fdir_command_kind {
    FDIR_COMMAND_ROLLBACK = 1,
    FDIR_COMMAND_REPROGRAM = 2,
    FDIR_COMMAND_SELF_TEST = 3,
    FDIR_COMMAND_EXCLUDE = 4,
    FDIR_COMMAND_POWER_CYCLE = 5,
    FDIR_COMMAND_MASK_COMPARATORS = 6,
    FDIR_COMMAND_SET_CHECKPOINT_PERIOD = 7,
    FDIR_COMMAND_SET_TIMER = 8,
    FDIR_COMMAND_RESYNCHRONISE = 9,
    FDIR_COMMAND_REPORT_SUSPECTS = 10,
    FDIR_COMMAND_DROP_MEASUREMENTS = 11,
    FDIR_COMMAND_RESTORE_MEASUREMENTS = 12,
    FDIR_COMMAND_RESET_SENSORS = 13,
    FDIR_COMMAND_SWITCH_SENSORS = 14,
    FDIR_COMMAND_SAFE_MODE = 15,
    FDIR_COMMAND_RETRY_LINK = 16,
    FDIR_COMMAND_SWITCH_PATH = 17,
    FDIR_COMMAND_NAMES = 18,
    FDIR_COMMAND_SEND = 19,
    FDIR_COMMAND_MORE = 20
};

typedef struct {
    uint8_t kind;
    uint16_t units;
    uint16_t code;
    uint32_t value;
} fdir_event;

typedef struct {
    uint8_t kind;
    uint16_t target;
    uint32_t value;
} fdir_command;

typedef struct {
    uint8_t count;
    fdir_command commands[FDIR_MAX_COMMANDS];
} fdir_reply;

/* ---- What you write ---- */

/* Forget everything. Called at the start of each mission, and after each restart of the computer. */
FDIR_EXPORT void fdir_reset(void);

/* Answer one event by adding commands to `reply`, which starts empty. */
FDIR_EXPORT void fdir_handle(const fdir_event *event, fdir_reply *reply);

/* Optional, for `explore` and `extract`, which copy the state out and back: return where it is, and set
 * `size`. It holds no pointers, and states that mean the same hold the same bytes. */
FDIR_EXPORT void *fdir_state(size_t *size);

/* Optional: FDIR_IGNORE(self.events); below a static variable says that it, or this member of it, decides
 * nothing, as with a count for telemetry. States that differ only there are then taken as the same. */
#if defined(__linux__) && defined(__GNUC__)
#define FDIR_IGNORE(object) FDIR_IGNORE_AS(object, __COUNTER__)
#define FDIR_IGNORE_AS(object, number) FDIR_IGNORE_NUMBERED(object, number)
#define FDIR_IGNORE_NUMBERED(object, number)                 \
    static struct fdir_span fdir_ignored_##number            \
        __attribute__((used, section("fdir_ignore"))) = {&(object), sizeof(object)}
#else
#define FDIR_IGNORE(object) struct fdir_span
#endif
struct fdir_span {
    const volatile void *start;
    size_t size;
};

/* ---- Commands ---- */

/* Commands past FDIR_MAX_COMMANDS are counted but not stored, and the emulator reports them. */
static inline void fdir_send(fdir_reply *reply, uint8_t kind, uint16_t target, uint32_t value)
{
    if (reply->count < FDIR_MAX_COMMANDS) {
        fdir_command *command = &reply->commands[reply->count];
        command->kind = kind;
        command->target = target;
        command->value = value;
    }
    if (reply->count < UINT8_MAX) {
        reply->count++;
    }
}

/* The processor that holds the lowest of these channels. */
static inline uint16_t fdir_processor_of(uint16_t channels)
{
    return (channels & FDIR_A) ? FDIR_A : FDIR_B;
}

/* Redo the work from the last checkpoint on every processor in service. */
static inline void fdir_rollback(fdir_reply *reply)
{
    fdir_send(reply, FDIR_COMMAND_ROLLBACK, 0, 0);
}

/* Reload a channel or a processor. The channels in `move` each go to a free region. */
static inline void fdir_reprogram(fdir_reply *reply, uint16_t target, uint16_t move)
{
    fdir_send(reply, FDIR_COMMAND_REPROGRAM, target, move);
}

/* Stop, and try every channel and comparator on a known answer. */
static inline void fdir_self_test(fdir_reply *reply)
{
    fdir_send(reply, FDIR_COMMAND_SELF_TEST, 0, 0);
}

/* Switch a processor, or a machine of the TMR computer, off until the next restart. */
static inline void fdir_exclude(fdir_reply *reply, uint16_t processor)
{
    fdir_send(reply, FDIR_COMMAND_EXCLUDE, processor, 0);
}

/* Switch the buses of these channels off and on. May join an operation under way. */
static inline void fdir_power_cycle(fdir_reply *reply, uint16_t units)
{
    fdir_send(reply, FDIR_COMMAND_POWER_CYCLE, units, 0);
}

/* Ignore exactly these comparators from now on. */
static inline void fdir_mask_comparators(fdir_reply *reply, uint16_t comparators)
{
    fdir_send(reply, FDIR_COMMAND_MASK_COMPARATORS, comparators, 0);
}

static inline void fdir_set_checkpoint_period(fdir_reply *reply, uint32_t period_ms)
{
    fdir_send(reply, FDIR_COMMAND_SET_CHECKPOINT_PERIOD, 0, period_ms);
}

/* Ask for one TIMER event, in place of any asked for before. 0 cancels it. */
static inline void fdir_set_timer(fdir_reply *reply, uint32_t delay_ms)
{
    fdir_send(reply, FDIR_COMMAND_SET_TIMER, 0, delay_ms);
}

/* Copy the state of the running machines into a stopped one, test it, and let it rejoin. */
static inline void fdir_resynchronise(fdir_reply *reply, uint16_t machine)
{
    fdir_send(reply, FDIR_COMMAND_RESYNCHRONISE, machine, 0);
}

/* Put a diagnosis on record: the fault is in one of these sensors. */
static inline void fdir_report_suspects(fdir_reply *reply, uint16_t sensors, uint32_t level)
{
    fdir_send(reply, FDIR_COMMAND_REPORT_SUSPECTS, sensors, level);
}

/* Keep these out of the orbit fit from now on, and for so many check periods past. */
static inline void fdir_drop_measurements(fdir_reply *reply, uint16_t measurements, uint32_t checks_back)
{
    fdir_send(reply, FDIR_COMMAND_DROP_MEASUREMENTS, measurements, checks_back);
}

static inline void fdir_restore_measurements(fdir_reply *reply, uint16_t measurements)
{
    fdir_send(reply, FDIR_COMMAND_RESTORE_MEASUREMENTS, measurements, 0);
}

static inline void fdir_reset_sensors(fdir_reply *reply, uint16_t sensors)
{
    fdir_send(reply, FDIR_COMMAND_RESET_SENSORS, sensors, 0);
}

/* Replace each of these by its cold spare. */
static inline void fdir_switch_sensors(fdir_reply *reply, uint16_t sensors)
{
    fdir_send(reply, FDIR_COMMAND_SWITCH_SENSORS, sensors, 0);
}

/* Stop navigating. */
static inline void fdir_safe_mode(fdir_reply *reply)
{
    fdir_send(reply, FDIR_COMMAND_SAFE_MODE, 0, 0);
}

/* Start the links of the path in use again, and have a missing packet sent once more. */
static inline void fdir_retry_link(fdir_reply *reply)
{
    fdir_send(reply, FDIR_COMMAND_RETRY_LINK, 0, 0);
}

/* Use this path from now on, and have a missing packet sent over it. */
static inline void fdir_switch_path(fdir_reply *reply, uint16_t path)
{
    fdir_send(reply, FDIR_COMMAND_SWITCH_PATH, path, 0);
}

/* ---- On a board ---- */

/* You write these two. The first returns the next byte received, or -1 at once if there is none. */
int fdir_uart_read(void);
void fdir_uart_write(uint8_t byte);

/* serial.c has these two. Call the first at boot. A campaign resumes only on the same `name` and `build`,
 * so make `build` a hash of the sources. Both strings must last, and 64 bytes of each are sent. */
void fdir_serial_start(const char *name, const char *build);

/* Call this from the main loop. It takes the bytes that are waiting, and answers at most one request. */
void fdir_serial_poll(void);

#ifdef __cplusplus
}
#endif

#endif

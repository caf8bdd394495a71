/* The CubeSat's FDIR: monitors that sample once a second, each of which starts a timed sequence.
 *
 * A reset loses every count and every running sequence. So whatever a sequence can leave half done, such as a
 * rail that is off, has a monitor of its own. logic.py is the same logic in Python.
 */
#include "spacecraft.h"

enum { SAMPLE_MS = 1000, MONITORS = 16, LONGEST_SEQUENCE = 2 };

enum {
    CYCLE_ADCS_RAIL,
    CYCLE_CAMERA_RAIL,
    RESTART_WHEEL1,
    RESTART_WHEEL2,
    RESTART_WHEEL3,
    RESTART_WHEEL4,
    RESTART_TRACKER,
    RESTART_ARRAY,
    LEAVE_RADIO1,
    LEAVE_RADIO2,
    SAFE_MODE,
    FORGET_RESETS,
    SEQUENCES
};

/* Each step is the seconds from the start of its sequence, and a command. */
static const struct {
    unsigned length;
    struct {
        uint8_t second;
        uint16_t command;
    } steps[LONGEST_SEQUENCE];
} sequences[SEQUENCES] = {
    [CYCLE_ADCS_RAIL] = {2, {{0, CMD_ADCS_RAIL_SWITCH_OFF}, {2, CMD_ADCS_RAIL_SWITCH_ON}}},
    [CYCLE_CAMERA_RAIL] = {2, {{0, CMD_CAMERA_RAIL_SWITCH_OFF}, {2, CMD_CAMERA_RAIL_SWITCH_ON}}},
    [RESTART_WHEEL1] = {1, {{0, CMD_WHEEL1_RESTART}}},
    [RESTART_WHEEL2] = {1, {{0, CMD_WHEEL2_RESTART}}},
    [RESTART_WHEEL3] = {1, {{0, CMD_WHEEL3_RESTART}}},
    [RESTART_WHEEL4] = {1, {{0, CMD_WHEEL4_RESTART}}},
    [RESTART_TRACKER] = {1, {{0, CMD_TRACKER_RESTART}}},
    [RESTART_ARRAY] = {1, {{0, CMD_ARRAY_RESTART}}},
    [LEAVE_RADIO1] = {2, {{0, CMD_RADIO1_SWITCH_OFF}, {0, CMD_RADIO2_SWITCH_ON}}},
    [LEAVE_RADIO2] = {2, {{0, CMD_RADIO2_SWITCH_OFF}, {0, CMD_RADIO1_SWITCH_ON}}},
    [SAFE_MODE] = {2, {{0, CMD_ADCS_POINT_AT_SUN}, {0, CMD_CAMERA_SWITCH_OFF}}},
    [FORGET_RESETS] = {1, {{0, CMD_COMPUTER_CLEAR_RESETS}}},
};

typedef struct {
    bool sampling;
    uint8_t bad_samples[MONITORS]; /* A count stops at its limit, so that a quiet state repeats. */
    bool running[SEQUENCES];
    uint8_t seconds[SEQUENCES]; /* since each running sequence was started, and otherwise 0 */
} cubesat;

static void check_monitors(cubesat *self, const int32_t *tm)
{
    bool adcs_powered = tm[TM_ADCS_RAIL_POWERED], fine = tm[TM_ADCS_MODE] == VALUE_FINE;
    /* Of each: whether this sample is bad, the bad samples in a row that trip it, and what it then starts. */
    const struct {
        bool bad;
        uint8_t limit, sequence;
    } monitors[MONITORS] = {
        {tm[TM_ADCS_RAIL_OVERCURRENT], 1, CYCLE_ADCS_RAIL},
        {!adcs_powered, 4, CYCLE_ADCS_RAIL},
        {tm[TM_CAMERA_RAIL_OVERCURRENT], 1, CYCLE_CAMERA_RAIL},
        {!tm[TM_CAMERA_RAIL_POWERED], 4, CYCLE_CAMERA_RAIL},
        {adcs_powered && !tm[TM_WHEEL1_RESPONDS], 2, RESTART_WHEEL1},
        {adcs_powered && !tm[TM_WHEEL2_RESPONDS], 2, RESTART_WHEEL2},
        {adcs_powered && !tm[TM_WHEEL3_RESPONDS], 2, RESTART_WHEEL3},
        {adcs_powered && !tm[TM_WHEEL4_RESPONDS], 2, RESTART_WHEEL4},
        {adcs_powered && !tm[TM_TRACKER_RESPONDS], 2, RESTART_TRACKER},
        {tm[TM_ORBIT_SUNLIT] && !tm[TM_ARRAY_CURRENT], 2, RESTART_ARRAY},
        {tm[TM_RADIO1_POWERED] && !tm[TM_RADIO1_CARRIER], 3, LEAVE_RADIO1},
        {tm[TM_RADIO2_POWERED] && !tm[TM_RADIO2_CARRIER], 3, LEAVE_RADIO2},
        {fine && !tm[TM_ADCS_ON_TARGET], 10, SAFE_MODE},
        {fine && tm[TM_BATTERY_LOW], 2, SAFE_MODE},
        {fine && tm[TM_COMPUTER_RESETS] >= 3, 1, SAFE_MODE},
        {tm[TM_COMPUTER_RESETS] > 0, 10, FORGET_RESETS},
    };

    for (unsigned n = 0; n < MONITORS; n++) {
        if (!monitors[n].bad) {
            self->bad_samples[n] = 0;
        } else if (self->bad_samples[n] < monitors[n].limit && ++self->bad_samples[n] == monitors[n].limit) {
            self->running[monitors[n].sequence] = true;
        }
    }
}

static void advance(cubesat *self, unsigned sequence)
{
    unsigned length = sequences[sequence].length, now = self->seconds[sequence];

    for (unsigned n = 0; n < length; n++) {
        if (sequences[sequence].steps[n].second == now) {
            logic_send(sequences[sequence].steps[n].command);
        }
    }
    self->running[sequence] = now < sequences[sequence].steps[length - 1].second;
    self->seconds[sequence] = (uint8_t)(self->running[sequence] ? now + 1 : 0);
}

static void init(cubesat *self)
{
    self->sampling = false;
}

static void on_change(cubesat *self, const int32_t *tm)
{
    (void)tm;
    if (!self->sampling) {
        self->sampling = true;
        logic_set_timer(SAMPLE_MS);
    }
}

static void on_timer(cubesat *self, const int32_t *tm)
{
    check_monitors(self, tm);
    for (unsigned sequence = 0; sequence < SEQUENCES; sequence++) {
        if (self->running[sequence]) {
            advance(self, sequence);
        }
    }
    logic_set_timer(SAMPLE_MS);
}

FDIR_LOGIC(cubesat, init, on_change, on_timer)

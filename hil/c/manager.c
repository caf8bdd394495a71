/* The redundancy manager of the dual-processor computer.
 *
 * 1. Start with both processors, taking a checkpoint every T.
 * 2. On a mismatch, redo the work from the last checkpoint, up to RETRIES times.
 * 3. If the mismatch stays, reprogram the channel or processor at fault. A damaged channel moves.
 * 4. If the same unit fails again, add 1 to its repeat count N and take checkpoints every T/N.
 * 5. When N exceeds REPEAT_LIMIT, or no free region is left, exclude the processor.
 *
 * The TMR computer and the sensors have managers of their own, to which this one passes their events.
 */
#include <stdbool.h>

#include "managers.h"

enum { BOTH = FDIR_A | FDIR_B };

/* Keep all state here, so that fdir_reset clears it and fdir_state shows it. */
static struct state {
    uint32_t settings[SETTING_SLOTS];
    voter_manager voter;
    sensor_manager sensors;
    /* A count for each unit: with a single one, two recurring faults would reset it in turn for ever. */
    uint32_t failures[BOTH + 1];
    uint32_t retries;
    uint32_t period_divider;
    uint16_t failed_lately; /* bit n for unit n */
    uint16_t in_service;
    uint16_t masked;
    bool recovering;
    bool reprogrammed;
    bool timing_quiet;
} self;

static void divide_period(uint32_t divider, fdir_reply *reply)
{
    uint32_t period_ms = self.settings[FDIR_SETTING_CHECKPOINT_PERIOD_MS] / divider;

    if (divider != self.period_divider) {
        self.period_divider = divider;
        fdir_set_checkpoint_period(reply, period_ms ? period_ms : 1);
    }
}

static void exclude(uint16_t processor, fdir_reply *reply)
{
    self.in_service &= ~processor;
    divide_period(1, reply);
    fdir_exclude(reply, processor);
}

static void on_failure(uint16_t unit, fdir_reply *reply)
{
    uint32_t repeats = self.failures[unit]++;

    self.failed_lately |= 1u << unit;
    if (repeats > self.settings[FDIR_SETTING_REPEAT_LIMIT]) {
        exclude(fdir_processor_of(unit), reply);
        return;
    }
    self.reprogrammed = true;
    divide_period(repeats ? repeats : 1, reply);
    fdir_reprogram(reply, unit, 0);
}

static uint16_t channel_by_fault_code(uint16_t fault_code)
{
    switch (fault_code) {
    case FDIR_CA | FDIR_C1: return FDIR_A1;
    case FDIR_CA | FDIR_C2: return FDIR_A2;
    case FDIR_CB | FDIR_C1: return FDIR_B1;
    case FDIR_CB | FDIR_C2: return FDIR_B2;
    default: return 0;
    }
}

static void on_mismatch(uint16_t fault_code, fdir_reply *reply)
{
    uint16_t channel = channel_by_fault_code(fault_code);

    self.recovering = true;
    if (self.retries < self.settings[FDIR_SETTING_RETRIES]) {
        self.retries++;
        fdir_rollback(reply);
        return;
    }
    self.retries = 0;
    if (self.in_service != BOTH) {
        on_failure(self.in_service, reply);
    } else if (channel && !self.reprogrammed) {
        /* With a comparator stuck, the code can name the wrong channel. So it is trusted only once. */
        on_failure(channel, reply);
    } else {
        fdir_self_test(reply);
    }
}

static void on_self_test(uint16_t channels, uint16_t comparators, fdir_reply *reply)
{
    /* Channels first: reloading the other processor for its comparator would leave no sound one running. */
    if (channels) {
        on_failure(channels & fdir_processor_of(channels), reply);
    } else if (comparators & (FDIR_CA | FDIR_CB)) {
        on_failure((comparators & FDIR_CA) ? FDIR_A : FDIR_B, reply);
    } else {
        /* The outside comparators cannot be reprogrammed. */
        self.masked |= comparators;
        fdir_mask_comparators(reply, self.masked);
        fdir_rollback(reply);
    }
}

static void on_damage(uint16_t channels, uint32_t free_regions, fdir_reply *reply)
{
    uint32_t needed = 0;

    for (uint16_t rest = channels; rest; rest >>= 1) {
        needed += rest & 1u;
    }
    if (needed > free_regions) {
        exclude(fdir_processor_of(channels), reply);
    } else {
        fdir_reprogram(reply, channels, channels);
    }
}

static bool any_failures(void)
{
    for (unsigned unit = 0; unit <= BOTH; unit++) {
        if (self.failures[unit]) {
            return true;
        }
    }
    return false;
}

/* A unit that does not fail before the timer runs out is forgiven. */
static void time_quiet(fdir_reply *reply)
{
    if (!self.timing_quiet && any_failures()) {
        self.timing_quiet = true;
        self.failed_lately = 0;
        fdir_set_timer(reply, self.settings[FDIR_SETTING_QUIET_TIME_MS]);
    }
}

static void on_recovery(fdir_reply *reply)
{
    self.recovering = self.reprogrammed = false;
    self.retries = 0;
    time_quiet(reply);
}

static void on_quiet_time(fdir_reply *reply)
{
    self.timing_quiet = false;
    if (self.recovering) {
        return;
    }
    for (unsigned unit = 0; unit <= BOTH; unit++) {
        if (!(self.failed_lately & (1u << unit))) {
            self.failures[unit] = 0;
        }
    }
    time_quiet(reply);
    if (!self.timing_quiet) {
        divide_period(1, reply);
    }
}

void fdir_handle(const fdir_event *event, fdir_reply *reply)
{
    switch (event->kind) {
    case FDIR_EVENT_MISMATCH:
    case FDIR_EVENT_DONE:
        if (event->kind == FDIR_EVENT_DONE && event->units) {
            on_damage(event->units, event->value, reply);
        } else if (event->code) {
            on_mismatch(event->code, reply);
        } else {
            on_recovery(reply);
        }
        break;
    case FDIR_EVENT_TESTED:
        on_self_test(event->units, event->code, reply);
        break;
    case FDIR_EVENT_OVERCURRENT:
        fdir_power_cycle(reply, event->units);
        break;
    case FDIR_EVENT_TIMER:
        on_quiet_time(reply);
        break;
    case FDIR_EVENT_OUTVOTED:
    case FDIR_EVENT_REJOINED:
        voter_handle(&self.voter, self.settings, event, reply);
        break;
    case FDIR_EVENT_SENSORS:
        sensors_handle(&self.sensors, self.settings, event, reply);
        break;
    case FDIR_EVENT_LINK:
        links_handle(event, reply);
        break;
    case FDIR_EVENT_SETTING:
        if (event->code < SETTING_SLOTS) {
            self.settings[event->code] = event->value;
        }
        break;
    default:
        break;
    }
}

void fdir_reset(void)
{
    self = (struct state){.in_service = BOTH, .period_divider = 1};
}

void *fdir_state(size_t *size)
{
    *size = sizeof self;
    return &self;
}

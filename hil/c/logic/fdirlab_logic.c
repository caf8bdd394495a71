/* Keeps the telemetry, and hands over the commands a few at a time. It needs no heap and no C library. */
#include "fdirlab_logic.h"

/* All zeros once everything is handed over, so that it adds nothing to the state. */
static struct {
    size_t queued, handed_over;
    fdir_command commands[FDIR_LOGIC_MAX_SENT];
} waiting;

static void zero(void *memory, size_t size)
{
    while (size--) {
        ((unsigned char *)memory)[size] = 0;
    }
}

static void drop_waiting(void)
{
    size_t stored = waiting.queued < FDIR_LOGIC_MAX_SENT ? waiting.queued : FDIR_LOGIC_MAX_SENT;

    zero(waiting.commands, stored * sizeof waiting.commands[0]);
    waiting.queued = waiting.handed_over = 0;
}

static void queue(uint8_t kind, uint16_t target, uint32_t value)
{
    if (waiting.queued < FDIR_LOGIC_MAX_SENT) {
        waiting.commands[waiting.queued].kind = kind;
        waiting.commands[waiting.queued].target = target;
        waiting.commands[waiting.queued].value = value;
    }
    if (waiting.queued <= FDIR_LOGIC_MAX_SENT) {
        waiting.queued++;
    }
}

void logic_send(uint16_t command)
{
    logic_send_value(command, 0);
}

void logic_send_value(uint16_t command, int32_t value)
{
    queue(FDIR_COMMAND_SEND, command, (uint32_t)value);
}

void logic_set_timer(uint32_t ms)
{
    queue(FDIR_COMMAND_SET_TIMER, 0, ms);
}

void fdir_logic_clear(void *state, size_t size)
{
    zero(state, size);
    drop_waiting();
}

bool fdir_logic_store(const fdir_event *event, int32_t *tm, size_t count)
{
    if (event->kind != FDIR_EVENT_TELEMETRY || event->code >= count) {
        return event->kind == FDIR_EVENT_START;
    }
    /* Two's complement, without a conversion that C leaves to the compiler. */
    tm[event->code] = event->value <= INT32_MAX ? (int32_t)event->value : -(int32_t)~event->value - 1;
    return event->units != 0;
}

void fdir_logic_answer(fdir_reply *reply)
{
    if (waiting.queued > FDIR_LOGIC_MAX_SENT) {
        reply->count = UINT8_MAX; /* too many, which the emulator reports */
        drop_waiting();
        return;
    }
    while (waiting.handed_over < waiting.queued) {
        const fdir_command *next = &waiting.commands[waiting.handed_over];

        if (reply->count == FDIR_MAX_COMMANDS - 1 && waiting.queued - waiting.handed_over > 1) {
            fdir_send(reply, FDIR_COMMAND_MORE, 0, 0);
            return;
        }
        fdir_send(reply, next->kind, next->target, next->value);
        waiting.handed_over++;
    }
    drop_waiting();
}

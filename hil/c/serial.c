/* The device's end of fdirlab's serial protocol. It needs no heap, no clock and no C library.
 *
 * On the line:  END  kind  sequence  attempt  length  payload...  CRC-16  END,  with SLIP's escapes.
 */
#include <stdbool.h>

#include "fdirlab.h"

enum { PROTOCOL_VERSION = 1 };
enum { END = 0xC0, ESC = 0xDB, ESC_END = 0xDC, ESC_ESC = 0xDD };
enum { HELLO = 0x01, RESET = 0x02, EVENT = 0x03, WELCOME = 0x81, COMMANDS = 0x82, FAILED = 0x83, NO_SESSION = 0x84 };

/* Places in a frame, and sizes. */
enum { KIND, SEQUENCE, ATTEMPT, LENGTH, PAYLOAD };
enum { CRC_SIZE = 2, GREETING_SIZE = 5, EVENT_SIZE = 9, MAX_REQUEST = 32, MAX_TEXT = 64 };
enum { LONGEST_REPLY = GREETING_SIZE + 1 + 2 * (1 + MAX_TEXT) };

static struct {
    const char *name;
    const char *build;
    bool in_session;
    bool escaped;
    bool discarding;
    uint8_t received;
    uint8_t request[PAYLOAD + MAX_REQUEST + CRC_SIZE];
    /* The last reply is kept, so that a repeated request is answered without acting twice. */
    uint8_t reply[PAYLOAD + LONGEST_REPLY];
} line;

/* CRC-16/CCITT-FALSE. Over a frame with its CRC it gives 0. */
static uint16_t crc16(const uint8_t *bytes, unsigned size)
{
    uint16_t crc = 0xFFFF;

    while (size--) {
        crc ^= (uint16_t)((unsigned)*bytes++ << 8);
        for (unsigned bit = 0; bit < 8; bit++) {
            crc = (uint16_t)((crc & 0x8000u) ? ((unsigned)crc << 1) ^ 0x1021u : (unsigned)crc << 1);
        }
    }
    return crc;
}

static void write_escaped(uint8_t byte)
{
    if (byte == END || byte == ESC) {
        fdir_uart_write(ESC);
        byte = byte == END ? ESC_END : ESC_ESC;
    }
    fdir_uart_write(byte);
}

static void send_reply(void)
{
    unsigned size = PAYLOAD + line.reply[LENGTH];
    uint16_t crc = crc16(line.reply, size);

    fdir_uart_write(END);
    for (unsigned at = 0; at < size; at++) {
        write_escaped(line.reply[at]);
    }
    write_escaped((uint8_t)(crc >> 8));
    write_escaped((uint8_t)crc);
    fdir_uart_write(END);
}

static void begin_reply(uint8_t kind)
{
    line.reply[KIND] = kind;
    line.reply[SEQUENCE] = line.request[SEQUENCE];
    line.reply[ATTEMPT] = line.request[ATTEMPT];
    line.reply[LENGTH] = 0;
}

/* Numbers are big-endian. */
static void put(uint32_t number, unsigned size)
{
    while (size--) {
        line.reply[PAYLOAD + line.reply[LENGTH]++] = (uint8_t)(number >> (8 * size));
    }
}

static uint32_t get(unsigned at, unsigned size)
{
    uint32_t number = 0;

    while (size--) {
        number = number << 8 | line.request[PAYLOAD + at++];
    }
    return number;
}

static void put_text(const char *text, bool counted)
{
    unsigned size = 0;

    while (size < MAX_TEXT && text[size]) {
        size++;
    }
    if (counted) {
        put(size, 1);
    }
    while (size--) {
        put((uint8_t)*text++, 1);
    }
}

static void on_hello(void)
{
    line.in_session = true;
    begin_reply(WELCOME);
    put(PROTOCOL_VERSION, 1);
    put(get(1, 4), 4);
    put(FDIR_INTERFACE_VERSION, 1);
    put_text(line.name, true);
    put_text(line.build, true);
}

static void on_event(void)
{
    fdir_event event = {(uint8_t)get(0, 1), (uint16_t)get(1, 2), (uint16_t)get(3, 2), get(5, 4)};
    fdir_reply reply;

    reply.count = 0;
    fdir_handle(&event, &reply);
    if (reply.count > FDIR_MAX_COMMANDS) {
        begin_reply(FAILED);
        put(8, 1); /* the requirement that is broken */
        put_text("impossible command: too many in answer to one event", false);
        return;
    }
    begin_reply(COMMANDS);
    for (unsigned n = 0; n < reply.count; n++) {
        put(reply.commands[n].kind, 1);
        put(reply.commands[n].target, 2);
        put(reply.commands[n].value, 4);
    }
}

/* Returns whether there is a reply to send. */
static bool on_request(void)
{
    uint8_t kind = line.request[KIND];
    uint8_t length = line.request[LENGTH];
    uint8_t ahead = (uint8_t)(line.request[SEQUENCE] - line.reply[SEQUENCE]);

    if (kind == HELLO && length >= GREETING_SIZE) {
        on_hello();
    } else if (!(kind == RESET && length == 0) && !(kind == EVENT && length == EVENT_SIZE)) {
        return false;
    } else if (!line.in_session) {
        begin_reply(NO_SESSION);
    } else if (ahead == 0) {
        line.reply[ATTEMPT] = 0;
    } else if (ahead != 1) {
        return false;
    } else if (kind == RESET) {
        fdir_reset();
        begin_reply(COMMANDS);
    } else {
        on_event();
    }
    return true;
}

/* Returns whether this byte ends a good frame. */
static bool receive(uint8_t byte)
{
    unsigned size = line.received > LENGTH ? PAYLOAD + line.request[LENGTH] + CRC_SIZE : PAYLOAD;

    if (byte == END) {
        bool good = !line.discarding && !line.escaped && line.received == size && !crc16(line.request, size);

        line.received = 0;
        line.escaped = line.discarding = false;
        return good;
    }
    if (line.escaped) {
        line.escaped = false;
        line.discarding |= byte != ESC_END && byte != ESC_ESC;
        byte = byte == ESC_END ? END : ESC;
    } else if (byte == ESC) {
        line.escaped = true;
        return false;
    }
    line.discarding |= line.received == size || (line.received == LENGTH && byte > MAX_REQUEST);
    if (!line.discarding) {
        line.request[line.received++] = byte;
    }
    return false;
}

void fdir_serial_start(const char *name, const char *build)
{
    line.name = name;
    line.build = build;
    line.in_session = line.escaped = line.discarding = false;
    line.received = 0;
    fdir_reset();
}

void fdir_serial_poll(void)
{
    int byte;

    while ((byte = fdir_uart_read()) >= 0) {
        if (receive((uint8_t)byte) && on_request()) {
            send_reply();
            return;
        }
    }
}

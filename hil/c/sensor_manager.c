/* Sensor FDIR at three levels. At each: diagnose, recover, check again, and escalate if that did not help.
 *
 * Unit level: reset the suspects.
 * System level: switch to their spares, or else navigate without the measurements that they spoil.
 * Spacecraft level: with no zenith angle left, go to safe mode.
 *
 * A measurement that was given up is used again once it has passed two checks in a row. If a given-up angle
 * keeps failing while its astro sensor looks sound, the vertical builder gets its reset and its spare.
 */
#include "managers.h"

enum { ANGLES = FDIR_ZENITH1 | FDIR_ZENITH2, ANGLE_TESTS = ANGLES | FDIR_STAR_PAIR };

/* The star pair is blind to some faults of an astro sensor for a few checks in each orbit. */
enum { MOST_DOUBTS = 8 };

/* The angle between the stars does not involve the vertical, so only an astro sensor can spoil it. Where it
 * is right and one zenith angle is wrong, geometry cannot tell that astro sensor from the vertical builder. */
static const uint16_t suspects_by_failed_tests[ANGLE_TESTS + 1] = {
    [FDIR_ZENITH1] = FDIR_ASTRO1 | FDIR_VERTICAL,
    [FDIR_ZENITH2] = FDIR_ASTRO2 | FDIR_VERTICAL,
    [FDIR_ZENITH1 | FDIR_ZENITH2] = FDIR_VERTICAL,
    [FDIR_STAR_PAIR] = FDIR_ASTRO1 | FDIR_ASTRO2,
    [FDIR_STAR_PAIR | FDIR_ZENITH1] = FDIR_ASTRO1,
    [FDIR_STAR_PAIR | FDIR_ZENITH2] = FDIR_ASTRO2,
    [FDIR_STAR_PAIR | FDIR_ZENITH1 | FDIR_ZENITH2] = FDIR_ASTRO1 | FDIR_ASTRO2 | FDIR_VERTICAL,
};

static uint16_t fed_by(uint16_t sensors)
{
    return ((sensors & FDIR_ASTRO1) ? FDIR_ZENITH1 : 0) | ((sensors & FDIR_ASTRO2) ? FDIR_ZENITH2 : 0) |
           ((sensors & FDIR_VERTICAL) ? ANGLES : 0) | ((sensors & FDIR_ALTIMETER) ? FDIR_ALTITUDE : 0);
}

static uint16_t still_needed(uint16_t sensors, uint16_t ignored)
{
    uint16_t needed = 0;

    for (uint16_t sensor = FDIR_ASTRO1; sensor <= FDIR_ALTIMETER; sensor <<= 1) {
        if (fed_by(sensors & sensor) & ~ignored) {
            needed |= sensor;
        }
    }
    return needed;
}

/* What is no longer given up counts as held back, so that hold_back restores it. */
static void take_back(sensor_manager *self, uint16_t failed)
{
    uint16_t recovered = self->given_up & ~(failed | self->failed);

    self->given_up &= ~recovered;
    self->held_back |= recovered & ~FDIR_STAR_PAIR;
    self->passed_lately = ANGLES & ~(failed & self->failed);
    self->failed = failed;
}

/* A fault may have begun late in the check before the one that shows it, so that one goes too. */
static void hold_back(sensor_manager *self, uint16_t bad, fdir_reply *reply)
{
    uint16_t fresh = bad & ~self->held_back;
    uint16_t cleared = self->held_back & ~bad & ~self->given_up;

    self->held_back = bad;
    if (fresh) {
        fdir_drop_measurements(reply, fresh, 2);
    }
    if (cleared) {
        fdir_restore_measurements(reply, cleared);
    }
}

/* Reset the suspects, or else switch to their spares. Return 0 if both have been tried. */
static int remedy(sensor_manager *self, const uint32_t *settings, uint16_t suspects, fdir_reply *reply)
{
    uint16_t fresh = suspects & ~self->was_reset;
    uint16_t spares = suspects & settings[FDIR_SETTING_SPARE_SENSORS] & ~self->switched;

    if (fresh) {
        self->was_reset |= fresh;
        fdir_report_suspects(reply, suspects, FDIR_UNIT_LEVEL);
        fdir_reset_sensors(reply, fresh);
    } else if (spares) {
        self->switched |= spares;
        fdir_report_suspects(reply, suspects, FDIR_SYSTEM_LEVEL);
        fdir_switch_sensors(reply, spares);
    }
    return fresh || spares;
}

/* The fault for which an angle was given up may have hidden one in the vertical builder. */
static void reconsider(sensor_manager *self, const uint32_t *settings, const fdir_event *event, fdir_reply *reply)
{
    uint16_t angles = event->code & self->given_up & ANGLES & ~fed_by(event->units);

    self->doubts = angles && !(event->code & FDIR_STAR_PAIR) ? self->doubts + 1 : 0;
    if (self->doubts > MOST_DOUBTS) {
        remedy(self, settings, FDIR_VERTICAL, reply);
    }
}

static void on_alarm(sensor_manager *self, const uint32_t *settings, uint16_t suspects, uint16_t measurements,
                     fdir_reply *reply)
{
    uint16_t *alarmed = (suspects & FDIR_ALTIMETER) ? &self->altimeter_alarmed : &self->angles_alarmed;
    uint16_t given_up =
        self->given_up | (measurements == FDIR_STAR_PAIR ? measurements : measurements & ~FDIR_STAR_PAIR);
    int blind = (given_up & ANGLES) == ANGLES;

    if (!*alarmed) {
        /* The first check may hold only the start of a fault, so it is not enough for a diagnosis. */
        *alarmed = 1;
        return;
    }
    if (remedy(self, settings, suspects, reply)) {
        return;
    }
    /* There is no way back from safe mode, so it waits while an angle sometimes passes or may be cured. */
    if (blind && self->passed_lately) {
        fdir_report_suspects(reply, suspects, FDIR_SYSTEM_LEVEL);
        return;
    }
    if (blind && self->doubts && remedy(self, settings, FDIR_VERTICAL, reply)) {
        return;
    }
    *alarmed = 0;
    self->given_up = given_up;
    fdir_report_suspects(reply, suspects, blind ? FDIR_SPACECRAFT_LEVEL : FDIR_SYSTEM_LEVEL);
    if (blind) {
        fdir_safe_mode(reply);
    }
}

void sensors_handle(sensor_manager *self, const uint32_t *settings, const fdir_event *event, fdir_reply *reply)
{
    uint16_t ignored, faulty, bad;

    take_back(self, event->code | fed_by(event->units));
    ignored = self->given_up | ((self->given_up & ANGLES) ? FDIR_STAR_PAIR : 0);
    faulty = still_needed(event->units, ignored);
    bad = (event->code | fed_by(faulty)) & ~ignored;
    hold_back(self, bad & ~FDIR_STAR_PAIR, reply);
    reconsider(self, settings, event, reply);
    /* The altimeter shares nothing with the others, so its faults are dealt with apart. */
    if (bad & FDIR_ALTITUDE) {
        on_alarm(self, settings, FDIR_ALTIMETER, FDIR_ALTITUDE, reply);
    }
    bad &= ANGLE_TESTS;
    faulty &= ~FDIR_ALTIMETER;
    if (bad && faulty) {
        on_alarm(self, settings, faulty, fed_by(faulty), reply);
    } else if (bad) {
        on_alarm(self, settings, suspects_by_failed_tests[bad], bad, reply);
    }
}

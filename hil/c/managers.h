/* The parts of the reference firmware. Their state is laid out with no padding, since it is compared as bytes. */
#ifndef MANAGERS_H
#define MANAGERS_H

#include "fdirlab.h"

/* `settings` is indexed by enum fdir_setting. */
enum { SETTING_SLOTS = 16 };

typedef struct {
    uint32_t retries;
} voter_manager;

void voter_handle(voter_manager *self, const uint32_t *settings, const fdir_event *event, fdir_reply *reply);

typedef struct {
    uint16_t switched;
    uint16_t was_reset;
    /* Measurements kept out of the fit: until they pass a check again, and until they pass two. */
    uint16_t held_back;
    uint16_t given_up;
    /* The measurements that failed the latest check, and the angles that passed it or the one before. */
    uint16_t failed;
    uint16_t passed_lately;
    /* The checks in a row in which a given-up angle has pointed to the vertical builder. */
    uint16_t doubts;
    uint16_t altimeter_alarmed;
    uint16_t angles_alarmed;
} sensor_manager;

void sensors_handle(sensor_manager *self, const uint32_t *settings, const fdir_event *event, fdir_reply *reply);

void links_handle(const fdir_event *event, fdir_reply *reply);

#endif

/* The call's score: the E-model (ITU-T G.107) on what subscriber 1 hears around the first handover. */
#pragma once

#include "core/analysis/voice.h"

enum { QUALITY_WINDOW_S = 10, QUALITY_PACKETS = QUALITY_WINDOW_S * 50 };

/* Start it as {middle}: the time that the link goes down, or 0 to score the call's start. */
struct listener {
    nsec middle;
    struct playout playout;
    long received, counted;   /* in the whole run, and in the window */
    double delay_ms, wait_ms; /* summed over the latter */
    bool closed;
    uint16_t first;
    int span; /* of the sequence numbers in the window */
    bool played[2 * QUALITY_PACKETS];
};

void listener_hear(struct listener *l, const struct message *m);
/* A new object with the rating and what it rests on, or null if nothing was heard. */
json_t *listener_quality(const struct listener *l);

/* The rating R for G.711 without concealment, with G.107's defaults for all else; and its opinion score. */
double emodel_rating(double delay_ms, double loss_percent, double burst_ratio);
double emodel_mos(double rating);

/* What schemes may use of the HSS. */
#pragma once

#include "roles/node/node.h"

struct hss;

struct hss_hooks {
    size_t state_size; /* for each subscriber */
    /* Returns true if it will answer. */
    bool (*request)(struct hss *h, struct msg *request);
};

struct node *hss_node(const struct hss *h);
/* The scheme's own for a subscriber, zeroed at first. */
void *hss_state(const struct hss *h, int user);
/* Turns a request into its standard answer, which the caller may add to and must send. An MAR gets AKA's
 * vector, whatever scheme it names. */
struct msg *hss_answer(struct hss *h, enum dia_command command, struct msg *request);

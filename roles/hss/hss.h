/* What schemes may use of the HSS. */
#pragma once

#include "roles/node/node.h"

struct hss;

struct node *hss_node(const struct hss *h);
/* Turns a request into its standard answer, which the caller may add to and must send. */
struct msg *hss_answer(struct hss *h, enum dia_command command, struct msg *request);

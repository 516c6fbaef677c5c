/* What the HSS answers about one subscriber (TS 29.228, 6). */
#pragma once

#include "roles/hss/hss.h"
#include "roles/node/provision.h"

enum standing { NOT_REGISTERED, REGISTERED, UNREGISTERED /* but with an S-CSCF */ };

struct record {
    int user;
    char impi[IDENTITY_MAX], impu[IDENTITY_MAX], server[256];
    struct aka_card card;
    enum standing standing;
};

/* It may change the record. With any_scheme, an MAR is taken as one for AKA. */
struct msg *cx_answer(const struct scenario *sc, enum dia_command command, struct msg *request,
                      struct record *r, bool any_scheme);

/* The user's own subscribers, from a CSV or YAML file. Their secrets appear in no message of this module. */
#pragma once

#include "core/base/map.h"

enum { MAX_OWN_SUBSCRIBERS = 1000, USER_NAME_MAX = 40, IDENTITY_MAX = 128 };

struct own_subscriber {
    char name[USER_NAME_MAX]; /* its public identity is sip:NAME@ims.test */
    char impi[IDENTITY_MAX];
    char number[20]; /* + and digits, or empty */
    bool has_opc;    /* op holds OPc */
    uint8_t k[16], op[16];
    uint64_t sqn;
    uint16_t amf;
    char password[IDENTITY_MAX]; /* for SIP digest; empty for AKA */
};

struct subscribers {
    int count;
    struct own_subscriber *list;
    int comment_line;       /* the first that starts with # but has the shape of a row, or 0 */
    struct map by_identity; /* name, private identity and number */
};

/* NULL, with the file, the line and the cause. */
struct subscribers *subscribers_read(const char *path, struct error *err);
/* The index of the one with this name, private identity or number; or -1. s may be NULL. */
int subscribers_find(const struct subscribers *s, const char *identity);
void subscribers_free(struct subscribers *s);
/* Writes a telephone number as + and digits. False if text is none. */
bool subscriber_number(const char *text, char out[20]);

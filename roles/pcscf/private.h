/* What the P-CSCF's files share. */
#pragma once

#include "roles/pcscf/pcscf.h"

LIST_HEAD(contexts, context);

struct pcscf_private {
    struct socket *esp, *radius;
    struct contexts *users;
    struct map by_spi;
    unsigned made;
    bool require_esp, prefer_encrypt;
};

struct context *context_new(struct pcscf *p, int user, const struct sip_msg *request,
                            const struct sa_set *sa);
void context_lose(struct context *c);
void context_free(void *context);
void register_request(const struct pcscf_request *r);
void watch_start(void *context);
void watch_notified(const struct pcscf_request *r);
void watch_loss(void *pcscf, const struct endpoint *from, const uint8_t *data, size_t len);

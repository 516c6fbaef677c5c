/* What a UE does with its access router, between getting an address and using it: EAP or TALM, and the
 * location update. */
#pragma once

#include "roles/access/method.h"
#include "roles/proto/chord/chord.h"
#include "roles/proto/talm/talm.h"
#include "roles/ue/private.h"

/* A message that is sent until something stops its timer. */
struct repeater {
    struct ue *ue;
    struct buf data;
    uint16_t port; /* 0 for a whole frame */
    int tries;
    nsec patience;
    struct timer timer;
    void (*give_up)(struct ue *ue);
};

struct admission {
    ue_fn *then; /* NULL once it is admitted */
    struct repeater asking, locating;
    struct aka_card card;
    struct eap *eap;
    int eap_answers; /* to different requests */
    uint8_t identity_id;
    struct {
        struct talm_field ticket, first; /* the first is kept for the intruder */
        struct talm_secret session;
        int holder; /* the access network that last admitted it */
        uint64_t nonce;
        enum talm_type asked;
        struct timer renewal;
    } talm;
    struct buf earlier_update; /* for the intruder */
};

/* Calls then when the UE may use the network. */
void admission_start(struct ue *ue, ue_fn *then);
void admission_stop(struct ue *ue);
void admission_frame(struct ue *ue, const struct eapol *frame);
void admission_datagram(struct ue *ue, const struct udp *u);
void admission_done(struct ue *ue);
/* Takes over data. rtt_ms is the round trip beyond the access router. Without give_up, silence fails the run.
 */
void repeater_start(struct repeater *r, struct ue *ue, uint16_t port, struct buf *data, double rtt_ms,
                    void (*give_up)(struct ue *ue));

void ticket_start(struct ue *ue);
void ticket_present(struct ue *ue);
void ticket_input(struct ue *ue, const struct talm *m);

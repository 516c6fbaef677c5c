/* UMTS authentication and key agreement (TS 33.102) on Milenage (TS 35.206). */
#pragma once

#include "core/base/base.h"

enum { AKA_KEY = 16, AKA_RES = 8, AKA_AUTS = 14 };

/* What a card and the HSS share. sqn is the last number used or accepted. */
struct aka_card {
    uint8_t k[AKA_KEY], opc[AKA_KEY];
    uint64_t sqn;
};

struct aka_vector {
    uint8_t rand[16], autn[16], res[AKA_RES], ck[AKA_KEY], ik[AKA_KEY];
};

void aka_card_init(struct aka_card *card, const uint8_t k[AKA_KEY], const uint8_t op[AKA_KEY]);
/* The network's side: completes v, whose rand is set, with the next sequence number. */
void aka_generate(struct aka_card *card, uint16_t amf, struct aka_vector *v);
/* Takes the card's sequence number from AUTS, if that is genuine. */
bool aka_resync(struct aka_card *card, const uint8_t rand[16], const uint8_t auts[AKA_AUTS]);

enum aka_result { AKA_OK, AKA_BAD_MAC, AKA_BAD_SQN };
/* The card's side: completes v, whose rand and autn are set. With AKA_BAD_SQN it writes auts instead. */
enum aka_result aka_answer(struct aka_card *card, struct aka_vector *v, uint8_t auts[AKA_AUTS]);

/* The role that each kind of node runs. */
#pragma once

#include "roles/node/node.h"

extern const struct role ue_role, ar_role, pcscf_role, icscf_role, scscf_role, hss_role, cn_role, ha_role,
    auth_role, load_role, hop_role;

const struct role *role_of(enum node_kind kind);
/* Roles start in rising order of this, because a Diameter client must find its server listening. */
int role_wave(enum node_kind kind);
/* Loads once what every role would load, before they are forked. */
void roles_preload(const struct scheme *scheme, const struct scenario *sc);

#include "roles/roles.h"

#include "core/base/crypto.h"
#include "roles/proto/rtp/rtp.h"

const struct role *role_of(enum node_kind kind)
{
    static const struct role *const roles[] = {
        [NODE_UE] = &ue_role,       [NODE_AR] = &ar_role,       [NODE_PCSCF] = &pcscf_role,
        [NODE_ICSCF] = &icscf_role, [NODE_SCSCF] = &scscf_role, [NODE_HSS] = &hss_role,
        [NODE_CN] = &cn_role,       [NODE_HA] = &ha_role,       [NODE_LOAD] = &load_role,
        [NODE_ROUTER] = &hop_role,
    };
    return roles[kind];
}

int role_wave(enum node_kind kind)
{
    return kind != NODE_HSS;
}

void roles_preload(void)
{
    crypto_init();
    rtp_init();
}

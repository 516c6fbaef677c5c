#include "roles/roles.h"

#include "core/base/crypto.h"
#include "roles/access/method.h"
#include "roles/proto/rtp/rtp.h"

const struct role *role_of(enum node_kind kind)
{
    static const struct role *const roles[] = {
        [NODE_UE] = &ue_role,        [NODE_AR] = &ar_role,       [NODE_PCSCF] = &pcscf_role,
        [NODE_ICSCF] = &icscf_role,  [NODE_SCSCF] = &scscf_role, [NODE_HSS] = &hss_role,
        [NODE_CN] = &cn_role,        [NODE_HA] = &ha_role,       [NODE_AUTH] = &auth_role,
        [NODE_BACKBONE] = &hop_role, [NODE_LOAD] = &load_role,   [NODE_ROUTER] = &hop_role,
    };
    return roles[kind];
}

int role_wave(enum node_kind kind)
{
    return kind == NODE_AUTH ? 1 : kind == NODE_HSS ? 0 : 2;
}

void roles_preload(const struct scheme *scheme, const struct scenario *sc)
{
    enum access_method method = access_method(scheme, sc);
    if (method == ACCESS_EAP_TLS || method == ACCESS_LOCAL_TLS)
        eap_tls_init();
    crypto_init();
    rtp_init();
}

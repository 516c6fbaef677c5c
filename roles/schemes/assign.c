#include "roles/schemes/assign.h"

#include "core/base/crypto.h"
#include "roles/proto/rtp/rtp.h"

extern const struct role ue_role, absent_ue_role, ar_role, pcscf_role, icscf_role, scscf_role, hss_role,
    cn_role, ha_role, auth_role, load_role, hop_role;

struct node role_assign(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                        int index)
{
    const struct {
        const struct role *role;
        const void *hooks;
    } parts[] = {
        [NODE_UE] = {sc_has_phone(sc) ? &absent_ue_role : &ue_role, &scheme->ue},
        [NODE_AR] = {&ar_role, &scheme->access},
        [NODE_PCSCF] = {&pcscf_role, &scheme->pcscf},
        [NODE_ICSCF] = {&icscf_role},
        [NODE_SCSCF] = {&scscf_role, &scheme->scscf},
        [NODE_HSS] = {&hss_role, &scheme->hss},
        [NODE_CN] = {&cn_role},
        [NODE_HA] = {scheme->gateway ? scheme->gateway : &ha_role},
        [NODE_AUTH] = {&auth_role, &scheme->access},
        [NODE_LOAD] = {&load_role},
        [NODE_BACKBONE] = {&hop_role},
        [NODE_ROUTER] = {&hop_role},
    };
    enum node_kind kind = t->nodes[index].kind;
    return (struct node){sc,
                         t,
                         index,
                         &t->nodes[index],
                         parts[kind].role,
                         {scheme->keeps_registration, scheme->method, access_method(scheme, sc)},
                         parts[kind].hooks};
}

int role_start_order(enum node_kind kind)
{
    return kind == NODE_AUTH ? 1 : kind == NODE_HSS ? 0 : 2;
}

void roles_preload(void)
{
    crypto_init();
    rtp_init();
}

void roles_provision(const struct scheme *scheme, const struct scenario *sc, nsec date)
{
    enum access_method method = access_method(scheme, sc);
    if (method == ACCESS_EAP_TLS || method == ACCESS_LOCAL_TLS)
        eap_tls_init(date);
}

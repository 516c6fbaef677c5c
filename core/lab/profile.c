#include "core/lab/profile.h"

#include <limits.h>

#include "core/base/assets.h"
#include "core/base/file.h"
#include "roles/proto/esp/sa.h"
#include "roles/proto/rtp/rtp.h"

static void name_host(struct buf *out, struct in6_addr addr, const char *name)
{
    buf_printf(out, "%s %s\n", ADDR(&addr), name);
}

static void hosts(const struct topo *t, const struct scenario *sc, struct buf *out)
{
    char name[24];
    for (const struct topo_node *n = t->nodes; n < t->nodes + t->node_count; n++) {
        name_host(out, n->addr, n->name);
        if (n->kind == NODE_CN || n->kind == NODE_HA)
            name_host(out, n->stack, n->name);
    }
    for (int k = 1; k <= t->access_count; k++) {
        name_host(out, addr_host(k), "ue-host");
        name_host(out, addr_port(topo_router_port(t, k)), t->nodes[topo_node(t, NODE_AR, k)].name);
    }
    for (int user = 1, users = sc_int(sc, "users"); user <= users + 1; user++)
        for (int network = NET_LINK; network <= t->access_count; network++)
            name_host(out, addr_user(network, user),
                      user > users ? "intruder" : format(name, sizeof name, "ue%.0d", user > 1 ? user : 0));
}

int profile_write(struct files *files, const struct scheme *scheme, const char *source,
                  const struct scenario *sc, const struct topo *t, struct error *err)
{
    struct buf *scenario = files_get(files, "scenario.yaml"),
               *preferences = files_get(files, "wireshark/preferences");
    char path[PATH_MAX];
    buf_printf(scenario, "schemes: [%s]\n", source ? "scheme.c" : scheme->name);
    if (source)
        buf_str(files_get(files, "scheme.c"), source);
    scenario_yaml(sc, scenario);
    hosts(t, sc, files_get(files, "wireshark/hosts"));
    buf_str(preferences, "esp.enable_encryption_decode: TRUE\nesp.enable_authentication_check: TRUE\n"
                         "nameres.network_name: TRUE\nnameres.use_external_name_resolver: FALSE\n"
                         "nameres.hosts_file_handling: TRUE\ntcp.reassemble_out_of_order: TRUE\n");
    buf_printf(preferences, "sip.udp.port: %d,%d-%d\n", SIP_PORT, SA_PORT_FIRST,
               SA_PORT_FIRST + SA_PORTS - 1);
    buf_printf(files_get(files, "wireshark/decode_as_entries"), "decode_as_entry: udp.port,%d,(none),RTP\n",
               RTP_PORT);
    buf_printf(files_get(files, "wireshark/decode_as_entries"), "decode_as_entry: udp.port,%d,(none),RTCP\n",
               RTP_PORT + 1);
    files_get(files, "wireshark/esp_sa");
    buf_str(files_get(files, "wireshark/init.lua"), asset_text("core/lab/imslab.lua"));
    if (!files->dir)
        return 0;
    return dir_make(format(path, sizeof path, "%s/logs", files->dir), err) ||
                   dir_make(format(path, sizeof path, "%s/wireshark", files->dir), err)
               ? -1
               : 0;
}

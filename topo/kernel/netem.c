#include "topo/kernel/netem.h"

#include <linux/pkt_sched.h>
#include <netlink/attr.h>
#include <netlink/msg.h>

#include "topo/links.h"

enum { NETEM_PRNG_SEED = 14 }; /* newer than Debian 12's headers */

/* libnl's netem object has no rate, seed or nanoseconds, so the message is put together here. */
int netem_set(struct nl_sock *netlink, int ifindex, unsigned handle, const struct shape *shape, uint64_t seed)
{
    struct nl_msg *msg = nlmsg_alloc_simple(RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE);
    struct tcmsg tc = {.tcm_ifindex = ifindex, .tcm_handle = handle << 16, .tcm_parent = TC_H_ROOT};
    struct tc_netem_qopt options = {.limit = LINK_QUEUE_FRAMES, .loss = (uint32_t)(shape->loss * UINT32_MAX)};
    struct tc_netem_rate rate = {.rate = (uint32_t)ceil(shape->rate_kbit * 125)};
    nlmsg_append(msg, &tc, sizeof tc, NLMSG_ALIGNTO);
    nla_put_string(msg, TCA_KIND, "netem");
    struct nlattr *nest = nla_nest_start(msg, TCA_OPTIONS);
    nlmsg_append(msg, &options, sizeof options, NLMSG_ALIGNTO);
    nla_put(msg, TCA_NETEM_RATE, sizeof rate, &rate);
    nla_put_s64(msg, TCA_NETEM_LATENCY64, shape->delay);
    nla_put_s64(msg, TCA_NETEM_JITTER64, shape->jitter);
    nla_put_u64(msg, NETEM_PRNG_SEED, seed);
    nla_nest_end(msg, nest);
    nest->nla_type = TCA_OPTIONS; /* not marked as nested, since a struct comes first */
    return nl_send_sync(netlink, msg);
}

#include "core/params/params.h"

#include "core/base/map.h"
#include "core/base/text.h"
#include "core/params/scenario.h"

#define HOUR_MS 3600000

/* Each gives delay.NAME, jitter.NAME, loss.NAME and rate.NAME. */
static const struct {
    const char *name;
    double delay_ms;
    const char *between;
} links[] = {
    {"access1", 11, "the UE and access router 1"},
    {"access2", 10, "the UE and access router 2"},
    {"access3", 11, "the UE and access router 3"},
    {"access4", 10, "the UE and access router 4"},
    {"backhaul1", 4, "access router 1 and P-CSCF 1"},
    {"backhaul2", 6, "access router 2 and P-CSCF 2"},
    {"backhaul3", 4, "access router 3 and P-CSCF 3"},
    {"backhaul4", 6, "access router 4 and P-CSCF 4"},
    {"core1", 10, "P-CSCF 1 and the S-CSCF"},
    {"core2", 12, "P-CSCF 2 and the S-CSCF"},
    {"core3", 10, "P-CSCF 3 and the S-CSCF"},
    {"core4", 12, "P-CSCF 4 and the S-CSCF"},
    {"ar_ar", 5, "two access routers"},
    {"pcscf_pcscf", 7, "two P-CSCFs"},
    {"hss", 4, "a CSCF and the HSS"},
    {"internet", 100, "the S-CSCF and the CN"},
    {"ha", 106, "an access router and the home agent"},
    {"ha_cn", 114, "the home agent and the CN"},
    {"pgw", 5, "an access router and the packet gateway"},
    {"pgw_pcscf", 4, "the packet gateway and the P-CSCF"},
    {"auth", 100, "an access router and the authentication server"},
};

/* Each gives service.NAME and, but for the UE, load.NAME. */
static const char *const servers[] = {"ue",    "pcscf1", "pcscf2", "pcscf3", "pcscf4",
                                      "icscf", "scscf",  "hss",    "cn"};

/* clang-format off */
static const struct param general[] = {
    {"engine", PARAM_CHOICE, .choices = "real|virtual",
     .help = "real: processes and the kernel's network, in real time. virtual: one process, exact and repeatable"},
    {"delay.attach", PARAM_TIME, 0, 60000, 0, "Radio outage before the new link comes up"},
    {"delay.hop", PARAM_TIME, 0, 500, 10, "Delay of each hop that hops.access or hops.cn adds"},
    {"case", PARAM_CHOICE, .initial = 1, .choices = "sp|ofp|onp",
     .help = "P-CSCF after the move: the same, another far one, or a near one (delay.backhaul2 2 ms)"},
    {"access_networks", PARAM_COUNT, 2, MAX_ACCESS, 2, "Access networks, which the UE visits in turn"},
    {"radio.access1", PARAM_CHOICE, .choices = "wifi|lte", .help = "Radio of access network 1"},
    {"radio.access2", PARAM_CHOICE, .initial = 1, .choices = "wifi|lte", .help = "Radio of access network 2"},
    {"radio.access3", PARAM_CHOICE, .choices = "wifi|lte", .help = "Radio of access network 3"},
    {"radio.access4", PARAM_CHOICE, .initial = 1, .choices = "wifi|lte", .help = "Radio of access network 4"},
    {"preset", PARAM_CHOICE, .choices = "papers|typical",
     .help = "Defaults of the access links. typical: Wi-Fi 5 ms, jitter 3 ms, loss 1%, 50 Mbit/s; "
             "LTE 25 ms, jitter 5 ms, loss 0.1%, 20 Mbit/s"},
    {"hops.access", PARAM_COUNT, 1, 10, 1, "Hops between the UE and each access router"},
    {"hops.cn", PARAM_COUNT, 1, 10, 1, "Hops on the last stretch to the CN, for SIP and for voice"},
    {"handovers", PARAM_COUNT, 0, 1000, 1, "Handovers in a run that has no timeline or signal trace"},
    {"dwell", PARAM_TIME, 0, HOUR_MS, 200, "Time on each network once the call works there"},
    {"warning", PARAM_TIME, 0, 60000, 0, "How long both radios are up before the old link is lost; transfer and anchor use it"},
    {"rekey", PARAM_SWITCH, 0, 1, 0, "After SCTM, FIM or EMSA has restored the call, authenticate again for fresh keys"},
    {"call", PARAM_SWITCH, 0, 1, 1, "Whether a call is up during the handovers"},
    {"caller", PARAM_CHOICE, .choices = "ue|cn", .help = "Who places the first call"},
    {"timeline", PARAM_TEXT, .help = "Steps to run after registration, such as 'call; handover; hangup'"},
    {"faults", PARAM_TEXT,
     .help = "In virtual time, by the numbers of 'imslab flow': 'drop 12; duplicate 14; delay 15 800ms; stop pcscf1 after 9'"},
    {"settle", PARAM_TIME, 0, 24.0 * HOUR_MS, 0,
     "After the last step, or a failure, any call ends and the run goes on this long, so that timers run out"},
    {"settle.deregister", PARAM_SWITCH, 0, 1, 0, "The UE also de-registers before settle, so that no refresh follows"},
    {"signal.trace", PARAM_TEXT, .help = "Move by signal strength: 'walk', a CSV file, or its rows joined by |"},
    {"signal.policy", PARAM_CHOICE, .choices = "strongest|wifi-first",
     .help = "strongest compares the radios' dBm. wifi-first judges each by its own thresholds, as a phone does"},
    {"signal.wifi_bad", PARAM_NUMBER, -150, 0, -80, "With wifi-first, the UE leaves Wi-Fi below this", .unit = "dBm"},
    {"signal.wifi_good", PARAM_NUMBER, -150, 0, -75, "With wifi-first, it goes to Wi-Fi above this", .unit = "dBm"},
    {"signal.lte_bad", PARAM_NUMBER, -150, 0, -120, "With wifi-first, it leaves LTE below this RSRP", .unit = "dBm"},
    {"signal.lte_good", PARAM_NUMBER, -150, 0, -115, "With wifi-first, it may go to LTE above this RSRP", .unit = "dBm"},
    {"signal.alpha", PARAM_NUMBER, 0, 0.99, 0.5, "Smoothing: S = alpha * S + (1 - alpha) * sample"},
    {"signal.threshold", PARAM_NUMBER, -150, 0, -75, "The UE leaves a network below this", .unit = "dBm"},
    {"signal.hysteresis", PARAM_NUMBER, 0, 50, 3, "How much stronger the next network must be", .unit = "dB"},
    {"signal.warning", PARAM_NUMBER, 0, 50, 4, "The UE is warned this far above the threshold", .unit = "dB"},
    {"signal.crossing", PARAM_TIME, 500, 600000, 4000, "Time that the walk takes between two antennas"},
    {"signal.noise", PARAM_NUMBER, 0, 20, 1, "Standard deviation of the walk's samples", .unit = "dB"},
    {"users", PARAM_COUNT, 1, MAX_USERS, 1, "Subscribers, who all move together; at most 20000 on the real engine"},
    {"users.voice", PARAM_COUNT, 0, 100, 5, "How many of their calls carry voice"},
    {"users.spacing", PARAM_TIME, 0, 1000, 3, "Time between two subscribers' starts on a new link"},
    {"service.time", PARAM_CHOICE, .choices = "fixed|exponential", .help = "Distribution of service times"},
    {"other_load.cn", PARAM_NUMBER, 0, 10000, 0,
     "Poisson traffic other than SIP to the CN, which it serves first (EMSA equation 7)", .unit = "/s"},
    {"phone", PARAM_TEXT, .help = "The program in the UE's place. Only the flag --phone can set it"},
    {"subscribers", PARAM_TEXT, .help = "A CSV or YAML file of further subscribers, for your own phones"},
    {"card.key", PARAM_COUNT, 0, 1000, 0, "Gives the lab's cards another K, and changes nothing else"},
    {"gm.security", PARAM_CHOICE, .choices = "ipsec|none", .help = "none also admits clients without ESP"},
    {"gm.encryption", PARAM_CHOICE, .choices = "aes-cbc|null", .help = "The cipher that P-CSCFs prefer"},
    {"sip.t1", PARAM_TIME, 10, 60000, 500, .derived = true,
     .help = "SIP's timer T1, from which the others follow: 500 ms, or more if links or servers are too slow for that"},
    {"sip.padding", PARAM_COUNT, 0, 8000, 0, "Extra bytes in each request of the UE, to exceed the MTU"},
    {"sip.invite_padding", PARAM_COUNT, 0, 6000, 0, "Further extra bytes in each INVITE of the UE"},
    {"card.time", PARAM_TIME, 0, 5000, 0, "How long the UE takes from a 401 to its next REGISTER"},
    {"registration.expires", PARAM_TIME, 1000, 168.0 * HOUR_MS, 600000,
     .derived = true,
     .help = "Lifetime of a registration, which the UE refreshes at half of this: 10 min, or more for a large crowd"},
    {"grace", PARAM_TIME, 0, HOUR_MS, 30000, .derived = true,
     .help = "How long a registration with a call outlives its link: 30 s plus the time that a move may take"},
    {"fallback.timeout", PARAM_TIME, 10, HOUR_MS, 2000, .derived = true,
     .help = "How long the UE waits for a fast scheme: 4 * T1 plus an allowance for delays and crowds"},
    {"ims.second_uar", PARAM_SWITCH, 0, 1, 0, "The I-CSCF asks the HSS about the second REGISTER too"},
    {"access.auth", PARAM_CHOICE, .choices = "none|eap-aka|eap-tls|talm",
     .help = "Authentication with each access network, before the scheme"},
    {"eap.fragment", PARAM_COUNT, 200, 1300, 500, "Most bytes of TLS in one EAP packet"},
    {"talm.lifetime", PARAM_TIME, 1000, 72.0 * HOUR_MS, 24.0 * HOUR_MS,
     "Lifetime of a ticket; an attached UE renews it at half of this"},
    {"location", PARAM_CHOICE, .choices = "none|central|chord",
     .help = "Where bindings are kept: at one access router, or on a ring of them"},
    {"location.nodes", PARAM_COUNT, 2, 64, 19, "Access routers in the ring, with or without a radio"},
    {"location.rate", PARAM_NUMBER, 1, 10000, 200, "Pace of the CN's searches in the step search", .unit = "/s"},
    {"attack", PARAM_CHOICE, .help = "A fault or an attack to stage inside the lab",
     .choices = "none|wrong-key|sqn-ue-ahead|sqn-hss-ahead|replay|outside-sa|unknown-pcscf|changed-icv|"
                "altered-security-client|no-common-algorithm|forged-update|replayed-update|"
                "expired-ticket|stolen-ticket|relay"},
    {"link.backend", PARAM_CHOICE, .choices = "auto|netem|delayline", .help = "What delays the links of the real engine"},
    {"capture", PARAM_CHOICE, .choices = "nodes|all", .help = "all also records every link end in links.pcapng"},
    {"timing.limit", PARAM_TIME, 0.001, 10000, 10,
     "A real run is flagged as disturbed if the host makes it this late in a timed step or a loaded queue"},
    {0},
};
/* clang-format on */

static struct param table[MAX_PARAMS];
static int count;
static struct map by_name;

static void add(struct param p)
{
    if (count == MAX_PARAMS - MAX_OWN_PARAMS || map_find(&by_name, p.name)) {
        fatal("parameter %s is defined twice, or MAX_PARAMS is too low", p.name);
    }
    table[count] = p;
    map_set(&by_name, p.name, &table[count++]);
}

static void add_links(struct param kind)
{
    for (int i = 0; i < ARRAY_LEN(links); i++) {
        struct param p = kind;
        p.name = xprintf("%s.%s", kind.name, links[i].name);
        p.help = xprintf("%s between %s", kind.help, links[i].between);
        p.initial = str_eq(kind.name, "delay") ? links[i].delay_ms : 0;
        add(p);
    }
}

static void build(void)
{
    if (count)
        return;
    add_links((struct param){"delay", PARAM_TIME, 0, MAX_DELAY_MS, .help = "One-way delay"});
    for (const struct param *p = general; p->name; p++)
        add(*p);
    add_links((struct param){"jitter", PARAM_TIME, 0, 1000, .help = "Most that the delay varies either way"});
    add_links((struct param){"loss", PARAM_PERCENT, 0, 100, .help = "Frames lost in each direction"});
    add_links((struct param){"rate", PARAM_RATE, 0, 1e7, .help = "Bit rate (0 is unlimited)"});
    for (int i = 0; i < ARRAY_LEN(servers); i++)
        add((struct param){xprintf("service.%s", servers[i]), PARAM_TIME, 0, 5000, 0,
                           xprintf("Mean time that %s takes for a message, one at a time", servers[i])});
    for (int i = 1; i < ARRAY_LEN(servers); i++)
        add((struct param){xprintf("load.%s", servers[i]), PARAM_NUMBER, 0, 10000, 0,
                           xprintf("Poisson background requests to %s", servers[i]), .unit = "/s"});
}

void params_register(const struct param *more)
{
    build();
    for (; more && more->name; more++)
        add(*more);
}

int params_count(void)
{
    build();
    return count;
}

const struct param *params_at(int index)
{
    return &table[index];
}

int params_index(const char *name, struct error *err)
{
    int exact = params_exact(name);
    if (exact >= 0)
        return exact;
    for (int i = 0; i < count; i++)
        if (text_alike(name, table[i].name))
            return i;
    struct guess guess = {.typed = name};
    for (int i = 0; err && i < count; i++)
        guess_offer(&guess, table[i].name);
    return err ? fail(err, "unknown parameter '%.80s'.%s 'imslab params' lists what is allowed.", name,
                      guess.hint)
               : -1;
}

int params_exact(const char *name)
{
    build();
    const struct param *found = map_find(&by_name, name);
    return found ? (int)(found - table) : -1;
}

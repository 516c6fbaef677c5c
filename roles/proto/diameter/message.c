/* Building and reading Diameter messages. */
#include "roles/proto/diameter/private.h"

static struct dictionary *dictionary;
static struct dict_object *avps[700], *requests[400];

void dia_must(int rc, const char *call)
{
    if (rc)
        fatal("freeDiameter: %s: %s", call, strerror(rc));
}

static void define_commands(struct dictionary *dict, struct dict_object *cx, struct dict_object *eap)
{
    char name[64];
    for (const struct dia_command_name *c = dia_commands; c->code; c++)
        for (int request = 0; request < 2; request++) {
            format(name, sizeof name, "%s-%s", c->name, request ? "Request" : "Answer");
            struct dict_cmd_data data = {c->code, name, CMD_FLAG_REQUEST | CMD_FLAG_PROXIABLE,
                                         CMD_FLAG_PROXIABLE | (request ? CMD_FLAG_REQUEST : 0)};
            MUST(fd_dict_new(dict, DICT_COMMAND, &data, c->code == DIA_EAP ? eap : cx, &requests[c->code]));
        }
}

/* libfdproto refuses a message with a mandatory attribute that it does not know. These are the ones that Cx
 * may carry and that no role reads: 3GPP's own, the framed addresses, priority, overload and load, and ETSI's
 * line. */
static void define_unread(struct dictionary *dict)
{
    enum { VENDOR_ETSI = 13019 };
    static const struct {
        uint32_t vendor, first, last;
    } ranges[] = {{VENDOR_3GPP, 600, 699}, {0, 8, 8},     {0, 96, 97},
                  {0, 301, 301},           {0, 621, 627}, {0, 648, 652},
                  {VENDOR_ETSI, 500, 500}};
    char name[32];
    MUST(fd_dict_new(dict, DICT_VENDOR, &((struct dict_vendor_data){VENDOR_ETSI, "ETSI"}), NULL, NULL));
    for (int i = 0; i < ARRAY_LEN(ranges); i++)
        for (uint32_t code = ranges[i].first, vendor = ranges[i].vendor; code <= ranges[i].last; code++)
            if (!avps[code] || vendor != dia_vendor(code))
                MUST(fd_dict_new(dict, DICT_AVP,
                                 &((struct dict_avp_data){
                                     code, vendor, format(name, sizeof name, "Unread-%u", code),
                                     AVP_FLAG_VENDOR, vendor ? AVP_FLAG_VENDOR : 0, AVP_TYPE_OCTETSTRING}),
                                 NULL, NULL));
}

void dia_define(struct dictionary *dict)
{
    struct dict_object *vendor, *cx, *eap;
    dictionary = dict;
    MUST(fd_dict_new(dict, DICT_VENDOR, &((struct dict_vendor_data){VENDOR_3GPP, "3GPP"}), NULL, &vendor));
    MUST(fd_dict_new(dict, DICT_APPLICATION, &((struct dict_application_data){APP_CX, "Cx"}), vendor, &cx));
    MUST(fd_dict_new(dict, DICT_APPLICATION, &((struct dict_application_data){APP_EAP, "EAP"}), NULL, &eap));
    define_commands(dict, cx, eap);
    for (const struct dia_attribute *a = dia_attributes; a->code; a++) {
        struct dict_avp_data data = {a->code,
                                     dia_vendor(a->code),
                                     (char *)a->name,
                                     AVP_FLAG_VENDOR | AVP_FLAG_MANDATORY,
                                     AVP_FLAG_MANDATORY | (dia_vendor(a->code) ? AVP_FLAG_VENDOR : 0),
                                     a->type == DIA_GROUP    ? AVP_TYPE_GROUPED
                                     : a->type == DIA_NUMBER ? AVP_TYPE_UNSIGNED32
                                                             : AVP_TYPE_OCTETSTRING};
        MUST(fd_dict_search(dict, DICT_AVP, AVP_BY_CODE, &data.avp_code, &avps[a->code], 0));
        if (!avps[a->code])
            MUST(fd_dict_new(dict, DICT_AVP, &data, NULL, &avps[a->code]));
    }
    define_unread(dict);
}

static struct avp *add(void *parent, enum dia_avp code, union avp_value *value)
{
    struct avp *avp;
    MUST(fd_msg_avp_new(avps[code], 0, &avp));
    if (value)
        MUST(fd_msg_avp_setvalue(avp, value));
    MUST(fd_msg_avp_add(parent, MSG_BRW_LAST_CHILD, avp));
    return avp;
}

void dia_add(void *parent, enum dia_avp code, const void *data, size_t len)
{
    add(parent, code, &(union avp_value){.os = {(uint8_t *)data, len}});
}

void dia_add_text(void *parent, enum dia_avp code, const char *fmt, ...)
{
    char text[1024];
    va_list args;
    va_start(args, fmt);
    vsnprintf(text, sizeof text, fmt, args);
    va_end(args);
    dia_add(parent, code, text, strlen(text));
}

void dia_add_number(void *parent, enum dia_avp code, uint32_t value)
{
    add(parent, code, &(union avp_value){.u32 = value});
}

void *dia_add_group(void *parent, enum dia_avp code)
{
    return add(parent, code, NULL);
}

static struct avp *find(void *parent, enum dia_avp code, union avp_value **value)
{
    struct avp *avp = NULL;
    struct avp_hdr *header;
    *value = NULL;
    if (parent)
        fd_msg_browse(parent, MSG_BRW_FIRST_CHILD, &avp, NULL);
    for (; avp; fd_msg_browse(avp, MSG_BRW_NEXT, &avp, NULL))
        if (!fd_msg_avp_hdr(avp, &header) && header->avp_code == code &&
            header->avp_vendor == dia_vendor(code)) {
            *value = header->avp_value;
            break;
        }
    return avp;
}

void *dia_group(void *parent, enum dia_avp code)
{
    union avp_value *value;
    return find(parent, code, &value);
}

const uint8_t *dia_bytes(void *parent, enum dia_avp code, size_t *len)
{
    union avp_value *value;
    find(parent, code, &value);
    *len = value ? value->os.len : 0;
    return *len ? value->os.data : (const uint8_t *)"";
}

bool dia_copy(void *parent, enum dia_avp code, void *out, size_t len)
{
    size_t found;
    const uint8_t *data = dia_bytes(parent, code, &found);
    if (found == len)
        memcpy(out, data, len);
    return found == len;
}

char *dia_text(void *parent, enum dia_avp code, char *out, size_t size)
{
    size_t len;
    const uint8_t *data = dia_bytes(parent, code, &len);
    return format(out, size, "%.*s", (int)len, data);
}

uint32_t dia_number(void *parent, enum dia_avp code)
{
    union avp_value *value;
    find(parent, code, &value);
    return value ? value->u32 : 0;
}

static void add_application(struct msg *m, uint32_t application)
{
    struct msg_hdr *header;
    MUST(fd_msg_hdr(m, &header));
    header->msg_appl = application;
    void *parent = application == APP_CX ? dia_add_group(m, AVP_VENDOR_APPLICATION) : m;
    if (application == APP_CX)
        dia_add_number(parent, AVP_VENDOR_ID, VENDOR_3GPP);
    dia_add_number(parent, AVP_AUTH_APPLICATION, application);
    if (application == APP_CX)
        dia_add_number(m, AVP_SESSION_STATE, 1); /* no state */
    else
        dia_add_number(m, AVP_AUTH_REQUEST_TYPE, 3); /* authorise and authenticate */
}

struct msg *dia_request(struct diameter *d, enum dia_command command, const char *session)
{
    struct msg *m;
    MUST(fd_msg_new(requests[command], 0, &m));
    if (session)
        dia_add_text(m, AVP_SESSION_ID, "%s." HOME_DOMAIN ";%s", d->self.name, session);
    else
        dia_add_text(m, AVP_SESSION_ID, "%s." HOME_DOMAIN ";1;%u", d->self.name, ++d->sessions);
    add_application(m, command == DIA_EAP ? APP_EAP : APP_CX);
    dia_add_text(m, AVP_DESTINATION_REALM, HOME_DOMAIN);
    dia_add_text(m, AVP_DESTINATION_HOST, "%s." HOME_DOMAIN, d->peer.name);
    return m;
}

struct msg *dia_answer(struct msg *request, enum dia_result result)
{
    struct msg *m = request;
    struct msg_hdr *header;
    size_t len;
    const uint8_t *session = dia_bytes(request, AVP_SESSION_ID, &len);
    MUST(fd_msg_new_answer_from_req(dictionary, &m, MSGFL_ANSW_NOSID)); /* which would keep a session */
    dia_add(m, AVP_SESSION_ID, session, len);
    MUST(fd_msg_hdr(m, &header));
    add_application(m, header->msg_appl);
    if (result < DIA_EXPERIMENTAL) {
        dia_add_number(m, AVP_RESULT, result);
        return m;
    }
    void *group = dia_add_group(m, AVP_EXPERIMENTAL);
    dia_add_number(group, AVP_VENDOR_ID, VENDOR_3GPP);
    dia_add_number(group, AVP_EXPERIMENTAL_CODE, result - DIA_EXPERIMENTAL);
    return m;
}

static struct msg *from_self(const struct diameter *d, struct msg *m)
{
    dia_add_text(m, AVP_ORIGIN_HOST, "%s." HOME_DOMAIN, d->self.name);
    dia_add_text(m, AVP_ORIGIN_REALM, HOME_DOMAIN);
    return m;
}

struct msg *dia_capabilities(const struct diameter *d, struct msg *request)
{
    struct msg *m = request;
    struct dict_object *model;
    uint8_t address[18] = {0, 2}; /* the family IPv6 */
    memcpy(address + 2, &d->self.addr, 16);
    MUST(fd_dict_search(dictionary, DICT_COMMAND, CMD_BY_CODE_R, &(command_code_t){CC_CAPABILITIES_EXCHANGE},
                        &model, ENOENT));
    MUST(request ? fd_msg_new_answer_from_req(dictionary, &m, MSGFL_ANSW_NOSID) : fd_msg_new(model, 0, &m));
    if (request)
        dia_add_number(m, AVP_RESULT, DIA_SUCCESS);
    dia_add(from_self(d, m), AVP_HOST_ADDRESS, address, sizeof address);
    dia_add_number(m, AVP_VENDOR_ID, 0);
    dia_add_text(m, AVP_PRODUCT_NAME, "imslab");
    dia_add_number(m, AVP_AUTH_APPLICATION, APP_EAP);
    void *cx = dia_add_group(m, AVP_VENDOR_APPLICATION);
    dia_add_number(cx, AVP_VENDOR_ID, VENDOR_3GPP);
    dia_add_number(cx, AVP_AUTH_APPLICATION, APP_CX);
    return m;
}

void dia_send(struct diameter *d, struct msg *request, dia_answer_fn *fn, void *arg)
{
    d->send(d, from_self(d, request), fn, arg);
}

void dia_send_answer(struct diameter *d, struct msg *answer)
{
    dia_send(d, answer, NULL, NULL);
}

struct delivery {
    struct diameter *to;
    struct msg *msg;
    dia_answer_fn *fn;
    void *arg;
};

static void serve_request(void *item)
{
    struct delivery *d = item;
    struct msg_hdr *header;
    MUST(fd_msg_hdr(d->msg, &header));
    if (d->to->request)
        d->to->request(d->to->arg, header->msg_code, d->msg);
    else
        dia_send_answer(d->to, dia_answer(d->msg, DIA_UNABLE));
    free(d);
}

static void serve_answer(void *item)
{
    struct delivery *d = item;
    if (d->fn)
        d->fn(d->arg, dia_result(d->msg) == DIA_UNDELIVERED ? NULL : d->msg);
    if (d->msg)
        fd_msg_free(d->msg);
    free(d);
}

void dia_receive_request(struct diameter *d, struct msg *request)
{
    d->serve(d->arg, serve_request, xmemdup(&(struct delivery){d, request}, sizeof(struct delivery)));
}

void dia_receive_answer(struct diameter *d, struct msg *answer, dia_answer_fn *fn, void *arg)
{
    d->serve(d->arg, serve_answer, xmemdup(&(struct delivery){d, answer, fn, arg}, sizeof(struct delivery)));
}

enum dia_result dia_result(struct msg *answer)
{
    uint32_t plain = dia_number(answer, AVP_RESULT),
             own = dia_number(dia_group(answer, AVP_EXPERIMENTAL), AVP_EXPERIMENTAL_CODE);
    return plain ? plain : own ? DIA_EXPERIMENTAL + own : DIA_UNABLE;
}

/* Building and reading Diameter messages. */
#include "roles/proto/diameter/private.h"

static struct dict_object *avps[700], *requests[400];

void dia_must(int rc, const char *call)
{
    if (!rc)
        return;
    log_line("freeDiameter: %s: %s", call, strerror(rc));
    _exit(1);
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

void dia_define(void)
{
    struct dictionary *dict = fd_g_config->cnf_dict;
    struct dict_object *vendor, *cx, *eap;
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
    MUST(fd_disp_app_support(cx, vendor, 1, 0));
    MUST(fd_disp_app_support(eap, NULL, 1, 0));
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
    MUST(fd_msg_add_origin(m, 0));
}

struct msg *dia_request(enum dia_command command, const char *peer, const char *session)
{
    static unsigned count;
    struct msg *m;
    MUST(fd_msg_new(requests[command], MSGFL_ALLOC_ETEID, &m));
    if (session)
        dia_add_text(m, AVP_SESSION_ID, "%s;%s", fd_g_config->cnf_diamid, session);
    else
        dia_add_text(m, AVP_SESSION_ID, "%s;1;%u", fd_g_config->cnf_diamid, ++count);
    add_application(m, command == DIA_EAP ? APP_EAP : APP_CX);
    dia_add_text(m, AVP_DESTINATION_REALM, HOME_DOMAIN);
    dia_add_text(m, AVP_DESTINATION_HOST, "%s." HOME_DOMAIN, peer);
    return m;
}

struct msg *dia_answer(struct msg *request, enum dia_result result)
{
    struct msg *m = request;
    struct msg_hdr *header;
    MUST(fd_msg_new_answer_from_req(fd_g_config->cnf_dict, &m, 0));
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

void dia_rehearse(void)
{
    uint8_t *bytes;
    size_t len;
    if (!requests[DIA_MAR])
        return;
    struct msg *m = dia_request(DIA_MAR, "nobody", "0");
    MUST(fd_msg_bufferize(m, &bytes, &len));
    fd_msg_free(m);
    MUST(fd_msg_parse_buffer(&bytes, len, &m));
    MUST(fd_msg_parse_rules(m, fd_g_config->cnf_dict, NULL));
    fd_msg_free(dia_answer(m, DIA_SUCCESS));
}

enum dia_result dia_result(struct msg *answer)
{
    uint32_t plain = dia_number(answer, AVP_RESULT),
             own = dia_number(dia_group(answer, AVP_EXPERIMENTAL), AVP_EXPERIMENTAL_CODE);
    return plain ? plain : own ? DIA_EXPERIMENTAL + own : DIA_UNABLE;
}

/* The Diameter commands and attributes that the lab uses: Cx (TS 29.229) and Diameter EAP (RFC 4072). */
#pragma once

#include "core/base/base.h"

enum { DIA_PORT = 3868, VENDOR_3GPP = 10415, APP_EAP = 5, APP_CX = 16777216 };

enum dia_command { DIA_EAP = 268, DIA_UAR = 300, DIA_SAR = 301, DIA_LIR = 302, DIA_MAR = 303 };

/* Codes. Those from 600 to 699 belong to 3GPP. */
enum dia_avp {
    AVP_USER_NAME = 1,
    AVP_HOST_ADDRESS = 257,
    AVP_AUTH_APPLICATION = 258,
    AVP_VENDOR_APPLICATION = 260,
    AVP_SESSION_ID = 263,
    AVP_ORIGIN_HOST = 264,
    AVP_VENDOR_ID = 266,
    AVP_RESULT = 268,
    AVP_PRODUCT_NAME = 269,
    AVP_AUTH_REQUEST_TYPE = 274,
    AVP_SESSION_STATE = 277,
    AVP_DESTINATION_REALM = 283,
    AVP_DESTINATION_HOST = 293,
    AVP_ORIGIN_REALM = 296,
    AVP_EXPERIMENTAL = 297,
    AVP_EXPERIMENTAL_CODE = 298,
    AVP_EAP_PAYLOAD = 462,
    AVP_EAP_KEY = 464,
    AVP_VISITED_NETWORK = 600,
    AVP_PUBLIC_IDENTITY = 601,
    AVP_SERVER_NAME = 602,
    AVP_USER_DATA = 606,
    AVP_AUTH_ITEMS = 607,
    AVP_AUTH_SCHEME = 608,
    AVP_AUTHENTICATE = 609,
    AVP_AUTHORIZATION = 610,
    AVP_AUTH_ITEM = 612,
    AVP_ASSIGNMENT_TYPE = 614,
    AVP_DATA_AVAILABLE = 624,
    AVP_CK = 625,
    AVP_IK = 626,
};

enum dia_result {
    DIA_MORE_ROUNDS = 1001,
    DIA_SUCCESS = 2001,
    DIA_UNDELIVERED = 3002,
    DIA_AUTH_REJECTED = 4001,
    DIA_UNABLE = 5012,
    /* Cx's own, which travel in Experimental-Result. */
    DIA_EXPERIMENTAL = 100000,
    CX_FIRST_REGISTRATION = DIA_EXPERIMENTAL + 2001,
    CX_SUBSEQUENT_REGISTRATION = DIA_EXPERIMENTAL + 2002,
    CX_USER_UNKNOWN = DIA_EXPERIMENTAL + 5001,
    CX_IDENTITIES_DIFFER = DIA_EXPERIMENTAL + 5002,
    CX_NOT_REGISTERED = DIA_EXPERIMENTAL + 5003,
};

enum cx_assignment {
    CX_REGISTRATION = 1,
    CX_RE_REGISTRATION = 2,
    CX_TIMEOUT = 4,
    CX_USER_DEREGISTRATION = 5,
    CX_ADMINISTRATIVE = 8
};

enum dia_type { DIA_TEXT, DIA_BYTES, DIA_NUMBER, DIA_GROUP };

struct dia_attribute {
    enum dia_avp code;
    enum dia_type type;
    const char *name;
};

struct dia_command_name {
    enum dia_command code;
    const char *name, *request, *answer;
};

/* Both end with a code of 0. */
extern const struct dia_attribute dia_attributes[];
extern const struct dia_command_name dia_commands[];

static inline uint32_t dia_vendor(uint32_t code)
{
    return code / 100 == 6 ? VENDOR_3GPP : 0;
}

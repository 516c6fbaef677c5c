/* The lab's certificates. They are made at its start and kept in memory, so none can be found expired. */
#include <openssl/x509v3.h>

#include "core/base/crypto.h"
#include "core/base/map.h"
#include "roles/proto/eap/method.h"

enum { VALID_BEFORE_S = 86400, VALID_FOR_S = 30 * 86400 };
#define SERVER_NAME "auth.ims.test"

struct credential {
    EVP_PKEY *key;
    X509 *certificate;
};

static struct credential authority, server;
static struct map peers; /* by identity */
static SSL_CTX *context;
static time_t issued;

static struct credential issue(const char *name)
{
    struct credential c = {EVP_PKEY_Q_keygen(NULL, NULL, "ED25519"), X509_new()};
    const struct credential *issuer = authority.key ? &authority : &c;
    X509_set_version(c.certificate, X509_VERSION_3);
    ASN1_INTEGER_set(X509_get_serialNumber(c.certificate), crypto_random32() >> 2 | 1 << 30);
    X509_time_adj(X509_getm_notBefore(c.certificate), -VALID_BEFORE_S, &issued);
    X509_time_adj(X509_getm_notAfter(c.certificate), VALID_FOR_S, &issued);
    X509_NAME_add_entry_by_txt(X509_get_subject_name(c.certificate), "CN", MBSTRING_UTF8,
                               (const uint8_t *)name, -1, -1, 0);
    X509_set_issuer_name(c.certificate, X509_get_subject_name(issuer->certificate));
    X509_set_pubkey(c.certificate, c.key);
    X509_EXTENSION *constraints = X509V3_EXT_conf_nid(NULL, NULL, NID_basic_constraints,
                                                      issuer == &c ? "critical,CA:TRUE" : "CA:FALSE");
    X509_add_ext(c.certificate, constraints, -1);
    X509_EXTENSION_free(constraints);
    if (!X509_sign(c.certificate, issuer->key, NULL))
        fatal("OpenSSL cannot make an Ed25519 certificate");
    return c;
}

/* The certificate at the end of the chain must name whoever this end expects. */
static int check_name(int ok, X509_STORE_CTX *chain)
{
    const SSL *tls = X509_STORE_CTX_get_ex_data(chain, SSL_get_ex_data_X509_STORE_CTX_idx());
    char name[64] = "";
    if (!ok || X509_STORE_CTX_get_error_depth(chain))
        return ok;
    X509_NAME_get_text_by_NID(X509_get_subject_name(X509_STORE_CTX_get_current_cert(chain)), NID_commonName,
                              name, sizeof name);
    return str_eq(name, SSL_get_app_data(tls));
}

void eap_tls_init(nsec date)
{
    if (context)
        return;
    issued = date / SEC;
    authority = issue("imslab authority");
    server = issue(SERVER_NAME);
    context = SSL_CTX_new(TLS_method());
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_max_proto_version(context, TLS1_2_VERSION); /* RFC 5216 is written for it */
    SSL_CTX_set_cipher_list(context, "ECDHE-ECDSA-AES128-GCM-SHA256");
    SSL_CTX_set1_groups_list(context, "X25519");
    SSL_CTX_set1_sigalgs_list(context, "ed25519");
    SSL_CTX_set_ciphersuites(context, "");
    SSL_CTX_set_security_level(context, 2);
    SSL_CTX_clear_options(context, SSL_CTX_get_options(context)); /* the defaults differ between builds */
    SSL_CTX_set_options(context, SSL_OP_NO_TICKET | SSL_OP_NO_COMPRESSION);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_verify(context, SSL_VERIFY_PEER | SSL_VERIFY_FAIL_IF_NO_PEER_CERT, check_name);
    X509_VERIFY_PARAM_set_time(SSL_CTX_get0_param(context), issued);
    X509_STORE_add_cert(SSL_CTX_get_cert_store(context), authority.certificate);
}

SSL *eap_tls_new(bool is_server, const char *identity)
{
    struct credential *own = is_server ? &server : map_find(&peers, identity);
    if (!own) {
        own = xalloc(sizeof *own);
        *own = issue(identity);
        map_set(&peers, identity, own);
    }
    SSL *tls = SSL_new(context);
    SSL_use_cert_and_key(tls, own->certificate, own->key, NULL, 1);
    SSL_set_app_data(tls, (void *)(is_server ? identity : SERVER_NAME));
    SSL_set_bio(tls, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    (is_server ? SSL_set_accept_state : SSL_set_connect_state)(tls);
    return tls;
}

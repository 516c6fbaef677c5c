/* Listening, who may ask, and the pages. */
#include "web/server.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <pthread.h>
#include <signal.h>
#include <sys/resource.h>

#include "core/base/assets.h"
#include "core/base/crypto.h"
#include "core/run/launcher.h"
#include "web/http.h"
#include "web/jobs.h"
#include "web/sheet.h"

enum { DEFAULT_PORT = 8080, TOKEN_BYTES = 10, TOKEN_TEXT = 2 * TOKEN_BYTES };
enum { STACK_BYTES = 2 << 20 };

struct server {
    const struct server_config *config;
    struct in_addr address;
    char token[TOKEN_TEXT + 1]; /* empty on loopback */
    char teacher_key[TOKEN_TEXT + 1];
    char cookie[32]; /* its name; two servers on one host must not share it */
    char host_name[HOST_NAME_MAX + 1];
};

static bool is_loopback(struct in_addr address)
{
    return ntohl(address.s_addr) >> 24 == 127;
}

/* A page elsewhere can point a name of its own at this address, so only names that nobody else controls pass.
 */
static bool host_allowed(const struct server *s, const char *host)
{
    char name[256], local[HOST_NAME_MAX + 8];
    struct in_addr literal;
    if (!host)
        return false;
    format(name, sizeof name, "%.*s", (int)strcspn(host, ":"), host);
    if (inet_pton(AF_INET, name, &literal) == 1)
        return *s->token || is_loopback(literal);
    return !strcasecmp(name, "localhost") ||
           (*s->token && (!strcasecmp(name, s->host_name) ||
                          !strcasecmp(name, format(local, sizeof local, "%s.local", s->host_name))));
}

static bool is_token(const struct server *s, const char *text)
{
    return strlen(text) == TOKEN_TEXT && crypto_equal(text, s->token, TOKEN_TEXT);
}

static bool has_token(const struct server *s, const struct request *r)
{
    const char *bearer = request_header(r, "Authorization"), *cookies = request_header(r, "Cookie");
    char text[64];
    return (cookies && mg_get_cookie(cookies, s->cookie, text, sizeof text) > 0 && is_token(s, text)) ||
           (str_starts(bearer, "Bearer ") && is_token(s, bearer + 7)) ||
           is_token(s, request_query(r, "token", text, sizeof text));
}

static void reply_page(struct request *r, const char *name, int status)
{
    static const char *const types[][2] = {{".html", "text/html; charset=utf-8"},
                                           {".js", "text/javascript; charset=utf-8"},
                                           {".css", "text/css"},
                                           {".svg", "image/svg+xml"}};
    char path[128];
    const char *text = asset_text(format(path, sizeof path, "web/pages%s", name));
    for (int i = 0; text && i < ARRAY_LEN(types); i++)
        if (str_eq(strrchr(path, '.'), types[i][0])) {
            reply_text(r, status, types[i][1], text, NULL);
            return;
        }
    reply_error(r, 404, "there is no such page.");
}

/* False means that it has answered. */
static bool admit(const struct server *s, struct request *r, const char *host)
{
    const char *origin = request_header(r, "Origin"), *uri = r->path;
    char text[320];
    if (!host_allowed(s, host))
        reply_error(r, 403, "this Host is not one of the server's. Use its address.");
    else if (origin && strcasecmp(origin, format(text, sizeof text, "http://%s", host)) != 0)
        reply_error(r, 403, "requests from other origins are refused.");
    else if (r->info->query_string && strlen(r->info->query_string) > QUERY_MAX)
        reply_error(r, 414, "the query is longer than the limit of %d bytes.", QUERY_MAX);
    else if (*s->token && str_eq(uri, "/") &&
             is_token(
                 s, request_query(r, "token", text, sizeof text))) /* out of the address bar, into a cookie */
        reply_text(r, 303, "text/plain", "",
                   (const char *[]){"Location", "/", "Set-Cookie",
                                    format(text, sizeof text, "%s=%s; Path=/; HttpOnly; SameSite=Lax",
                                           s->cookie, s->token),
                                    NULL});
    else if (!*s->token || has_token(s, r) || str_eq(uri, "/style.css") || str_eq(uri, "/icon.svg"))
        return true;
    else if (str_eq(uri, "/"))
        reply_page(r, *request_query(r, "token", text, sizeof text) ? "/wrong-token.html" : "/token.html",
                   401);
    else
        reply_error(r, 401, "this server needs the token that it printed, as 'Authorization: Bearer TOKEN'.");
    return false;
}

static void *answer(void *request)
{
    struct request *r = request;
    char authority[256];
    const char *host = request_header(r, "Host");
    if (str_starts(r->path, "http://")) { /* a target that is a whole URL names the host (RFC 9112, 3.2.2) */
        r->path += strlen("http://");
        host = format(authority, sizeof authority, "%.*s", (int)strcspn(r->path, "/"), r->path);
        r->path = strchr(r->path, '/') ? strchr(r->path, '/') : "/";
    }
    if (!admit(r->info->user_data, r, host) || !request_check_framing(r))
        return NULL;
    if (str_starts(r->path, "/api/"))
        api_dispatch(r);
    else if (!str_eq(r->method, "GET") && !str_eq(r->method, "HEAD"))
        reply_text(r, 405, "application/json", "{\"error\":\"pages take GET.\"}\n",
                   (const char *[]){"Allow", "GET, HEAD", NULL});
    else
        reply_page(r, str_eq(r->path, "/") ? "/index.html" : r->path, 200);
    return NULL;
}

/* Debian's CivetWeb gives its workers stacks of 100 KB, which deeply nested JSON or the decoding of a capture
 * would overflow. So each request is answered on a thread with a larger one. */
static int on_request(struct mg_connection *connection)
{
    const struct mg_request_info *info = mg_get_request_info(connection);
    const struct server *s = info->user_data;
    struct request r = {connection, info, info->request_method, info->request_uri, s->config, s->teacher_key};
    pthread_attr_t attributes;
    pthread_t thread;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    if (pthread_create(&thread, &attributes, answer, &r))
        reply_error(&r, 503, "the host has no room for another thread.");
    else
        pthread_join(thread, NULL);
    pthread_attr_destroy(&attributes);
    return 1;
}

/* Each connection has a thread. docs/api.md states these limits. */
static struct mg_context *start_listening(struct server *s, int port)
{
    char address[32];
    struct rlimit files;
    format(address, sizeof address, "%s:%d", inet_ntoa(s->address), port);
    /* clang-format off */
    const char *options[] = {
        "listening_ports", address,
        "num_threads", "800",
        "listen_backlog", "512",
        "request_timeout_ms", "30000",
        "max_request_size", "65536",
        "tcp_nodelay", "1",
        NULL,
    };
    /* clang-format on */
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return mg_start(&(struct mg_callbacks){.begin_request = on_request}, s, options);
}

static int read_listen(const char *text, struct server *s, int *port, struct error *err)
{
    const char *colon = strrchr(text, ':');
    bool only_port = !colon && str_int(text, -1) >= 0;
    char host[64];
    format(host, sizeof host, "%.*s", (int)(only_port ? 0 : colon ? colon - text : 63), text);
    int64_t number = only_port ? str_int(text, -1) : colon ? str_int(colon + 1, -1) : DEFAULT_PORT;
    *port = (int)number;
    if (number >= 0 && number <= UINT16_MAX &&
        inet_pton(AF_INET, !*host || str_eq(host, "localhost") ? "127.0.0.1" : host, &s->address) == 1)
        return 0;
    return fail(err,
                "--listen: '%.60s' is no address. Allowed: an IPv4 address and a port, as in 127.0.0.1:8080 "
                "or 0.0.0.0:8080.",
                text);
}

static void print_address(const struct server *s, struct in_addr address, int port)
{
    printf("  http://%s:%d/%s%s\n", inet_ntoa(address), port, *s->token ? "?token=" : "", s->token);
}

static void print_addresses(const struct server *s, int port)
{
    struct ifaddrs *all = NULL;
    puts("The dashboard is at:");
    if (s->address.s_addr || getifaddrs(&all))
        print_address(s, s->address, port);
    for (const struct ifaddrs *a = all; a; a = a->ifa_next)
        if (a->ifa_addr && a->ifa_addr->sa_family == AF_INET)
            print_address(s, ((const struct sockaddr_in *)a->ifa_addr)->sin_addr, port);
    printf("Teacher's key: %s\n", s->teacher_key);
    if (*s->token)
        printf("Token: %s\n", s->token);
    fflush(stdout);
    freeifaddrs(all);
}

enum exit_status server_run(const struct server_config *config, struct error *err)
{
    struct server s = {config};
    uint8_t random[TOKEN_BYTES];
    sigset_t signals;
    int port, caught;
    struct store *store = read_listen(config->listen, &s, &port, err) || launcher_start(err) ||
                                  sheets_check(config->sheets, err)
                              ? NULL
                              : store_open(config->db, err);
    if (!store)
        return EXIT_INPUT;
    crypto_init();
    crypto_random(random, sizeof random);
    if (!is_loopback(s.address))
        hex_encode(random, sizeof random, s.token);
    crypto_random(random, sizeof random);
    hex_encode(random, sizeof random, s.teacher_key);
    format(s.cookie, sizeof s.cookie, "imslab%08x", crypto_random32());
    gethostname(s.host_name, sizeof s.host_name);
    sigemptyset(&signals);
    sigaddset(&signals, SIGINT);
    sigaddset(&signals, SIGTERM);
    pthread_sigmask(SIG_BLOCK, &signals, NULL);
    jobs_start(config, store);
    mg_init_library(0);
    struct mg_context *context = start_listening(&s, port);
    struct mg_server_port bound;
    if (context && mg_get_server_ports(context, 1, &bound) == 1) {
        print_addresses(&s, bound.port);
        sigwait(&signals, &caught);
    } else {
        fail(err,
             "cannot listen on %s:%d: the port is in use, or the address is not this host's. Choose another "
             "with --listen.",
             inet_ntoa(s.address), port);
    }
    jobs_stop();
    if (context)
        mg_stop(context);
    mg_exit_library();
    store_close(store);
    return context ? EXIT_DONE : EXIT_INPUT;
}

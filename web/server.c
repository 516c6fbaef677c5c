/* Listening, who may ask, and the pages. */
#include "web/server.h"

#include <arpa/inet.h>
#include <ifaddrs.h>
#include <signal.h>
#include <sys/resource.h>

#include "core/base/assets.h"
#include "core/base/crypto.h"
#include "web/http.h"
#include "web/jobs.h"

enum { DEFAULT_PORT = 8080, TOKEN_BYTES = 10, TOKEN_TEXT = 2 * TOKEN_BYTES };
enum {
    MAX_CONNECTIONS = 800,
    IDLE_S = 30,
    HEAD_BYTES = 64 << 10,
    STACK_BYTES = 2 << 20
}; /* each connection has a thread */

struct server {
    const char *db;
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
    const char *bearer = request_header(r, "Authorization"),
               *cookie = MHD_lookup_connection_value(r->connection, MHD_COOKIE_KIND, s->cookie);
    char text[64];
    return (cookie && is_token(s, cookie)) || (str_starts(bearer, "Bearer ") && is_token(s, bearer + 7)) ||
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
    else if (r->query_bytes > QUERY_MAX)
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
        reply_page(r, "/token.html", 401);
    else
        reply_error(r, 401, "this server needs the token that it printed, as 'Authorization: Bearer TOKEN'.");
    return false;
}

static void *on_target(void *arg, const char *target, struct MHD_Connection *connection)
{
    const char *query = target ? strchr(target, '?') : NULL;
    return xmemdup(&(struct request){connection, .db = ((struct server *)arg)->db,
                                     .teacher_key = ((struct server *)arg)->teacher_key,
                                     .query_bytes = query ? strlen(query + 1) : 0},
                   sizeof(struct request));
}

static void on_end(void *arg, struct MHD_Connection *connection, void **request,
                   enum MHD_RequestTerminationCode why)
{
    struct request *r = *request;
    if (r)
        buf_free(&r->upload);
    free(r);
    *request = NULL;
}

/* A target that is a whole URL names the host itself (RFC 9112, 3.2.2). */
static void on_head(const struct server *s, struct request *r)
{
    char authority[256];
    const char *host = request_header(r, "Host");
    if (str_starts(r->path, "http://")) {
        r->path += strlen("http://");
        host = format(authority, sizeof authority, "%.*s", (int)strcspn(r->path, "/"), r->path);
        r->path = strchr(r->path, '/') ? strchr(r->path, '/') : "/";
    }
    r->begun = true;
    if (admit(s, r, host))
        request_check_framing(r);
}

/* Called for the head, for each piece of the body, and once more only if the whole body has come. */
static enum MHD_Result on_request(void *arg, struct MHD_Connection *connection, const char *path,
                                  const char *method, const char *version, const char *piece, size_t *len,
                                  void **request)
{
    struct request *r = *request;
    if (!r->begun) {
        r->method = method;
        r->path = path;
        on_head(arg, r);
    } else if (*len || r->answered) {
        r->uploaded += *len;
        if (r->uploaded <= BODY_MAX)
            buf_add(&r->upload, piece, *len);
        *len = 0;
    } else if (str_starts(r->path, "/api/")) {
        api_dispatch(r);
    } else if (!str_eq(method, "GET") && !str_eq(method, "HEAD")) {
        reply_text(r, 405, "application/json", "{\"error\":\"pages take GET.\"}\n",
                   (const char *[]){"Allow", "GET, HEAD", NULL});
    } else {
        reply_page(r, str_eq(r->path, "/") ? "/index.html" : r->path, 200);
    }
    return r->uploaded <= BODY_READ_MAX ? MHD_YES : MHD_NO;
}

static struct MHD_Daemon *start_daemon(struct server *s, int port)
{
    struct sockaddr_in at = {AF_INET, htons(port), s->address};
    struct rlimit files;
    if (!getrlimit(RLIMIT_NOFILE, &files))
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return MHD_start_daemon(MHD_USE_THREAD_PER_CONNECTION | MHD_USE_POLL_INTERNAL_THREAD, port, NULL, NULL,
                            on_request, s, MHD_OPTION_SOCK_ADDR, &at, MHD_OPTION_URI_LOG_CALLBACK, on_target,
                            s, MHD_OPTION_NOTIFY_COMPLETED, on_end, s, MHD_OPTION_CONNECTION_LIMIT,
                            MAX_CONNECTIONS, MHD_OPTION_CONNECTION_TIMEOUT, IDLE_S,
                            MHD_OPTION_CONNECTION_MEMORY_LIMIT, (size_t)HEAD_BYTES,
                            MHD_OPTION_THREAD_STACK_SIZE, (size_t)STACK_BYTES, MHD_OPTION_END);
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
    struct server s = {config->db};
    uint8_t random[TOKEN_BYTES];
    sigset_t signals;
    int port, caught;
    struct store *store = read_listen(config->listen, &s, &port, err) ? NULL : store_open(config->db, err);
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
    struct MHD_Daemon *context = start_daemon(&s, port);
    if (context) {
        print_addresses(&s, MHD_get_daemon_info(context, MHD_DAEMON_INFO_BIND_PORT)->port);
        sigwait(&signals, &caught);
    } else {
        fail(err,
             "cannot listen on %s:%d: the port is in use, or the address is not this host's. Choose another "
             "with --listen.",
             inet_ntoa(s.address), port);
    }
    jobs_stop();
    if (context)
        MHD_stop_daemon(context);
    store_close(store);
    return context ? EXIT_DONE : EXIT_INPUT;
}

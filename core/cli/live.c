/* The commands that act on a live lab: exec, handover, step and capture. */
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <sys/file.h>
#include <sys/wait.h>

#include "core/analysis/decode.h"
#include "core/analysis/metrics.h"
#include "core/base/file.h"
#include "core/cli/session.h"
#include "roles/schemes/predict.h"
#include "topo/kernel/sandbox.h"

static _Noreturn void run_program(char **program, const char *node)
{
    char *chosen = getenv("SHELL"), *shell[] = {chosen ? chosen : "/bin/sh", NULL};
    setenv("IMSLAB_NODE", node, 1);
    setenv("PATH", xprintf("%s:/usr/sbin:/sbin", getenv("PATH") ? getenv("PATH") : "/usr/bin:/bin"),
           1); /* for tc */
    signal(SIGPIPE, SIG_DFL);
    sandbox_pass_capabilities();
    if (!program && isatty(STDIN_FILENO))
        fprintf(stderr, "You are inside %s. 'exit' leaves it.\n", node);
    if (!program)
        program = shell;
    execvp(program[0], program);
    fprintf(stderr, "imslab: cannot run %s: %s\n", program[0], strerror(errno));
    _exit(errno == ENOENT ? 127 : 126);
}

static pid_t program_pid;

static void pass_signal(int number)
{
    kill(program_pid, number);
}

/* The command joins the lab's PID namespace too, so it ends with the lab. */
int cmd_exec(const struct args *args)
{
    int ns[LIVE_NAMESPACES], status = 0, rc = 0;
    char here[PATH_MAX] = "/";
    struct error err;
    json_t *answer = session_ask(args, "enter", arg_operand(args, 0), ns, &status);
    if (!answer)
        return status;
    json_decref(answer);
    if (!getcwd(here, sizeof here))
        COPY(here, "/");
    for (int i = 0; !rc && i < LIVE_NAMESPACES; i++)
        rc = setns(ns[i], 0) && i != LIVE_MOUNT &&
             (i != LIVE_USER || errno != EINVAL); /* EINVAL: inside already */
    if (rc || (chdir(here) && chdir("/")) || (program_pid = fork()) < 0) {
        sandbox_refusal("entering the lab", &err);
        _exit(complain(&err, EXIT_HOST));
    }
    if (!program_pid)
        run_program(args->program, arg_operand(args, 0));
    signal(SIGINT, SIG_IGN); /* the terminal sends it to the program too */
    signal(SIGTERM, pass_signal);
    while (waitpid(program_pid, &status, 0) < 0 && errno == EINTR)
        continue;
    _exit(WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
}

/* The lab's own scenario.yaml has its scheme and every parameter. */
static int read_plan(struct plan *plan, const json_t *answer, struct error *err)
{
    char path[PATH_MAX];
    plan_init(plan);
    return plan_read_file(plan, format(path, sizeof path, "%s/scenario.yaml", json_text(answer, "dir")), err);
}

int cmd_handover(const struct args *args)
{
    struct error err;
    struct plan plan;
    char step[64];
    int status = EXIT_DONE;
    json_t *answer = session_ask(
        args, "steps",
        format(step, sizeof step, "handover %s", arg_operand(args, 0) ? arg_operand(args, 0) : ""), NULL,
        &status);
    if (!answer)
        return status;
    struct record *record = read_plan(&plan, answer, &err)
                                ? NULL
                                : record_read(&(struct files){json_text(answer, "dir")}, plan.schemes[0],
                                              plan.sc, &(struct record_options){0});
    json_t *metrics = record ? metrics_of(record) : NULL;
    if (record) {
        fail(&err, "the capture shows no handover.");
        record_free(record);
    }
    json_t *all = json_at(metrics, "handovers"), *last = json_array_get(all, json_array_size(all) - 1);
    json_t *runs = last ? json_pack("[{ss ss ss s[O]}]", "engine", "real", "scheme", plan.schemes[0]->name,
                                    "status", "ok", "handovers", last)
                        : NULL;
    if (!runs)
        status = complain(&err, EXIT_FAILED);
    else if (arg(args, "json"))
        print_json(json_incref(last));
    else
        print_runs(runs);
    json_decref(runs);
    json_decref(metrics);
    json_decref(answer);
    plan_free(&plan);
    return status;
}

int cmd_step(const struct args *args)
{
    struct buf text = {0};
    int status = EXIT_DONE;
    for (size_t i = 0; arg_operand(args, i); i++)
        buf_printf(&text, "%s ", arg_operand(args, i));
    json_t *answer = session_ask(args, "steps", buf_text(&text), NULL, &status);
    if (answer && arg(args, "json"))
        print_json(json_incref(answer));
    json_decref(answer);
    buf_free(&text);
    return status;
}

static void unwrap(void *arg, const struct message *m)
{
    struct buf datagram = {0};
    if (!m->secure || !m->udp)
        return;
    udp_write(m->udp, &datagram);
    ip6_write(&(struct ip6_packet){.src = m->ip->src,
                                   .dst = m->ip->dst,
                                   .protocol = IPPROTO_UDP,
                                   .payload = buf_bytes(&datagram),
                                   .len = datagram.len},
              arg);
    buf_free(&datagram);
}

static void copy_packets(struct decoder *d, bool decrypt, struct buf *out)
{
    for (struct pcapng_packet p; out->len < 1 << 20 && decoder_next(d, &p);) {
        struct buf clear = {0};
        buf_add(&clear, p.frame, MIN(p.len, ETHER_LEN));
        if (decrypt)
            decoder_feed(d, &p, unwrap, &clear);
        if (clear.len > ETHER_LEN)
            p = (struct pcapng_packet){p.interface, p.at, buf_bytes(&clear), clear.len};
        pcapng_packet(out, &p, 0);
        buf_free(&clear);
    }
}

/* It follows the capture file from its start, until the lab ends or the reader goes away. */
static void stream(const struct plan *plan, const char *dir, int lock, bool decrypt)
{
    struct topo *t = scheme_topo(plan->schemes[0], plan->sc);
    struct files files = {dir};
    struct decoder *d = decoder_open(&files, "capture.pcapng", t, plan->sc);
    struct buf out = {0};
    pcapng_header(&out);
    for (int i = 0; i < t->node_count; i++)
        pcapng_interface(&out, t->nodes[i].name);
    for (bool more = true; more; out.len = 0) {
        bool ended = !flock(lock, LOCK_SH | LOCK_NB);
        copy_packets(d, decrypt, &out);
        more = out.len ? fd_write(STDOUT_FILENO, out.data, out.len)
                       : !ended && !poll(&(struct pollfd){.fd = STDOUT_FILENO}, 1, 100);
    }
    buf_free(&out);
    decoder_close(d);
    free(t);
}

int cmd_capture(const struct args *args)
{
    struct error err;
    struct plan plan;
    struct session s;
    int status = EXIT_DONE;
    if (isatty(STDOUT_FILENO)) {
        fail(&err, "capture writes pcapng. Pipe it: %s", args->command->example);
        return complain(&err, EXIT_INPUT);
    }
    json_t *answer = session_ask(args, "info", "", NULL, &status);
    if (!answer)
        return status;
    if (read_plan(&plan, answer, &err) || session_find(&s, args, &err))
        status = complain(&err, EXIT_FAILED);
    else
        stream(&plan, json_text(answer, "dir"), open(s.lock, O_RDONLY | O_CLOEXEC), arg(args, "decrypt"));
    plan_free(&plan);
    json_decref(answer);
    return status;
}

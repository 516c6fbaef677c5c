/* flow: a run's messages as a ladder. */
#include "core/cli/cli.h"
#include "core/params/timeline.h"
#include "core/run/stored.h"

enum { COLUMN = 7, MARGIN = 18 };

static int column_of(const json_t *nodes, const char *name)
{
    int column = 0;
    while (!str_eq(json_string_value(json_array_get(nodes, column)), name))
        column++;
    return column * COLUMN;
}

static void print_message(const json_t *nodes, const json_t *m)
{
    char rungs[MAX_NODES * COLUMN];
    int width = ((int)json_array_size(nodes) - 1) * COLUMN + 1, from = column_of(nodes, json_text(m, "from")),
        to = column_of(nodes, json_text(m, "to"));
    bool lost = json_is_true(json_at(m, "lost"));
    for (int i = 0; i < width; i++)
        rungs[i] = i % COLUMN ? ' ' : '|';
    for (int i = MIN(from, to) + 1; i < MAX(from, to); i++)
        rungs[i] = json_is_true(json_at(m, "secure")) ? '=' : '-';
    if (from != to)
        rungs[to + (from < to ? -1 : 1)] = (char)(lost ? 'x' : from < to ? '>' : '<');
    if (json_is_true(json_at(m, "critical")) && json_at(m, "wait.timer"))
        printf("%15s * %s waits %g ms for %s\n", "", json_text(m, "from"), json_num(m, "wait.ms"),
               json_text(m, "wait.timer"));
    printf("%4d %10.3f %c %.*s  %s%s%s", (int)json_int(m, "number"), json_num(m, "at_ms"),
           json_is_true(json_at(m, "critical")) ? '*' : ' ', width, rungs, json_text(m, "label"),
           lost ? " [lost]" : "",
           json_is_true(json_at(m, "repeated")) ? " [retransmitted]"
           : json_is_true(json_at(m, "resent")) ? " [resent]"
                                                : "");
    printf(*json_text(m, "fault") ? " [dropped: %s]\n" : "%s\n", json_text(m, "fault"));
    if (!json_at(m, "text"))
        return;
    printf("\n%*s%s\n\n%*s", MARGIN, "", json_text(m, "purpose"), MARGIN, "");
    for (const char *c = json_text(m, "text"); *c; c++)
        if (*c == '\n')
            printf("\n%*s", MARGIN, "");
        else if ((unsigned char)*c >= ' ')
            putchar(*c);
    puts("\n");
}

static void print_event(const json_t *e)
{
    const char *what = json_text(e, "event");
    printf("%15.3f   ", json_num(e, "at_ms"));
    if (str_eq(what, "link_down"))
        printf(":: the link to network %d goes down\n", (int)json_int(e, "from"));
    else if (str_eq(what, "link_up"))
        printf(":: the link to network %d comes up\n", (int)json_int(e, "access"));
    else if (str_eq(what, "fall_back"))
        printf(":: the UE falls back: %s\n", json_text(e, "text"));
    else if (str_eq(what, "warning"))
        printf(":: warned of a move to network %d\n", (int)json_int(e, "to"));
    else
        printf(":: %s%s%.*s\n", what, *json_text(e, "text") ? " " : "",
               (int)strcspn(json_text(e, "text"), "\n"), json_text(e, "text"));
}

static void print_ladder(const json_t *flow)
{
    const json_t *nodes = json_at(flow, "nodes"), *events = json_at(flow, "events");
    size_t i, next = 0;
    json_t *m;
    printf("%4s %10s   ", "#", "ms");
    json_array_foreach (nodes, i, m)
        printf("%-*s", i + 1 < json_array_size(nodes) ? COLUMN : 0, json_string_value(m));
    putchar('\n');
    json_array_foreach (json_at(flow, "messages"), i, m) {
        while (json_num(json_array_get(events, next), "at_ms") <= json_num(m, "at_ms"))
            print_event(json_array_get(events, next++));
        print_message(nodes, m);
    }
    while (next < json_array_size(events))
        print_event(json_array_get(events, next++));
    printf("\nOn the %s engine.", json_text(flow, "engine"));
    puts(" Numbers are in the order sent. Times are of arrival, from the link going down. * critical path, "
         "=== inside ESP, x lost.");
    if (json_is_true(json_at(flow, "inferred")))
        puts("The critical path is inferred from the times, as this capture does not record causes.");
    if (json_is_true(json_at(flow, "truncated")))
        printf("Only the first %d messages are shown; --handover N picks a part.\n", LADDER_MAX_MESSAGES);
}

static int keep_phases(json_t *flow, const char *list, struct error *err)
{
    struct buf names = {0};
    char *copy = xstrdup(list), *rest = copy;
    json_t *wanted = json_object(), *messages = json_at(flow, "messages");
    double index = 0;
    int rc = 0;
    for (int i = 0; i < PHASE_VOICE; i++)
        buf_printf(&names, "%s%s", i ? "|" : "", phase_names[i]);
    for (char *name; !rc && (name = strsep(&rest, ","));) {
        rc = param_parse(&(struct param){"--phase", PARAM_CHOICE, .choices = names.data}, name, &index, err);
        json_object_set_new(wanted, phase_names[(int)index], json_true());
    }
    for (size_t i = json_array_size(messages); i-- > 0;)
        if (!json_object_get(wanted, json_text(json_array_get(messages, i), "phase")))
            json_array_remove(messages, i);
    json_decref(wanted);
    buf_free(&names);
    free(copy);
    return rc;
}

int cmd_flow(const struct args *args)
{
    struct error err;
    struct record_options filter = {.user = 1, .text = arg(args, "full")};
    json_t *run = args_stored_run(args);
    if (!run)
        return EXIT_INPUT;
    int rc = arg_int(args, "handover", 1, MAX_STEPS, &filter.handover, &err) ||
             arg_int(args, "user", 1, (int)json_int(run, "params.users"), &filter.user, &err);
    json_t *flow = rc ? NULL : run_flow(run, &filter, &err);
    rc = !flow || (arg(args, "phase") && keep_phases(flow, arg(args, "phase"), &err));
    if (!rc && arg(args, "json"))
        print_json(json_incref(flow));
    else if (!rc)
        print_ladder(flow);
    json_decref(flow);
    json_decref(run);
    return rc ? complain(&err, EXIT_INPUT) : EXIT_DONE;
}

/* Options, and the help that is made from their table. */
#include "core/base/text.h"
#include "core/cli/cli.h"

static const struct option {
    const char *name, *value, *help;
} options[] = {
    {"scheme", "all|a,b", "The schemes to run: names, or your own files, as in fim,./mine.c"},
    {"source", NULL, "Print the scheme file that the run keeps"},
    {"phone", "PROGRAM", "Put linphone, baresip or a command of your own in the UE's place"},
    {"compile", NULL, "Add the Scheme view, which runs students' code in a sandbox"},
    {"sheets", "DIR", "Also serve the lab sheets in this folder"},
    {"engine", "real|virtual",
     "Real time on the kernel's network, or exact virtual time (default real; reproduce virtual)"},
    {"set", "KEY=VALUE", "Set a parameter; may be repeated. 'imslab params' lists them"},
    {"vary", "KEY=FROM:TO:STEP|a,b,c", "Try each value of a parameter; several give every combination"},
    {"seed", "N", "The seed of loss, jitter, service times and keys (default 1)"},
    {"repeat", "N", "Run each N times, with seeds that count up"},
    {"depth", "N", "The most faults in one try; 1 is single faults only (default 3)"},
    {"time", "60s", "Search for this long"},
    {"wide", NULL, "Also move again, hang up and call at each message, and let the intruder try"},
    {"combinations", "N",
     "Random tries for each scheme (default 64; with --depth 1000; with --time no limit)"},
    {"name", "TEXT", "A name to find the runs by"},
    {"jobs", "N", "Labs at once (default for each CPU: 4 real ones, or 1 virtual)"},
    {"retries", "N",
     "Further attempts at a run that the host disturbed (default 0; sweep and reproduce 2; --quick 1)"},
    {"shard", "K/N", "Run only the Kth of N equal shares; 'imslab merge' joins them"},
    {"fresh", NULL, "Run again what the database already has, instead of resuming"},
    {"out", "DIR",
     "Where the files go (default: beside the database); for reproduce, the report (default ./report)"},
    {"db", "FILE", "The database of results (default $XDG_DATA_HOME/imslab/results.db)"},
    {"json", NULL, "Print JSON"},
    {"limit", "N", "Show at most N runs; 0 is all (default 50, with --json all)"},
    {"handover", "N", "Only the Nth handover"},
    {"user", "N", "Follow this subscriber of a crowd (default 1)"},
    {"phase", "a,b", "Only these phases, such as registration,call"},
    {"full", NULL, "Print each whole message"},
    {"lab", "NAME", "Which live lab, if you keep several (default: default)"},
    {"decrypt", NULL, "Replace ESP by what it carries, so that Wireshark needs no keys"},
    {"markdown", NULL, "Print the table of the manual"},
    {"format", "csv|json|svg", "What to write (default csv)"},
    {"search", "WORDS", "Only runs that match, as in 'imslab list'"},
    {"svg", "FILE", "Also draw a chart; for model, of the signal trace"},
    {"x", "KEY", "The parameter along a chart's x axis"},
    {"metric", "KEY", "What a chart or a sweep's table shows (default signalling_ms)"},
    {"list", NULL, "List the experiments"},
    {"print", NULL, "Print the experiments' files, to copy and change"},
    {"quick", NULL, "Fewer points and repeats, or fewer tries"},
    {"listen", "ADDRESS:PORT", "Where to listen (default 127.0.0.1:8080); beyond loopback it needs a token"},
    {"max-disk", "MB", "Refuse new jobs once the runs' folders take this much (default 4096)"},
    {"help", NULL, "Show this help"},
};

static bool takes(const struct command *command, const struct option *option)
{
    char list[256], word[32];
    return strstr(format(list, sizeof list, " %s help ", command->options),
                  format(word, sizeof word, " %s ", option->name));
}

static int add_option(struct args *args, char ***words, struct error *err)
{
    char name[64];
    const char *word = str_eq(**words, "-h") ? "help" : **words + strspn(**words, "-"),
               *value = strchr(word, '=');
    struct guess guess = {.typed = format(name, sizeof name, "%.*s", (int)strcspn(word, "="), word)};
    for (const struct option *o = options; o < options + ARRAY_LEN(options); o++) {
        if (!takes(args->command, o))
            continue;
        guess_offer(&guess, o->name);
        if (!str_eq(o->name, name))
            continue;
        if (value && !o->value)
            return fail(err, "--%s takes no value.", name);
        value = value ? value + 1 : o->value ? *++*words : "";
        if (!value || (o->value && !*value))
            return fail(err, "--%s needs a value: %s.", name, o->value);
        if (!json_object_get(args->options, name))
            json_object_set_new(args->options, name, json_array());
        return json_array_append_new(json_object_get(args->options, name), json_string_nocheck(value));
    }
    return fail(err, "%s has no option '%s'.%s 'imslab %s --help' lists them.", args->command->name, **words,
                guess.hint, args->command->name);
}

int args_parse(struct args *args, const struct command *command, char **words, struct error *err)
{
    bool takes_program = strstr(command->operands, "COMMAND"), plain = false;
    *args = (struct args){command, json_object(), json_array()};
    for (; *words && !args->program; words++) {
        if (!plain && str_eq(*words, "--"))
            plain = true;
        else if (!plain && **words == '-' && (*words)[1]) {
            if (add_option(args, &words, err))
                return -1;
        } else if (takes_program && json_array_size(args->operands))
            args->program = words;
        else
            json_array_append_new(args->operands, json_string_nocheck(*words));
    }
    int count = (int)json_array_size(args->operands);
    if (arg(args, "help") || (count >= command->least && (command->most < 0 || count <= command->most)))
        return 0;
    if (count < command->least)
        return fail(err, "something is missing. Usage: imslab %s %s", command->name, command->operands);
    return fail(err, "'%.60s' is one word too many. Usage: imslab %s %s", arg_operand(args, command->most),
                command->name, command->operands);
}

void args_free(struct args *args)
{
    json_decref(args->options);
    json_decref(args->operands);
}

const char *arg(const struct args *args, const char *option)
{
    const json_t *values = json_object_get(args->options, option);
    return json_string_value(json_array_get(values, json_array_size(values) - 1));
}

const char *arg_operand(const struct args *args, size_t index)
{
    return json_string_value(json_array_get(args->operands, index));
}

int arg_int(const struct args *args, const char *option, int min, int max, int *value, struct error *err)
{
    char flag[32];
    double number;
    if (!arg(args, option))
        return 0;
    if (param_parse(&(struct param){format(flag, sizeof flag, "--%s", option), PARAM_COUNT, min, max},
                    arg(args, option), &number, err))
        return -1;
    *value = (int)number;
    return 0;
}

void help_overview(FILE *out)
{
    fputs("imslab: an IMS handover testbed that needs no root.\n\nUsage: imslab COMMAND "
          "[OPTIONS]\n\nCommands:\n",
          out);
    for (const struct command *c = commands; c->name; c++)
        fprintf(out, "  %-10s %s\n", c->name, c->summary);
    fputs("\nSchemes:\n", out);
    for (int i = 0; schemes[i]; i++)
        fprintf(out, "  %-10s %s%s\n", schemes[i]->name, schemes[i]->summary,
                schemes[i]->extra ? " Not in 'all'." : "");
    fputs("\nStart with 'imslab run'. 'imslab COMMAND --help' explains a command, and --version prints the "
          "version.\n"
          "Exit status: 0 done, 1 a run failed, 2 bad input, 3 this host cannot run a lab in real time.\n",
          out);
}

void help_command(const struct command *command)
{
    char flag[64];
    printf("Usage: imslab %s [OPTIONS] %s\n\n%s.\n\nOptions:\n", command->name, command->operands,
           command->summary);
    for (const struct option *o = options; o < options + ARRAY_LEN(options); o++)
        if (takes(command, o))
            printf("  %-22s  %s\n", format(flag, sizeof flag, "--%s %s", o->name, o->value ? o->value : ""),
                   o->help);
    if (strstr(command->operands, "RUN"))
        puts("\nRUN is an id from 'imslab list', or last.");
    printf("\nExample:\n  %s\n", command->example);
}

int complain(const struct error *err, int status)
{
    fprintf(stderr, "imslab: %s\n", err->text);
    return status;
}

void print_bar(double share, const char *text)
{
    static const char full[] = "########################";
    fprintf(stderr, "\r\033[K[%-*.*s] %s", (int)sizeof full - 1, (int)(share * (sizeof full - 1)), full,
            text);
}

void print_json(json_t *value)
{
    json_dumpf(value, stdout, JSON_INDENT(2) | JSON_DIGITS);
    putchar('\n');
    json_decref(value);
}

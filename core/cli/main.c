#include <signal.h>

#include "core/base/crypto.h"
#include "core/base/proc.h"
#include "core/base/text.h"
#include "core/cli/cli.h"
#include "core/explore/check.h"
#include "core/run/worker.h"

#define PLAN "scheme engine set seed repeat name "
#define BATCH "jobs retries out db json"

/* clang-format off */
const struct command commands[] = {
    {"run", "[SCENARIO.yaml]", 0, 1, PLAN "phone " BATCH, cmd_run,
     "Hand a call over under each scheme, and print what the packets show",
     "imslab run --scheme ims,fim --set delay.access2=30ms"},
    {"sweep", "[SCENARIO.yaml]", 0, 1, PLAN "vary metric svg shard fresh " BATCH, cmd_sweep,
     "Run every value of one or more parameters; it resumes if interrupted",
     "imslab sweep --vary delay.access2=10:90:20 --repeat 3 --svg sweep.svg"},
    {"reproduce", "[EXPERIMENT...]", 0, -1, "engine list print quick shard fresh " BATCH, cmd_reproduce,
     "Run the papers' experiments, or files of your own, and write a report",
     "imslab reproduce fim-8a --out report"},
    {"explore", "[SCENARIO.yaml]", 0, 1, "scheme engine set seed depth time combinations wide jobs json", cmd_explore,
     "Drop, repeat and delay each message, stop nodes, and report what breaks a scheme",
     "imslab explore --scheme fim --depth 4 --time 10s"},
    {"check", "", 0, 0, "scheme quick time set seed jobs json", cmd_check,
     "Judge a scheme in every standard situation, with faults and an intruder",
     "imslab check --scheme fim --quick"},
    {"model", "[SCENARIO.yaml]", 0, 1, "scheme set svg json", cmd_model,
     "Print the predictions and the papers' equations, with no lab", "imslab model --set case=sp"},
    {"list", "[WORD...]", 0, -1, "limit db json", cmd_list,
     "List stored runs, newest first, or those that match every word", "imslab list fim failed"},
    {"show", "RUN", 1, 1, "source db json", cmd_show, "Show everything measured in a run", "imslab show last"},
    {"flow", "RUN", 1, 1, "handover user phase full db json", cmd_flow,
     "Draw a run's messages as a ladder, with times", "imslab flow last --handover 1"},
    {"label", "RUN TEXT", 2, 2, "db json", cmd_label, "Label a run", "imslab label 7 'slow LTE'"},
    {"rerun", "RUN", 1, 1, "engine set repeat phone " BATCH, cmd_rerun,
     "Run a stored scenario again, with its seed", "imslab rerun 7"},
    {"rm", "RUN...", 1, -1, "db json", cmd_rm, "Delete runs and their folders", "imslab rm 7 8"},
    {"export", "[RUN...]", 0, -1, "format search x metric db json", cmd_export,
     "Write runs, or all of them, with a row for each handover, or as a chart",
     "imslab export --search fim > fim.csv"},
    {"merge", "DB...", 1, -1, "db json", cmd_merge,
     "Add the runs of other databases, and complete those that came in part", "imslab merge shard-*.db --db all.db"},
    {"up", "[SCENARIO.yaml]", 0, 1, "scheme engine set seed name lab out db json", cmd_up,
     "Start a lab that stays up, with the UE registered and in a call", "imslab up --scheme fim"},
    {"exec", "NODE [--] [COMMAND...]", 1, 1, "lab", cmd_exec,
     "Run a command, or a shell, inside a node of that lab", "imslab exec ue -- ping -c 3 fd00::5"},
    {"handover", "[NETWORK]", 0, 1, "lab json", cmd_handover,
     "Move that lab's UE to the next network, or to the one named", "imslab handover"},
    {"step", "STEP...", 1, -1, "lab json", cmd_step,
     "Play steps of a timeline in that lab", "imslab step set loss.access2=5%"},
    {"capture", "", 0, 0, "decrypt lab", cmd_capture,
     "Stream that lab's packets as pcapng", "imslab capture --decrypt | wireshark -k -i -"},
    {"down", "", 0, 0, "lab db json", cmd_down, "End that lab, and store it as a run", "imslab down"},
    {"serve", "", 0, 0, "listen compile sheets max-disk jobs out db", cmd_serve, "Serve the dashboard",
     "imslab serve --listen 0.0.0.0:8080"},
    {"params", "[WORD]", 0, 1, "scheme markdown json", cmd_params,
     "List the parameters, or those whose name has a word", "imslab params delay"},
    {"example", "[FILE]", 0, 1, "", cmd_example,
     "List the built-in example files, or print one to copy and change",
     "imslab example lossy.yaml > mine.yaml"},
    {"doctor", "", 0, 0, "json", cmd_doctor,
     "Try what a lab needs on this host, and measure its timing error", "imslab doctor"},
    {0},
};
/* clang-format on */

static const struct command *find(const char *name, struct error *err)
{
    struct guess guess = {.typed = name};
    for (const struct command *c = commands; c->name; c++) {
        if (str_eq(c->name, name))
            return c;
        guess_offer(&guess, c->name);
    }
    fail(err, "unknown command '%.40s'.%s 'imslab --help' lists the commands.", name, guess.hint);
    return NULL;
}

static int dispatch(char **words)
{
    struct error err;
    struct args args;
    bool help = str_eq(words[0], "help") || str_eq(words[0], "--help") || str_eq(words[0], "-h");
    if (!words[0] || (help && !words[1])) {
        help_overview(help ? stdout : stderr);
        return help ? EXIT_DONE : EXIT_INPUT;
    }
    if (str_eq(words[0], "--version"))
        return printf("imslab %s\n", IMSLAB_VERSION) < 0;
    if (str_eq(words[0], "lab") && words[1])
        worker_run(json_loadf(stdin, 0, NULL));
    const struct command *command = find(words[help], &err);
    if (!command)
        return complain(&err, EXIT_INPUT);
    int status =
        args_parse(&args, command, words + 1 + help, &err) && !help ? complain(&err, EXIT_INPUT) : EXIT_DONE;
    if (!status && (help || arg(&args, "help")))
        help_command(command);
    else if (!status)
        status = command->run(&args);
    args_free(&args);
    return status;
}

int main(int argc, char **argv)
{
    signal(SIGPIPE, SIG_IGN);
    crypto_ignore_host_settings();
    schemes_init();
    worker_add_errand("model", model_errand);
    worker_add_errand("check", check_errand);
    worker_add_errand("search", search_errand);
    int status = dispatch(proc_init(argc, argv) + 1);
    if ((fflush(stdout) || ferror(stdout)) && errno != EPIPE) {
        perror("imslab: cannot write the output");
        return EXIT_FAILED;
    }
    return status;
}

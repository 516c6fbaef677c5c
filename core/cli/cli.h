/* The command line: what the commands share. Each returns an enum exit_status. */
#pragma once

#include "core/run/plan.h"
#include "core/run/worker.h"

/* The words after the command, sorted into options and operands. */
struct args {
    const struct command *command;
    json_t *options;  /* name to the list of its values */
    json_t *operands; /* strings */
    char **program;   /* what follows the node of exec; NULL if nothing does */
};

struct command {
    const char *name, *operands;
    int least, most;     /* operands; -1 is any number */
    const char *options; /* their names, separated by spaces */
    int (*run)(const struct args *args);
    const char *summary, *example;
};

extern const struct command commands[];

/* Returns 0, or -1 with a message. Call args_free either way. */
int args_parse(struct args *args, const struct command *command, char **words, struct error *err);
void args_free(struct args *args);
/* The last value given, or NULL. A switch has "". */
const char *arg(const struct args *args, const char *option);
const char *arg_operand(const struct args *args, size_t index);
/* Leaves *value alone if the option is absent. */
int arg_int(const struct args *args, const char *option, int min, int max, int *value, struct error *err);
/* The same for --time. */
int arg_search_time(const struct args *args, double *ms, struct error *err);
void help_overview(FILE *out);
void help_command(const struct command *command);

/* Prints the message on standard error and returns status. */
int complain(const struct error *err, int status);
/* Redraws a terminal's progress bar, on standard error. share is from 0 to 1. */
void print_bar(double share, const char *text);
/* Prints a value on standard output and releases it. */
void print_json(json_t *value);
/* The scenario file, --scheme, --set, --seed, --repeat, --name and --vary. */
int args_plan(const struct args *args, const char *file, struct plan *plan, struct error *err);
/* --db, --out, --jobs, --retries, --shard and --fresh; then runs the batch, with progress and Ctrl-C. It
 * reports errors and failed runs. The caller closes b->store. */
int args_run_batch(const struct args *args, struct batch *b);
/* For a command that adds no run: it makes no database, and refuses a --db that is not there. */
struct store *args_store(const struct args *args, struct error *err);
/* Opens the store and finds the run in the first operand, or reports why not. */
json_t *args_stored_run(const struct args *args);
/* A scheme's title, or the name itself if this build has no such scheme. */
const char *title_of(const char *name);
/* Why a handover has no time. */
const char *outcome_words(const json_t *handover);
/* The result rows of runs, and a run in full. */
void print_runs(const json_t *runs);
void print_summary(const json_t *summary); /* of runs_compare */
void print_run(const json_t *run);

/* What a worker does for these commands when a scheme's code may not run in their own process. */
errand_fn model_errand;

int cmd_run(const struct args *args);
int cmd_rerun(const struct args *args);
int cmd_sweep(const struct args *args);
int cmd_reproduce(const struct args *args);
int cmd_explore(const struct args *args);
int cmd_check(const struct args *args);
int cmd_model(const struct args *args);
int cmd_list(const struct args *args);
int cmd_show(const struct args *args);
int cmd_flow(const struct args *args);
int cmd_label(const struct args *args);
int cmd_rm(const struct args *args);
int cmd_export(const struct args *args);
int cmd_merge(const struct args *args);
int cmd_up(const struct args *args);
int cmd_exec(const struct args *args);
int cmd_handover(const struct args *args);
int cmd_step(const struct args *args);
int cmd_capture(const struct args *args);
int cmd_down(const struct args *args);
int cmd_serve(const struct args *args);
int cmd_params(const struct args *args);
int cmd_example(const struct args *args);
int cmd_doctor(const struct args *args);

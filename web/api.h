/* The handlers of the routes in docs/api.md. */
#pragma once

#include "core/run/plan.h"
#include "web/http.h"

/* Checks and queues a plan, answers, and frees it. With rc it answers 400 with err instead. */
void submit_plan(struct request *r, struct plan *plan, int rc, struct error *err);
void submit_batch(struct request *r, struct batch *batch, const char *command);

/* Finds out who asks, from the header Imslab-Key. For both, false means that it has answered. */
bool request_identify(struct request *r);
/* What has an owner, a run or a job, is changed only by that student or the teacher. */
bool request_may_change(struct request *r, const json_t *owned);
bool request_owns(const struct request *r, const json_t *owned);
bool is_name(const char *name);
void get_me(struct request *r);
void post_students(struct request *r);
void get_students(struct request *r);

/* The sheet that the route names, as this student gets it, and its model answers. NULL means that it has
 * answered. */
json_t *request_sheet(struct request *r, const char *student);
json_t *request_answers(struct request *r, const json_t *sheet);
bool request_names_question(const struct request *r, const json_t *sheet);
/* Changes and saves a student's work on that sheet, and answers. */
void request_change_work(struct request *r, const char *student,
                         void (*change)(json_t *work, const json_t *arg), const json_t *arg);
void get_work(struct request *r);
void patch_work(struct request *r);
void post_hand_in(struct request *r);
void get_class(struct request *r);
void patch_marks(struct request *r);
void get_marks(struct request *r);
void get_glossary(struct request *r);
void get_sheets(struct request *r);
void patch_sheet(struct request *r);
void get_answers(struct request *r);

/* Starts a plan that may bring code if this server runs any. */
void request_plan(const struct request *r, struct plan *plan);
/* Work that is done at once, on one CPU, waits for its turn. False means that it has answered. */
bool request_await_cpu(struct request *r);
void request_leave_cpu(void);
bool request_compile(struct request *r);
void get_sources(struct request *r);
void post_compile(struct request *r);
/* A new page of the verdict on the plan's first scheme, or NULL. */
json_t *check_in_turn(const struct plan *plan, bool quick, struct error *err);
void post_check(struct request *r);

void post_preview(struct request *r);
void get_runs(struct request *r);
void post_runs(struct request *r);
void get_run(struct request *r);
void patch_run(struct request *r);
void delete_run(struct request *r);
void post_rerun(struct request *r);
void get_flow(struct request *r);
void get_audio(struct request *r);
void get_capture(struct request *r);
void get_chart(struct request *r);
void get_export(struct request *r);
void get_summary(struct request *r);

void get_experiments(struct request *r);
void get_experiment(struct request *r);
void post_experiment(struct request *r);
void get_claims(struct request *r);

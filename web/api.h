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
void get_me(struct request *r);
void post_students(struct request *r);
void get_students(struct request *r);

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

void get_experiments(struct request *r);
void get_experiment(struct request *r);
void post_experiment(struct request *r);
void get_claims(struct request *r);

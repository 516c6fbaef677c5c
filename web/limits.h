/* How much work one request may ask for. */
#pragma once

#include "core/run/batch.h"

enum { JOB_MAX_RUNS = 200, JOB_MAX_USERS = 2000, JOB_MAX_LAB_MINUTES = 30, JOB_MAX_PACKETS = 5000000 };
enum { PREVIEW_MAX_RUNS = 12, PREVIEW_MAX_PACKETS = 100000 };

int limit_job(const struct batch *b, struct error *err);
int limit_preview(const struct batch *b, struct error *err);
/* Roughly what its runs will take on disk. */
double batch_bytes(const struct batch *b);
bool batch_is_virtual(const struct batch *b);

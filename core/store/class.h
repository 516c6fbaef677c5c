/* What the dashboard keeps beside the runs: students, their work, withheld answers and jobs. */
#pragma once

#include "core/store/store.h"

enum {
    NAME_MAX_LETTERS = 60,
    NAME_MAX_BYTES = 4 * NAME_MAX_LETTERS,
    STUDENTS_MAX = 1000,
    JOBS_STORED = 10000
};

/* Returns 1 if the name is taken. */
int student_add(struct store *s, const char *name, const char *key, struct error *err);
/* The name that has this key, or "". */
char *student_name(struct store *s, const char *key, char out[NAME_MAX_BYTES + 1]);
/* A new array of names and keys. */
json_t *student_list(struct store *s);

/* What a student has done on a sheet, as docs/api.md describes it. A new object, also if there is nothing
 * yet. */
json_t *work_get(struct store *s, const char *sheet, const char *student);
int work_save(struct store *s, const char *sheet, const json_t *work, struct error *err);
/* A new array with the work of every student, and of everyone else who has handed in any sheet. */
json_t *work_list(struct store *s, const char *sheet);

bool sheet_is_withheld(struct store *s, const char *sheet);
int sheet_withhold(struct store *s, const char *sheet, bool withheld, struct error *err);

/* Returns an id that this database has never given, or -1. Only the last JOBS_STORED stay. */
int job_add(struct store *s, struct error *err);
int job_save(struct store *s, const json_t *job, struct error *err);
/* A new array of up to count jobs as last saved, from this id downwards. */
json_t *job_list(struct store *s, int newest, int count);

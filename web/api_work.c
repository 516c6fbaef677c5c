/* The routes by which a student's answers are kept, and handed in. */
#include <ctype.h>
#include <pthread.h>
#include <time.h>

#include "web/api.h"
#include "web/limits.h"

enum { ANSWER_MAX_BYTES = 16000, HANDED_IN_RUNS = 200, CHECKED_SCHEMES = 3 };

void request_change_work(struct request *r, const char *student,
                         void (*change)(json_t *work, const json_t *arg), const json_t *arg)
{
    static pthread_mutex_t changing = PTHREAD_MUTEX_INITIALIZER;
    struct error err;
    pthread_mutex_lock(&changing);
    json_t *work = work_get(r->store, r->name, student);
    if (work)
        change(work, arg);
    int rc = work ? work_save(r->store, r->name, work, &err) : fail(&err, "the database cannot be read.");
    pthread_mutex_unlock(&changing);
    if (rc)
        reply_error(r, 507, "%s", err.text);
    else
        reply_json(r, 200, json_pack("{sO?}", "handed_in_at", json_at(work, "handed_in.at")));
    json_decref(work);
}

/* NULL means that it has answered. */
static json_t *own_sheet(struct request *r)
{
    if (!*r->student)
        reply_error(r, 403, "give your name first: the server keeps the work of named students.");
    return r->answered ? NULL : request_sheet(r, r->student);
}

void get_work(struct request *r)
{
    json_decref(own_sheet(r));
    if (r->answered)
        return;
    json_t *work = work_get(r->store, r->name, r->student);
    reply_json(r, 200,
               json_pack("{sO? sO?}", "answers", json_at(work, "answers"), "handed_in_at",
                         json_at(work, "handed_in.at")));
    json_decref(work);
}

static void set_answer(json_t *work, const json_t *body)
{
    json_t *answers = json_at(work, "answers");
    size_t number = (size_t)json_int(body, "question");
    while (json_array_size(answers) < number)
        json_array_append_new(answers, json_string(""));
    json_array_set(answers, number - 1, json_at(body, "answer"));
}

bool request_names_question(const struct request *r, const json_t *sheet)
{
    return json_int(r->body, "question") >= 1 &&
           json_int(r->body, "question") <= (int64_t)json_array_size(json_at(sheet, "questions"));
}

void patch_work(struct request *r)
{
    json_t *sheet = own_sheet(r), *answer = json_at(r->body, "answer");
    if (sheet && (!request_names_question(r, sheet) || !json_is_string(answer) ||
                  json_string_length(answer) > ANSWER_MAX_BYTES))
        reply_error(r, 400, "allowed is {\"question\": NUMBER, \"answer\": TEXT}, with up to %d bytes.",
                    ANSWER_MAX_BYTES);
    else if (sheet)
        request_change_work(r, r->student, set_answer, r->body);
    json_decref(sheet);
}

/* The first number in a text, in ms if its unit is s. 1,052 and 1 052 are one number, and 1,5 is 1.5. */
static double first_number(const char *text)
{
    char digits[32] = "";
    const char *at = text;
    while (*at && (!isdigit((unsigned char)*at) || (at > text && isalnum((unsigned char)at[-1]))))
        at++;
    for (size_t len = 0; len < sizeof digits - 1; at++) {
        size_t following = *at ? strspn(at + 1, "0123456789") : 0;
        if ((*at == ',' || *at == ' ') && following == 3)
            continue;
        if (!isdigit((unsigned char)*at) && !((*at == '.' || *at == ',') && following))
            break;
        digits[len++] = *at == ',' ? '.' : *at;
    }
    at += strspn(at, " ");
    bool seconds = str_starts(at, "sec") || (*at == 's' && !isalpha((unsigned char)at[1]));
    return *digits ? strtod(digits, NULL) * (seconds ? 1000 : 1) : NAN;
}

/* A mark was for the answer that it saw, so it goes if that changes. */
static void hand_in(json_t *work, const json_t *given)
{
    json_t *handed = json_deep_copy(given), *marks = json_object(), *model;
    char key[16];
    size_t i;
    if (!json_at(handed, "answers"))
        json_object_set_new(handed, "answers", json_deep_copy(json_at(work, "answers")));
    json_array_foreach (json_at(handed, "model"), i, model) {
        json_t *answer = json_array_get(json_at(handed, "answers"), i);
        double figure = json_num(model, "figure"),
               said = json_is_string(answer) ? first_number(json_string_value(answer)) : NAN;
        format(key, sizeof key, "%zu", i + 1);
        if (!isnan(figure))
            json_object_set_new(marks, key,
                                json_integer(fabs(said - figure) <= MAX(0.5, fabs(figure) * 0.005)));
        if (!json_equal(answer, json_array_get(json_at(work, "handed_in.answers"), i)))
            json_object_del(json_at(work, "marks"), key);
    }
    json_object_update_new(handed, json_pack("{so sI}", "automatic", marks, "at", (json_int_t)time(NULL)));
    json_object_set_new(work, "handed_in", handed);
}

static bool is_of_sheet(const json_t *run, const json_t *sheet)
{
    bool found = json_at(run, "scheme_file");
    const json_t *item;
    size_t i;
    for (int k = 0; k < 2; k++)
        json_array_foreach (json_at(sheet, k ? "questions" : "steps"), i, item)
            found |= json_at(item, "load") && str_eq(json_text(item, "load.name"), json_text(run, "name"));
    return found;
}

/* A question may set one of the delays itself, so one is enough. */
static bool has_own_delays(const json_t *run, const json_t *sheet)
{
    bool has = !json_object_size(json_at(sheet, "own"));
    const char *key;
    json_t *value;
    json_object_foreach (json_at(sheet, "own"), key, value)
        has |= json_number_value(json_object_get(json_at(run, "changed"), key)) == json_number_value(value);
    return has;
}

/* What the teacher's table needs of a run. stamp tells it from every other. */
static json_t *run_record(const json_t *run, const json_t *sheet, const char *student)
{
    const char *owner = json_text(run, "owner");
    json_t *problem = *json_text(run, "problem")                  ? json_lossy(json_text(run, "problem"))
                      : *owner && strcasecmp(owner, student) != 0 ? json_sprintf("was made by %s", owner)
                      : !is_of_sheet(run, sheet)                  ? json_string("is not from this sheet")
                      : !has_own_delays(run, sheet) ? json_string("lacks the student's own delays")
                                                    : json_null();
    return json_pack("{sI ss so so}", "id", (json_int_t)json_int(run, "id"), "scheme",
                     json_text(run, "scheme"), "problem", problem, "stamp",
                     json_sprintf("%lld %.3f", (long long)json_int(run, "id"), json_num(run, "created_at")));
}

/* A quick check of the newest version of each of the student's own schemes. */
static json_t *verdicts_on(struct request *r, const json_t *runs)
{
    json_t *verdicts = json_object();
    struct error err;
    for (size_t i = json_array_size(runs); i-- && json_object_size(verdicts) < CHECKED_SCHEMES;) {
        const json_t *run = json_array_get(runs, i);
        struct plan plan;
        if (!json_at(run, "scheme_file") || json_object_get(verdicts, json_text(run, "scheme")))
            continue;
        request_plan(r, &plan);
        json_t *page = plan_from_run(&plan, run, &err) ? NULL : check_in_turn(&plan, true, &err),
               *broken = json_array(), *violation;
        size_t k;
        json_array_foreach (json_at(page, "violations"), k, violation)
            json_array_append(broken, json_at(violation, "rule"));
        json_object_set_new(
            verdicts, json_text(run, "scheme"),
            json_pack("{so so}", "broken", broken, "error", json_lossy(page ? NULL : err.text)));
        json_decref(page);
        plan_free(&plan);
    }
    return verdicts;
}

/* A new array of the student's stored runs that the body lists. NULL means that it has answered. */
static json_t *listed_own_runs(struct request *r)
{
    json_t *runs = json_array(), *id;
    struct error err;
    char text[24];
    size_t i;
    json_array_foreach (json_at(r->body, "runs"), i, id) {
        json_t *run = store_lookup(r->store, format(text, sizeof text, "%lld", json_integer_value(id)), &err);
        if (json_array_append_new(runs, run) || !str_eq(json_text(run, "owner"), r->student)) {
            reply_error(r, 400, "you have no run %s.", text);
            json_decref(runs);
            return NULL;
        }
    }
    return runs;
}

/* A file gets a row of its own if the name has other work already, so that nothing is replaced unseen. */
static char *row_for_file(struct request *r, const char *student)
{
    json_t *work = work_get(r->store, r->name, student);
    bool taken =
        json_at(work, "handed_in") && !json_equal(json_at(work, "handed_in.file"), json_at(r->body, "file"));
    json_decref(work);
    return taken ? xprintf("%s (%s)", student, json_text(r->body, "file")) : xstrdup(student);
}

static bool is_a_file(const json_t *body)
{
    const json_t *answer;
    size_t i;
    json_array_foreach (json_at(body, "answers"), i, answer)
        if (!json_is_string(answer))
            return false;
    return is_name(json_text(body, "student")) && json_is_array(json_at(body, "answers")) &&
           json_string_length(json_at(body, "file")) < 256;
}

/* given has the hand-in's other keys. It takes that over. */
static void keep_hand_in(struct request *r, const json_t *sheet, const char *student, const json_t *runs,
                         json_t *given)
{
    json_t *model = request_answers(r, sheet), *records = json_array(), *run;
    size_t i;
    json_array_foreach (runs, i, run)
        json_array_append_new(records, run_record(run, sheet, student));
    json_object_update_new(given, json_pack("{so* so}", "model", model, "runs", records));
    char *row = json_at(given, "file") ? row_for_file(r, student) : xstrdup(student);
    if (model)
        request_change_work(r, row, hand_in, given);
    free(row);
    json_decref(given);
}

/* A student hands in what the server has. */
static void hand_in_own_work(struct request *r)
{
    json_t *sheet = own_sheet(r), *runs = sheet ? listed_own_runs(r) : NULL;
    if (runs)
        keep_hand_in(r, sheet, r->student, runs, json_pack("{so}", "verdicts", verdicts_on(r, runs)));
    json_decref(runs);
    json_decref(sheet);
}

/* The teacher adds a file, whose runs the page has made again. */
static void hand_in_file(struct request *r)
{
    const char *student = json_text(r->body, "student");
    json_t *sheet = request_sheet(r, student), *verdicts = json_at(r->body, "verdicts");
    if (sheet)
        keep_hand_in(r, sheet, student, json_at(r->body, "runs"),
                     json_pack("{sO sO so}", "file", json_at(r->body, "file"), "answers",
                               json_at(r->body, "answers"), "verdicts",
                               json_is_object(verdicts) ? json_incref(verdicts) : json_object()));
    json_decref(sheet);
}

void post_hand_in(struct request *r)
{
    bool file = json_at(r->body, "file");
    if (file && !r->teacher)
        reply_error(r, 403, "only the teacher can add a file.");
    else if (!json_is_array(json_at(r->body, "runs")) ||
             json_array_size(json_at(r->body, "runs")) > HANDED_IN_RUNS || (file && !is_a_file(r->body)))
        reply_error(r, 400, "a hand-in has up to %d runs, and a file also a student's name and answers.",
                    HANDED_IN_RUNS);
    else
        (file ? hand_in_file : hand_in_own_work)(r);
}

/* The routes about who asks. A student's name belongs to whoever has its key. */

#include "core/base/crypto.h"
#include "core/base/text.h"
#include "web/api.h"

#define TEACHER "Teacher"

enum { KEY_BYTES = 6 };

bool request_identify(struct request *r)
{
    const char *key = request_header(r, "Imslab-Key");
    if (!key || !*key)
        return true;
    r->teacher = strlen(key) == strlen(r->teacher_key) && crypto_equal(key, r->teacher_key, strlen(key));
    if (r->teacher)
        COPY(r->student, TEACHER);
    else if (request_store(r) && !*student_name(r->store, key, r->student))
        reply_error(r, 401,
                    "nobody here has that key. The teacher can look up a student's, and has a new one at "
                    "each start of the server.");
    return !r->answered;
}

bool request_owns(const struct request *r, const json_t *owned)
{
    const char *owner = json_text(owned, "owner");
    return !*owner || r->teacher || str_eq(owner, r->student);
}

bool request_may_change(struct request *r, const json_t *owned)
{
    if (!request_owns(r, owned))
        reply_error(r, 403, "that belongs to %s. Only its owner or the teacher can change it.",
                    json_text(owned, "owner"));
    return !r->answered;
}

void get_me(struct request *r)
{
    reply_json(r, 200, json_pack("{ss sb}", "name", r->student, "teacher", r->teacher));
}

bool is_name(const char *name)
{
    int letters = 0;
    for (const char *at = name; *at; at++)
        letters += (*at & 0xc0) != 0x80;
    return letters && letters <= NAME_MAX_LETTERS && !text_has_controls(name) && !strchr(name, 0x7f);
}

void post_students(struct request *r)
{
    uint8_t random[KEY_BYTES];
    char key[2 * KEY_BYTES + 1], *copy = xstrdup(json_text(r->body, "name")), *name = text_trim(copy);
    struct error err;
    crypto_random(random, sizeof random);
    hex_encode(random, sizeof random, key);
    if (!is_name(name) || json_object_size(r->body) > 1) {
        reply_error(r, 400, "allowed is {\"name\": TEXT}, one line of 1 to %d characters.", NAME_MAX_LETTERS);
    } else if (request_store(r)) {
        int rc = strcasecmp(name, TEACHER) ? student_add(r->store, name, key, &err) : 1;
        if (rc > 0)
            reply_error(r, 409, "the name %s is taken. Add to it, or give its key if it is yours.", name);
        else if (rc)
            reply_error(r, 507, "%s", err.text);
        else
            reply_json(r, 201, json_pack("{ss ss}", "name", name, "key", key));
    }
    free(copy);
}

void get_students(struct request *r)
{
    if (!r->teacher)
        reply_error(r, 403, "only the teacher can list the students.");
    else if (request_store(r))
        reply_json(r, 200, json_pack("{so}", "students", student_list(r->store)));
}

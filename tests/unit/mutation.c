/* Seeded mutations of each fuzz target's sample. The sanitizers are the judges. */
#include "tests/unit/unit.h"

#include "core/base/stats.h"
#include "roles/proto/sip/sdp.h"
#include "tests/fuzz/targets.h"

enum { ROUNDS = 3000 };

static void mutate(struct buf *b, struct rng *rng)
{
    static const char marks[] = "\0\xff\x80\"<>;,=: \r\n[]{}-9\\";
    if (!b->len)
        return;
    size_t at = rng_next(rng) % b->len, from = rng_next(rng) % b->len,
           span = rng_next(rng) % MIN(12, b->len - MAX(at, from));
    switch (rng_next(rng) % 8) {
    case 0:
        b->len = at + 1;
        break;
    case 1:
        memmove(b->data + at, b->data + from, span);
        break;
    case 2:
        memmove(b->data + at, b->data + at + span / 2, b->len - at - span / 2);
        b->len -= span / 2;
        break;
    case 3:
    case 4:
        b->data[at] = marks[from % (sizeof marks - 1)];
        break;
    default:
        b->data[at] = (char)(b->data[at] ^ 1 << from % 8);
    }
}

TEST(a_format_that_is_no_token_is_refused_before_the_library_sees_it)
{
    static const char *const lines[] = {"m=audio 4000 X \"", "m=audio 4000 X a/b", "m=a 4e 4/v",
                                        " m=audio 4000 X;y 0", "m=audio 4000 RTP/AVP 0"};
    for (int i = 0; i < ARRAY_LEN(lines); i++) {
        char body[200];
        format(body, sizeof body, "v=0\r\no=- 1 1 IN IP6 x\r\ns=-\r\nc=IN IP6 ::1\r\nt=0 0\r\n%s\r\n",
               lines[i]);
        assert_int_equal(sdp_read(&(struct sip_msg){.body = body}, &(struct sdp){0}),
                         i == ARRAY_LEN(lines) - 1);
    }
}

TEST(no_mutation_of_a_valid_input_upsets_a_parser)
{
    for (const struct fuzz_target *t = fuzz_targets; t->name; t++) {
        struct rng rng = rng_new(1, t->name);
        for (int round = 0; round < ROUNDS; round++) {
            struct buf input = {0};
            t->sample(&input);
            assert_true(input.len > 0);
            for (int i = round % 5; i > 0; i--)
                mutate(&input, &rng);
            uint8_t *exact = memcpy(xrealloc(NULL, input.len), input.data, input.len);
            t->run(exact, input.len);
            free(exact);
            buf_free(&input);
        }
    }
}

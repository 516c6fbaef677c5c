/* The parameters that scheme files add to a scenario. They stay out of the common table, as two students may
 * give one name different meanings. */
#include "core/base/text.h"
#include "core/params/scenario.h"

int sc_count(const struct scenario *sc)
{
    return params_count() + sc->own_count;
}

const struct param *sc_param(const struct scenario *sc, int index)
{
    return index < params_count() ? params_at(index) : sc->own[index - params_count()];
}

int sc_index(const struct scenario *sc, const char *name, struct error *err)
{
    struct guess guess = {.typed = name};
    for (int i = 0; i < sc->own_count; i++) {
        if (text_alike(name, sc->own[i]->name))
            return params_count() + i;
        guess_offer(&guess, sc->own[i]->name);
    }
    int index = params_index(name, err);
    return index < 0 && *guess.hint ? fail(err, "unknown parameter '%.80s'.%s", name, guess.hint) : index;
}

static bool mean_the_same(const struct param *a, const struct param *b)
{
    return a->type == b->type && a->min == b->min && a->max == b->max && a->initial == b->initial &&
           (a->type != PARAM_CHOICE || str_eq(a->choices, b->choices));
}

int scenario_add_params(struct scenario *sc, const struct param *table, struct error *err)
{
    for (const struct param *p = table; p && p->name; p++) {
        int index = sc_index(sc, p->name, NULL);
        if (index >= 0 && !mean_the_same(p, sc_param(sc, index)))
            return fail(err, "the parameter's name %s is taken. Start yours with your scheme's name.",
                        p->name);
        if (index >= 0)
            continue;
        if (sc->own_count == MAX_OWN_PARAMS)
            return fail(err, "the scheme files have more than the limit of %d parameters.", MAX_OWN_PARAMS);
        sc->values[sc_count(sc)] = p->initial;
        sc->own[sc->own_count++] = p;
    }
    return 0;
}

void scenario_keep_params(struct scenario *sc, const struct param *table)
{
    int first = params_count(), count = sc->own_count;
    sc->own_count = 0;
    for (int from = first; from < first + count; from++) {
        const struct param *p = table;
        while (p && p->name && !str_eq(p->name, sc->own[from - first]->name))
            p++;
        char *text = sc->texts[from];
        bool given = sc->given[from];
        sc->texts[from] = NULL;
        sc->given[from] = false;
        if (!p || !p->name) {
            free(text);
            continue;
        }
        int to = sc_count(sc);
        sc->values[to] = sc->values[from];
        sc->texts[to] = text;
        sc->given[to] = given;
        sc->own[sc->own_count++] = p;
    }
}

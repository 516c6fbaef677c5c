#include "roles/schemes/scheme.h"

#include "core/base/text.h"

#define SCHEME(x) extern const struct scheme scheme_##x;
#include "roles/schemes/list.h"
#undef SCHEME

#define SCHEME(x) &scheme_##x,
const struct scheme *const schemes[] = {
#include "roles/schemes/list.h"
    NULL};

_Static_assert(ARRAY_LEN(schemes) <= MAX_SCHEMES + 1, "raise MAX_SCHEMES");

void schemes_init(void)
{
    for (int i = 0; schemes[i]; i++)
        params_register(schemes[i]->params);
}

const struct scheme *scheme_find(const char *name, struct error *err)
{
    struct guess guess = {.typed = name};
    struct buf names = {0};
    for (int i = 0; schemes[i]; i++)
        if (text_alike(name, schemes[i]->name))
            return schemes[i];
    for (int i = 0; schemes[i]; i++) {
        guess_offer(&guess, schemes[i]->name);
        buf_printf(&names, ", %s", schemes[i]->name);
    }
    fail(err, "unknown scheme '%.40s'.%s Allowed: all%s, or the path of a file that ends in .c.", name,
         guess.hint, names.data);
    buf_free(&names);
    return NULL;
}

enum access_method access_method(const struct scheme *scheme, const struct scenario *sc)
{
    enum access_method chosen = sc_int(sc, "access.auth");
    if (!scheme->tunnel_is_local || (chosen != ACCESS_OPEN && chosen != ACCESS_EAP_TLS))
        return chosen;
    return scheme->tunnel_is_local(sc) ? ACCESS_LOCAL_TLS : ACCESS_EAP_TLS;
}

double path_registration(const struct paths *p)
{
    return sc_num(p->sc, "card.time") + 4 * p->p2 + 4 * p->c2 +
           (sc_int(p->sc, "ims.second_uar") ? 8 : 6) * p->h;
}

double path_fall_back(const struct paths *p)
{
    return 2 * p->a + path_registration(p) + (p->call ? 3 * p->C : 0);
}

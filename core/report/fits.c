/* Arithmetic on the FIM paper's published disruptions: which forms they fit. It touches no verdict. */
#include <fnmatch.h>

#include "core/report/claims.h"

enum { POINTS = 21, HOP_MS = 10 };

#define AGAINST_CN "fim-10[abc]"
#define FAR_PCSCF "fim-@(8b|10b|10d|11b|11e)"

/* One place on one figure. */
struct point {
    const char *experiment, *fim_claim;
    double x, ims, mip, fim;
};

static bool is_of(const struct point *p, const char *experiments)
{
    return !fnmatch(experiments, p->experiment, FNM_EXTMATCH);
}

/* The claims come in threes: IMS, MIP-IMS and FIM. */
static bool read_points(const json_t *claims, struct point points[POINTS])
{
    bool any_run = false;
    for (size_t i = 0; i < 3 * (size_t)POINTS; i++) {
        const json_t *claim = json_array_get(claims, i);
        struct point *p = &points[i / 3];
        p->experiment = json_text(claim, "experiment");
        p->fim_claim = json_text(claim, "id");
        p->x = strtod(json_text(claim, "x"), NULL);
        *(i % 3 == 0   ? &p->ims
          : i % 3 == 1 ? &p->mip
                       : &p->fim) = strtod(json_text(claim, "published"), NULL);
        any_run |= !str_eq(json_text(claim, "verdict"), "not-run");
    }
    return any_run;
}

/* Equation 12 with only the figure's own delay varied, 10 ms from P- to S-CSCF, and 4 ms to the HSS. */
static double equation_12(const struct point *p, double to_cn)
{
    double hops = HOP_MS * (p->x - 1), a = is_of(p, "fim-@(8*|9)") ? p->x : 10,
           p2 = is_of(p, "fim-10d") ? p->x : 16;
    a += is_of(p, "fim-11[abc]") ? hops : 0;
    to_cn = is_of(p, AGAINST_CN) ? p->x : to_cn + (is_of(p, "fim-11[def]") ? hops : 0);
    return 2 * a + 4 * p2 + 4 * 10 + 6 * 4 + 8 * to_cn;
}

static int within_10_percent(const struct point *points, double to_cn)
{
    int count = 0;
    for (const struct point *p = points; p < points + POINTS; p++)
        count += fabs(equation_12(p, to_cn) / p->ims - 1) <= 0.1;
    return count;
}

json_t *claims_fits(const json_t *claims)
{
    struct point points[POINTS];
    struct buf below = {0};
    int against = 0, exact = 0, sums = 0, exact_sums = 0, far = 0, mip_ratio = 0, fim_ratio = 0, best = 1;
    if (!read_points(claims, points))
        return json_array();
    for (int to_cn = 1; to_cn <= 128; to_cn++)
        best = within_10_percent(points, to_cn) > within_10_percent(points, best) ? to_cn : best;
    for (const struct point *p = points; p < points + POINTS; p++) {
        against += is_of(p, AGAINST_CN);
        exact += is_of(p, AGAINST_CN) && p->ims == equation_12(p, 0);
        sums += is_of(p, "fim-10[ac]");
        exact_sums += is_of(p, "fim-10[ac]") && p->mip == p->ims + 2 * p->x + 30;
        far += is_of(p, FAR_PCSCF);
        mip_ratio += is_of(p, FAR_PCSCF) && fabs(p->mip / p->ims - 1.3) < 0.005;
        fim_ratio += is_of(p, FAR_PCSCF) && fabs(p->fim / p->ims - 0.5) < 0.0005;
        if (p->fim < (is_of(p, AGAINST_CN) ? 3 * p->x : is_of(p, "fim-@(8*|9)") ? 2 * p->x : 0))
            buf_printf(&below, "%s%s", below.len ? ", " : "", p->fim_claim);
    }
    json_t *lines = json_pack(
        "[s o o o o o o]",
        "This is arithmetic on the 63 published disruptions. It says what the numbers fit, and nothing of "
        "how they were made. The forms "
        "for MIP-IMS and FIM were chosen after seeing every point. It changes no default and no verdict.",
        json_sprintf("IMS against the delay to the CN: equation 12 exactly, at %d of %d points, with 10 ms "
                     "from P- to S-CSCF and 4 ms to the HSS.",
                     exact, against),
        json_sprintf("IMS everywhere: with %d ms from the UE to the CN, %d of %d points lie within 10%% of "
                     "equation 12. With the stated 128 ms, %d do. "
                     "In figure 8 the far end would then be nearer than the access router.",
                     best, within_10_percent(points, best), POINTS, within_10_percent(points, 128)),
        json_sprintf("MIP-IMS with the same or a near P-CSCF, against the delay C to the CN: IMS + 2C + 30 "
                     "ms exactly, at %d of %d points. That is a full "
                     "INVITE, where equation 13 has a re-INVITE.",
                     exact_sums, sums),
        json_sprintf("MIP-IMS with a far P-CSCF: 1.30 times IMS, at %d of %d points.", mip_ratio, far),
        json_sprintf("FIM with a far P-CSCF: 0.500 times IMS, at %d of %d points.", fim_ratio, far),
        json_sprintf("No delays fit %s: each is below one term of its own equation.", buf_text(&below)));
    buf_free(&below);
    return lines;
}

/* Everything that can be said of a scenario without a lab. */
#pragma once

#include "core/model/equations.h"
#include "roles/schemes/predict.h"

/* EMSA equation 12 and its three terms, in ms, with the scenario's loss, service times and loads. */
struct authorisation {
    double transmission, processing, queuing, total;
};

/* NAN for a scheme that the paper does not treat. */
struct authorisation model_authorisation(const struct scheme *scheme, const struct paths *p);
/* A new object with schemes (for the first move) and equations. schemes ends with NULL. */
json_t *model_json(const struct scheme *const *list, const struct scenario *sc);

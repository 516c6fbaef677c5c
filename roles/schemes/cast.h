/* The role that each node plays under a scheme. */
#pragma once

#include "roles/schemes/scheme.h"

/* A node that lacks only its host and its clock. It borrows the arguments. */
struct node cast_node(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                      int index);
/* Roles start in rising order of this, because a Diameter client must find its server listening. */
int cast_order(enum node_kind kind);
/* Loads what every lab would, before a fork. */
void cast_preload(void);
/* Makes what one lab's roles are given beforehand: the certificates. */
void cast_provision(const struct scheme *scheme, const struct scenario *sc, nsec date);

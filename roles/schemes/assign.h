/* The role that each node plays under a scheme. */
#pragma once

#include "roles/schemes/scheme.h"

/* A node that lacks only its host and its clock. It borrows the arguments. */
struct node role_assign(const struct scheme *scheme, const struct scenario *sc, const struct topo *t,
                        int index);
/* Roles start in rising order of this, because a Diameter client must find its server listening. */
int role_start_order(enum node_kind kind);
/* Loads what every lab would, before a fork. */
void roles_preload(void);
/* Makes what one lab's roles are given beforehand: the certificates. */
void roles_provision(const struct scheme *scheme, const struct scenario *sc, nsec date);

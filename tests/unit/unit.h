/* Every unit test registers itself, so a new file needs no list. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#undef fail /* base.h has its own */

#include "core/base/base.h"

void unit_register(const char *name, CMUnitTestFunction fn);

#define TEST(name)                                                                                           \
    static void name(void **state);                                                                          \
    static __attribute__((constructor)) void register_##name(void)                                           \
    {                                                                                                        \
        unit_register(#name, name);                                                                          \
    }                                                                                                        \
    static void name(void **state)

#define assert_contains(text, part) assert_string_equal(strstr(text, part) ? (part) : (text), part)
#define assert_near(a, b) assert_float_equal(a, b, 1e-3)

#include "tests/unit/unit.h"

#include "roles/schemes/scheme.h"

static struct CMUnitTest tests[256];
static size_t count;

void unit_register(const char *name, CMUnitTestFunction fn)
{
    tests[count++] = (struct CMUnitTest){name, fn};
}

int main(void)
{
    schemes_init();
    eap_tls_init(time_wall());
    return _cmocka_run_group_tests("unit", tests, count, NULL, NULL) != 0;
}

#include "core/cli/cli.h"
#include "web/server.h"

int cmd_serve(const struct args *args)
{
    struct error err;
    struct server_config config = {arg(args, "listen") ? arg(args, "listen") : "127.0.0.1:8080",
                                   arg(args, "db"),
                                   arg(args, "out"),
                                   .max_disk_mb = 4096,
                                   .compile = arg(args, "compile"),
                                   .sheets = arg(args, "sheets")};
    if (arg_int(args, "jobs", 1, MAX_JOBS, &config.jobs, &err) ||
        arg_int(args, "max-disk", 1, 1 << 24, &config.max_disk_mb, &err))
        return complain(&err, EXIT_INPUT);
    int status = server_run(&config, &err);
    return status ? complain(&err, status) : EXIT_DONE;
}

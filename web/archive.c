/* ZIP without compression, which every desktop opens. */
#include <zlib.h>

#include "web/http.h"

enum { ARCHIVE_MAX = 256 << 20, DOS_DATE = (2020 - 1980) << 9 | 1 << 5 | 1 };

static void little(struct buf *out, uint64_t value, int bytes)
{
    for (int i = 0; i < bytes; i++)
        buf_int(out, value >> 8 * i, 1);
}

/* The part that a local header and a directory entry share. */
static void describe(struct buf *out, const char *path, const struct buf *data)
{
    little(out, 10, 8); /* version 1.0, no flags, stored, midnight */
    little(out, DOS_DATE, 2);
    little(out, crc32(0, buf_bytes(data), (uInt)data->len), 4);
    little(out, data->len << 32 | data->len, 8);
    little(out, strlen(path), 4);
}

int archive_run(const struct files *files, const char *name, struct buf *out, struct error *err)
{
    static const char *const names[] = {
        "capture.pcapng",    "lost.pcapng",           "scenario.yaml",   "events.jsonl",
        "wireshark/esp_sa",  "wireshark/preferences", "wireshark/hosts", "wireshark/decode_as_entries",
        "wireshark/init.lua"};
    struct buf directory = {0}, data = {0};
    char path[PATH_MAX];
    int rc = 0;
    for (int i = 0; !rc && i < ARRAY_LEN(names); i++) {
        data.len = 0;
        rc = files_load(files, names[i], ARCHIVE_MAX, &data, err);
        format(path, sizeof path, "%s/%s", name, names[i]);
        buf_add(&directory, "PK\1\2\12\0", 6);
        describe(&directory, path, &data);
        buf_grow(&directory, 10);
        little(&directory, out->len, 4);
        buf_str(&directory, path);
        buf_str(out, "PK\3\4");
        describe(out, path, &data);
        buf_str(out, path);
        buf_add(out, data.data, data.len);
    }
    size_t start = out->len;
    buf_add(out, directory.data, directory.len);
    buf_add(out, "PK\5\6\0\0\0\0", 8);
    little(out, ARRAY_LEN(names) << 16 | ARRAY_LEN(names), 4);
    little(out, start << 32 | directory.len, 8);
    little(out, 0, 2);
    buf_free(&directory);
    buf_free(&data);
    return rc;
}

#include "test/fuzz/fuzz.h"

#include <limits.h>
#include <stdio.h>

void fuzz_fail(const char *what)
{
    printf("This does not hold: %s\n", what); /* standard error may be closed */
    fflush(stdout);
    abort();
}

const char *fuzz_path(const char *name)
{
    static char path[PATH_MAX];
    const char *folder = getenv("FUZZ_FOLDER");

    REQUIRE(folder != NULL);
    snprintf(path, sizeof(path), "%s/%s", folder, name);
    return path;
}

const char *fuzz_file(const char *name, const uint8_t *data, size_t size)
{
    const char *path = fuzz_path(name);
    FILE *file = fopen(path, "w");

    REQUIRE(file && fwrite(data, 1, size, file) == size && fclose(file) == 0);
    return path;
}

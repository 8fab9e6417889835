/* The configuration reader. What it accepts must mean the same when written and read again. */
#include "ctrl/common/config.h"
#include "ctrl/common/keys.h"
#include "test/fuzz/fuzz.h"

static int read_file(const char *path, struct config *config)
{
    struct pool pool = {0};
    struct error error = {{0}};
    const struct doc_node *root;
    const int status =
        doc_read_file(&pool, path, &root, &error) || config_read(root, config, &error);

    REQUIRE(!status || strstr(error.message, "spinney.yaml"));
    pool_clear(&pool);
    return status;
}

static size_t write_text(const struct config *config, char **text)
{
    size_t size;
    FILE *out = open_memstream(text, &size);

    REQUIRE(out != NULL);
    config_write(out, config);
    fclose(out);
    return size;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const char *path = fuzz_file("spinney.yaml", data, size);
    struct config config;
    struct error error;
    char *once, *twice;

    if (read_file(path, &config)) {
        keys_load(path, &config.router, &error);
        return 0;
    }
    size = write_text(&config, &once);
    REQUIRE(read_file(fuzz_file("spinney.yaml", (const uint8_t *)once, size), &config) == 0);
    write_text(&config, &twice);
    REQUIRE(strcmp(once, twice) == 0);
    free(once);
    free(twice);
    return 0;
}

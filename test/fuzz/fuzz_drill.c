/* The drill reader. The network is fixed, so that no input can name a file to be read. */
#include "ctrl/lab/drill/drill.h"
#include "test/fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    const struct drill_options options = {.topology = "config/networks/backbone.edges",
                                          .simulate = true};
    struct drill drill;
    struct error error = {{0}};

    if (drill_read(&drill, fuzz_file("drill.yaml", data, size), &options, &error))
        REQUIRE(strstr(error.message, "drill.yaml") != NULL);
    else
        REQUIRE(drill.graph != NULL);
    drill_free(&drill);
    return 0;
}

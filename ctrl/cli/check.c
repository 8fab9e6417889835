#include <sys/stat.h>

#include "ctrl/cli/cli.h"
#include "ctrl/common/config.h"
#include "ctrl/common/print.h"
#include "lib/base/id.h"

static void summarise(const char *path, const struct config *config)
{
    const struct spn_settings *router = &config->router;
    struct stat keys;

    if (stat(config->key_file, &keys) == 0 && keys.st_mode & S_IRWXO)
        program_warn("%s is open to every user; run chmod 600 on it", config->key_file);
    print_text(stdout, path);
    printf(" is sound: router %s, %s by %s on %s, %u port%s, %u key%s\n",
           id_format(router->id).text, spn_tree_name(spn_algorithm_tree(router->algorithm)),
           spn_algorithm_name(router->algorithm), config_forwarder_name(config->forwarder),
           config->port_count, config->port_count == 1 ? "" : "s", router->key_count,
           router->key_count == 1 ? "" : "s");
}

int command_check(int argc, char **argv)
{
    bool print = false;
    const struct option_spec options[] = {
        {"print", NULL, "Print the configuration as it was understood", .flag = &print}, {0}};
    const struct usage usage = {"check [FILE] [OPTION]...",
                                "Check a configuration and its key file as the daemon would.\n"
                                "FILE defaults to " CONFIG_DEFAULT_PATH ".",
                                options, .most_operands = 1};
    const int first = program_parse(&usage, argc, argv);
    const char *path = first < argc ? argv[first] : CONFIG_DEFAULT_PATH;
    struct config config;
    struct error error;

    const int failure = config_load(path, &config, &error);
    if (failure)
        return cli_failed(failure, &error);
    if (print)
        config_write(stdout, &config);
    else
        summarise(path, &config);
    return STATUS_OK;
}

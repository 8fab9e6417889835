/* `spinney health` and `spinney forget`: what is wrong anywhere, and what is meant to be so. */
#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"

enum {
    SHOWN_REMARKS = 3, /* of one kind, when there are many */
    MANY_REMARKS = 6,
};

static void print_duration(json_int_t seconds)
{
    static const struct {
        json_int_t seconds;
        const char *name;
    } units[] = {{86400, "days"}, {3600, "h"}, {60, "min"}, {1, "s"}};
    size_t unit = 0;

    while (unit + 1 < COUNT_OF(units) && seconds < 2 * units[unit].seconds)
        unit++;
    printf("%" JSON_INTEGER_FORMAT " %s", seconds / units[unit].seconds, units[unit].name);
}

static void print_finding(const char *heading, const json_t *finding)
{
    print_text(stdout, heading);
    fputs(": ", stdout);
    print_text(stdout, cli_text(finding, "text"));
    if (*cli_text(finding, "since")) {
        fputs("; since ", stdout);
        print_text(stdout, cli_text(finding, "since"));
        fputs(", ", stdout);
        print_duration(json_integer_value(json_object_get(finding, "for_s")));
        fputs(" ago", stdout);
    }
    putchar('\n');
}

/* Those of one kind stand together. */
static void print_remarks(const json_t *remarks)
{
    for (size_t first = 0, end = 0; first < json_array_size(remarks); first = end) {
        const char *kind = cli_text(json_array_get(remarks, first), "kind");

        while (end < json_array_size(remarks) &&
               strcmp(kind, cli_text(json_array_get(remarks, end), "kind")) == 0)
            end++;

        const size_t shown = end - first < MANY_REMARKS ? end - first : SHOWN_REMARKS;
        for (size_t i = first; i < first + shown; i++)
            print_finding("remark", json_array_get(remarks, i));
        if (first + shown < end)
            printf("remark: there are %zu more of that kind, which --json lists\n",
                   end - first - shown);
    }
}

static void print_count(json_int_t count, const char *noun)
{
    printf("%" JSON_INTEGER_FORMAT " %s%s", count, noun, count == 1 ? "" : "s");
}

static void print_health(const json_t *health)
{
    const json_t *faults = json_object_get(health, "faults");

    for (size_t i = 0; i < json_array_size(faults); i++)
        print_finding(cli_text(json_array_get(faults, i), "kind"), json_array_get(faults, i));
    print_remarks(json_object_get(health, "remarks"));
    if (json_array_size(faults))
        print_count((json_int_t)json_array_size(faults), "fault");
    else
        fputs("All is well", stdout);
    fputs(" in a network of ", stdout);
    print_count(json_integer_value(json_object_get(health, "routers")), "router");
    fputs(" and ", stdout);
    print_count(json_integer_value(json_object_get(health, "links")), "link");
    puts(".");
}

int command_health(int argc, char **argv)
{
    double seconds = CONTROL_CALM_S;
    bool json = false;
    const struct option_spec options[] = {
        JSON_OPTION(&json),
        TIMEOUT_OPTION(&seconds, "Wait so long at most for a change to pass (default 3)"),
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {
        "health [OPTION]...",
        "Check the whole network. Exits 0 if all is well, and 1 with a line for each fault.",
        .options = options};
    json_t *health = NULL;

    program_parse(&usage, argc, argv);
    const int status = cli_inquire(json_pack("{s:s, s:f}", "command", "health", "seconds", seconds),
                                   seconds, &health);
    if (status != STATUS_OK)
        return status;
    if (json)
        print_json(stdout, health);
    else
        print_health(health);

    const bool healthy = json_is_true(json_object_get(health, "healthy"));
    json_decref(health);
    return healthy ? STATUS_OK : STATUS_FAILED;
}

static void print_forgotten(const json_t *routers)
{
    const size_t count = json_array_size(routers);

    printf("Forgot %s", count == 0   ? "all that was missing"
                        : count == 1 ? ""
                                     : "the lost links between ");
    for (size_t i = 0; i < count; i++) {
        fputs(i ? " and " : "", stdout);
        cli_print_router(json_array_get(routers, i), "router_id", "name");
    }
    puts(", on every router.\n"
         "Ports that led there are faults again after a reboot, unless you unconfigure them.");
}

int command_forget(int argc, char **argv)
{
    bool all = false, json = false;
    const struct option_spec options[] = {
        {"all", NULL, "All that is missing now", .flag = &all},
        JSON_OPTION(&json),
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {
        "forget ROUTER [ROUTER]|--all [OPTION]...",
        "Tell every router that a lost router, or the lost links between two, went on purpose.\n"
        "`health` then stops reporting them. A router is given by its id or its name.",
        options, .most_operands = 2};
    char **routers = argv + program_parse(&usage, argc, argv);
    json_t *forgotten = NULL;

    if (all == (routers[0] != NULL))
        return program_fail(STATUS_BAD_INPUT,
                            "forget takes a router, the two ends of a link, or --all");

    json_t *request = control_request("forget");
    json_object_set_new(request, all ? "all" : "router", all ? json_true() : json_text(routers[0]));
    if (!all && routers[1])
        json_object_set_new(request, "other", json_text(routers[1]));
    const int status = cli_inquire(request, CONTROL_CALM_S, &forgotten);
    if (status == STATUS_OK && json)
        print_json(stdout, forgotten);
    else if (status == STATUS_OK)
        print_forgotten(forgotten);
    json_decref(forgotten);
    return status;
}

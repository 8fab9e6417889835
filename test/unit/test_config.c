/* The configuration: its defaults, each refusal, and that what is written reads back the same. */
#include "ctrl/common/config.h"
#include "test/support/unit.h"

static int read_text(const char *text, struct config *config, struct error *error)
{
    struct pool pool = {0};
    const struct doc_node *root;
    int result = doc_parse(&pool, "/f", text, &root, error);

    if (result == 0)
        result = config_read(root, config, error);
    pool_clear(&pool);
    return result;
}

static struct config accepted(const char *text)
{
    struct config config = {0};
    struct error error;

    if (read_text(text, &config, &error))
        fail_msg("%s", error.message);
    return config;
}

static void expect_refusal(const char *text, const char *message)
{
    struct config config;
    struct error error = {0};

    if (read_text(text, &config, &error) != -EINVAL || !strstr(error.message, message))
        fail_msg("'%s' gave '%s', not '%s'", text, error.message, message);
}

static void defaults_follow_the_tree(void **state)
{
    const struct config plain = accepted("ports: {eth1: , eth2: {cost: 7}}");
    const struct config by_source = accepted("tree: min-hop");
    (void)state;

    assert_int_equal(plain.router.algorithm, SPN_GHS);
    assert_int_equal(plain.forwarder, FORWARDER_BRIDGE);
    assert_false(plain.router.encapsulated);
    assert_int_equal(plain.router.hello_ms, 100);
    assert_int_equal(plain.router.dead_ms, 350);
    assert_int_equal(plain.grace_ms, 10000);
    assert_int_equal(plain.metrics_port, 0);
    assert_string_equal(plain.interface, "spn0");
    assert_int_equal(plain.port_count, 2);
    assert_int_equal(plain.ports[0].cost, 0);
    assert_int_equal(plain.ports[1].cost, 7);

    assert_int_equal(by_source.router.algorithm, SPN_HS1);
    assert_int_equal(by_source.forwarder, FORWARDER_TC);
    assert_true(accepted("forwarder: tc").router.encapsulated);
    assert_int_equal(accepted("algorithm: humblet").forwarder, FORWARDER_TC);
    assert_int_equal(accepted("hello-ms: 1000").router.dead_ms, 3500);
    assert_string_equal(accepted("metrics: 9464").metrics_address, "127.0.0.1");
}

static void each_fault_gets_line_and_cause(void **state)
{
    static const char *const cases[][2] = {
        {"name: a\nhelo-ms: 5", "/f:2: unknown key 'helo-ms'; did you mean 'hello-ms'?"},
        {"router_id: 1.1.1.1", "did you mean 'router-id'?"},
        {"ports:\n  a: {cots: 1}", "/f:2: unknown key 'cots'; did you mean 'cost'?"},
        {"router-id: 10.0.0.256", "/f:1: router-id: expected an IPv4 address"},
        {"router-id: 0.0.0.0", "other than 0.0.0.0"},
        {"forwarder: tc\nrouter-id: 224.0.0.1", "/f:2: router-id: 224.0.0.1 cannot be the source"},
        {"algorithm: ghs\ntree: mts", "/f:2: unknown tree 'mts'; did you mean 'mst'?"},
        {"tree: mst\nalgorithm: hs1", "/f:2: hs1 builds the tree min-hop, not mst"},
        {"tree: min-hop\nforwarder: bridge", "/f:2: forwarder: a bridge carries only mst"},
        {"hello-ms: 2", "from 3 to"},
        {"hello-ms: 100ms", "not '100ms'"},
        {"dead-ms: 150", "/f:1: dead-ms: must be at least twice hello-ms, which is 100"},
        {"ethertype: 0x0800", "belongs to another protocol"},
        {"mtu: 500", "from 576"},
        {"metrics: localhost:80", "metrics: expected a TCP port"},
        {"metrics: ':80'", "metrics: expected a TCP port"},
        {"log-level: loud", "unknown value 'loud'"},
        {"cores: [1]", "applies only with 'forwarder: dpdk'"},
        {"forwarder: dpdk\ncores: [1, 1]", "/f:2: cores: 1 is listed twice"},
        {"vxlan-port: 4800", "/f:1: vxlan-port: applies only with 'forwarder: tc'"},
        {"forwarder: tc\nvxlan-port: 80", "from 1024 to 65535"},
        {"ports:", "ports: expected an indented line"},
        {"ports: [a]", "ports: expected an indented line"},
        {"ports:\n  a: 5", "/f:2: a: expected settings such as {cost: 10}"},
        {"ports:\n  a: {cost: 0}", "from 1 to 200000000"},
        {"ports:\n  a: {cost: 200000001}", "from 1 to 200000000"},
        {"ports:\n  a:\n  a:", "/f:3: 'a' was already given on line 2"},
        {"ports:\n  sixteen-letters1:", "cannot name an interface"},
        {"ports:\n  a,b:", "cannot name an interface"},
        {"ports:\n  lo:", "loopback"},
        {"ports:\n  spn0:", "both a port and the interface"},
        {"ports:\n  a: {device: x}\n  b: {device: x}", "/f:3: device: port a has it already"},
        {"access-ports:", "/f:1: access-ports: expected an indented line"},
        {"access-ports: [a]", "or {} for none"},
        {"access-ports:\n  a: 5", "/f:2: a: expected settings such as {priority: 10}"},
        {"access-ports:\n  a: {cost: 1}", "/f:2: unknown key 'cost'"},
        {"access-ports:\n  a: {priority: 65536}", "from 0 to 65535"},
        {"access-ports:\n  a:\nports:\n  a:", "/f:2: a cannot be under both 'ports' and"},
        {"access-ports:\n  spn0:", "/f:2: spn0 cannot be both an access port and the interface"},
        {"access-ports:\n  lo:", "loopback interface cannot be an access port"},
        {"access-ports:\n  sixteen-letters1:", "cannot name an interface"},
        {"access-ports:\n  '':", "cannot name an interface"},
        {"access-ports:\n  a*: {device: x}", "/f:2: device: 'a*' is a pattern"},
        {"access-ports:\n  a[0-9:", "/f:2: the pattern 'a[0-9' has a '[' that no ']' closes"},
        {"access-ports:\n  a[!]:", "no ']' closes"},
        {"access-ports:\n  a* b*:", "cannot be a pattern"},
        {"access-ports:\n  a*\\:", "cannot be a pattern"},
        {"access-ports:\n  a[0123456789012345678901234567890]:", "use up to 31 bytes"},
        {"access-ports:\n  fifteen-letters?*:", "can match nothing"},
        {"ports: {a: {device: x}}\naccess-ports: {b: {device: x}}", "/f:2: device: port a has it"},
        {"access-ports:\n  a: {device: x}\n  b: {device: x}", "/f:3: device: access port a has it"},
        {"loop-guard: clsoe", "/f:1: loop-guard: unknown value 'clsoe'; did you mean 'close'?"},
    };
    (void)state;

    for (size_t i = 0; i < COUNT_OF(cases); i++)
        expect_refusal(cases[i][0], cases[i][1]);
}

static void expect_limit(const char *forwarder, bool devices, uint32_t limit, const char *message)
{
    char text[4096];
    int used = sprintf(text, "forwarder: %s\nports:\n", forwarder);

    for (uint32_t i = 0; i < limit; i++)
        used += sprintf(text + used, devices ? "  p%u: {device: d%u}\n" : "  p%u:\n", i, i);
    assert_int_equal(accepted(text).port_count, limit);
    sprintf(text + used, "  more: %s", devices ? "{device: more}" : "");
    expect_refusal(text, message);
}

static void one_port_too_many_is_refused_with_the_limit(void **state)
{
    (void)state;
    expect_limit("bridge", false, 32, "/f:35: more ports than the limit of 32");
    expect_limit("tc", true, 16, "limit of 32, in which a port with a device counts twice");
    expect_limit("dpdk", true, 31, "limit of 31");
    expect_limit("dpdk", false, 15, "limit of 31, in which a port without a device counts twice");
}

static void expect_access_limit(const char *start, bool devices, uint32_t limit,
                                const char *message)
{
    char text[8192];
    int used = sprintf(text, "%s\naccess-ports:\n", start);

    for (uint32_t i = 0; i < limit; i++)
        used += sprintf(text + used, devices ? "  h%u: {device: d%u}\n" : "  h%u:\n", i, i);
    assert_int_equal(accepted(text).access.rule_count, limit);
    sprintf(text + used, "  more: %s", devices ? "{device: more}" : "");
    expect_refusal(text, message);
}

static void one_access_port_too_many_is_refused_with_the_limit(void **state)
{
    (void)state;
    expect_access_limit("", false, 512, "/f:515: access-ports: more entries than the limit of 512");
    expect_access_limit("forwarder: dpdk", true, 16, "with a device than the limit of 16");
    expect_access_limit("ports: {a: }", true, 15, "/f:18: device: with the ports, this needs 33");
}

static void access_ports_reach_the_dataplane(void **state)
{
    const struct config config =
        accepted("access-ports: {a: , 'fifteen-letter[]0-9]*': {priority: 9}, c: {device: x}}");
    const struct access_settings access = config_dataplane(&config).access;
    (void)state;

    assert_true(access.bridged);
    assert_int_equal(access.guard, LOOP_GUARD_CLOSE);
    assert_int_equal(access.rule_count, 3);
    assert_int_equal(access.rules[0].priority, 0);
    assert_int_equal(access.rules[1].priority, 9);
    assert_int_equal(access.device_count, 1);
    assert_string_equal(access.devices[0].name, "c");
    assert_string_equal(access.devices[0].device, "x");
    assert_false(accepted("loop-guard: off").access.bridged);
    assert_int_equal(accepted("loop-guard: off").access.guard, LOOP_GUARD_OFF);
}

static void expect_written_as_read(const char *text)
{
    const struct config config = accepted(text);
    char written[4096] = "";
    FILE *out = fmemopen(written, sizeof(written), "w");

    config_write(out, &config);
    fclose(out);
    assert_string_equal(written, text);
}

static void what_is_read_is_written_back(void **state)
{
    (void)state;
    expect_written_as_read("tree: mst\nports: {}\n");
    expect_written_as_read("tree: mst\nports: {}\naccess-ports: {}\nloop-guard: \"off\"\n");
    expect_written_as_read("tree: mst\nports: {}\naccess-ports:\n  a:\n  \"*\": {priority: 1}\n"
                           "  b: {priority: 65535, device: x}\nloop-guard: alarm\n");
    expect_written_as_read("tree: min-hop\nvxlan-port: 4800\nports: {}\n");
    expect_written_as_read(
        "router-id: 192.0.2.1\nname: \"Zürich: \\\"a\\\\b\\\" #\\u000a\\u0085\\u2028\"\n"
        "tree: min-hop\nalgorithm: hs2\nhello-ms: 5\ndead-ms: 20\nethertype: 0x88b6\nmtu: 9000\n"
        "forwarder: dpdk\ninterface: br0\ncores: [2, 3]\nqueues: 4\nbusy-poll: true\ngrace-ms: 0\n"
        "beacons: false\n"
        "key-file: /k\nsocket: /s\nsocket-group: adm\nlog-level: debug\nmetrics: \"[::1]:9464\"\n"
        "ports:\n  \"null\":\n  a: {cost: 3}\n  b: {device: \"net_tap0,iface=x\"}\n"
        "  c: {cost: 1, device: \"0000:03:00.0\"}\n");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_follow_the_tree),
        cmocka_unit_test(each_fault_gets_line_and_cause),
        cmocka_unit_test(one_port_too_many_is_refused_with_the_limit),
        cmocka_unit_test(one_access_port_too_many_is_refused_with_the_limit),
        cmocka_unit_test(access_ports_reach_the_dataplane),
        cmocka_unit_test(what_is_read_is_written_back),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

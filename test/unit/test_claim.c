/* Claims byte for byte, as daemons in the field depend on them, and the reader of BPDUs. */
#include "lib/wire/bpdu.h"
#include "lib/wire/claim.h"
#include "test/support/unit.h"

enum {
    ETHERTYPE = 0x88b5,
    SOURCE_AT = SPN_MAC_SIZE,
    ETHERTYPE_AT = 2 * SPN_MAC_SIZE,
    NAME_AT = 28,
    FLAGS_AT = 45,
};

// clang-format off
static const uint8_t sample[] = {
    0x88, 0xb5,  'S', 'P', 'N', 'C',
    10, 0, 0, 1, 0, 0, 0, 7,                                /* node */
    1, 2,                                                   /* port */
    'e', 't', 'h', '3', 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, /* name */
    3,  10,  0, 12,  3, 4,                                  /* kind, flags, routers, priority */
    0, 0, 0, 0, 0, 0, 0, 5,  0, 0, 0, 0, 0, 0, 0, 6,        /* cookie */
    0, 0, 0, 0, 0, 0, 0, 8,  0, 0, 0, 0, 0, 0, 0, 9,        /* quoted */
    1, 0x45,                                                /* vlan */
};
// clang-format on

static const struct claim sample_claim = {
    .kind = CLAIM_ASK,
    .node = UINT64_C(0x0a00000100000007),
    .port = 0x102,
    .name = "eth3",
    .rank = {.sound = true, .routers = 12, .listed = true, .priority = 0x304},
    .cookie = {5, 6},
    .quoted = {8, 9},
    .vlan = 0x145,
};

static void the_layout_is_as_documented(void **state)
{
    uint8_t bytes[SPN_MAX_CLAIM], again[SPN_MAX_CLAIM];
    const size_t size = claim_write(&sample_claim, ETHERTYPE, bytes);
    struct claim read;

    (void)state;
    assert_int_equal(size, ETHERTYPE_AT + sizeof(sample));
    assert_memory_equal(bytes, "\3SPN\0\1\6", SPN_MAC_SIZE + 1);
    assert_memory_equal(bytes + ETHERTYPE_AT, sample, sizeof(sample));
    assert_memory_equal(bytes + SPN_CLAIM_ID_AT, "\12\0\0\1", sizeof(spn_id));
    assert_memory_equal(bytes + SPN_CLAIM_VLAN_AT, "\1\x45", sizeof(uint16_t));
    assert_true(claim_read(bytes, size, ETHERTYPE, &read));
    assert_memory_equal(again, bytes, claim_write(&read, ETHERTYPE, again));
}

static uint64_t source_of(struct claim claim)
{
    uint8_t bytes[SPN_MAX_CLAIM];
    struct reader source = reader_of(bytes + SOURCE_AT, SPN_MAC_SIZE);

    claim_write(&claim, ETHERTYPE, bytes);
    return read_integer(&source, SPN_MAC_SIZE);
}

static void each_port_has_a_source_address_that_outlasts_a_restart(void **state)
{
    struct claim restarted = sample_claim, other_port = sample_claim, other_router = sample_claim;

    (void)state;
    restarted.node++;
    restarted.port++;
    other_port.name[3]++;
    other_router.node += UINT64_C(1) << 32;
    assert_int_equal(source_of(restarted), source_of(sample_claim));
    assert_int_not_equal(source_of(other_port), source_of(sample_claim));
    assert_int_not_equal(source_of(other_router), source_of(sample_claim));
}

static void what_is_not_a_whole_claim_is_refused(void **state)
{
    uint8_t bytes[SPN_MAX_CLAIM] = {0};
    const size_t size = claim_write(&sample_claim, ETHERTYPE, bytes);
    struct claim read;

    (void)state;
    for (size_t shorter = 0; shorter < size; shorter++)
        assert_false(claim_read(bytes, shorter, ETHERTYPE, &read));
    assert_false(claim_read(bytes, size, ETHERTYPE + 1, &read));

    bytes[FLAGS_AT] |= 1;
    assert_false(claim_read(bytes, size + FRAME_SIGNATURE_SIZE - 1, ETHERTYPE, &read));
    memset(bytes + NAME_AT, 'x', SPN_PORT_NAME_SIZE);
    assert_true(claim_read(bytes, sizeof(bytes), ETHERTYPE, &read));
    assert_ptr_equal(read.signature, bytes + size);
    assert_int_equal(strlen(read.name), SPN_PORT_NAME_SIZE - 1);
}

static void a_list_of_hosts_is_signed_with_the_rest(void **state)
{
    const struct spn_host hosts[] = {
        {{2, 0, 0, 0, 0, 1}, 0x123}, {{3, 0, 0, 0, 0, 1}, 0}, {{2}, 4095}, {{0}, 0}};
    uint8_t bytes[SPN_MAX_CLAIM] = {0};
    struct claim claim = sample_claim;
    struct spn_host host;

    (void)state;
    claim.kind = CLAIM_HOSTS;
    claim.hosts = hosts;
    claim.host_count = COUNT_OF(hosts);
    const size_t size = claim_write(&claim, ETHERTYPE, bytes);
    assert_memory_equal(bytes + ETHERTYPE_AT + sizeof(sample), "\4\2\0\0\0\0\1\1\x23", 9);
    assert_false(claim_read(bytes, size - 1, ETHERTYPE, &claim));
    assert_true(claim_read(bytes, sizeof(bytes), ETHERTYPE, &claim));
    assert_int_equal(claim.covered.left, size - FRAME_ETHERNET_SIZE);
    assert_true(claim_read_host(&claim.listed, &host));
    assert_memory_equal(&host, &hosts[0], sizeof(host));
    for (size_t i = 1; i < COUNT_OF(hosts); i++)
        assert_false(claim_read_host(&claim.listed, &host));
    assert_int_equal(claim.listed.left, 0);
}

static void a_bpdu_tells_of_a_change_by_its_flag_or_its_type(void **state)
{
    enum {
        TYPE_AT = 20
    };
    uint8_t bpdu[] = {SPN_BPDU_MAC, 2, 0, 0, 0, 0, 1, 0, 39, 0x42, 0x42, 3, 0, 0, 2, 2, 0x7e};
    bool change;

    (void)state;
    assert_true(bpdu_read(bpdu, sizeof(bpdu), &change) && !change);
    assert_false(bpdu_read(bpdu, TYPE_AT + 1, &change));
    bpdu[TYPE_AT + 1] |= 1;
    assert_true(bpdu_read(bpdu, sizeof(bpdu), &change) && change);
    bpdu[TYPE_AT] = 0x80;
    assert_true(bpdu_read(bpdu, TYPE_AT + 1, &change) && change);
    bpdu[SPN_MAC_SIZE - 1] = 2; /* LACP's address */
    assert_false(bpdu_read(bpdu, sizeof(bpdu), &change));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_layout_is_as_documented),
        cmocka_unit_test(each_port_has_a_source_address_that_outlasts_a_restart),
        cmocka_unit_test(what_is_not_a_whole_claim_is_refused),
        cmocka_unit_test(a_list_of_hosts_is_signed_with_the_rest),
        cmocka_unit_test(a_bpdu_tells_of_a_change_by_its_flag_or_its_type),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

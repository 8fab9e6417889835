/*
 * A router with two access ports, and a host on the first. The input is a script: the host sends
 * any bytes, forges claims, and sends back altered copies of those that it sees. Whatever it does,
 * the other port stays open, no epoch begins, and the router sends at a bounded rate. With keys,
 * nothing that it makes up is believed. Once it stops, its own port opens again.
 */
#include "lib/router/router.h"
#include "test/fuzz/fuzz.h"

enum {
    HOSTILE = 0,
    OTHER,
    PORT_COUNT,
    MAX_ACTIONS = 64,
    MAX_RATE = 300, /* claims a second on one port */
};

enum action {
    ACTION_WAIT,
    ACTION_SEND,
    ACTION_FORGE,
    ACTION_REFLECT,
    ACTION_COUNT,
};

struct fuzz_case {
    struct spn_settings settings;
    struct spn_router *router;
    struct reader script;
    spn_time now, deadline;
    uint64_t draws;

    bool open[PORT_COUNT];
    uint32_t closes[PORT_COUNT], sent[PORT_COUNT];
    uint8_t seen[SPN_MAX_CLAIM]; /* the last claim on the host's segment */
    size_t seen_size;
    bool reflected;
};

static void send_nothing(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    (void)context, (void)port, (void)frame, (void)size;
}

static int install(void *context, const struct spn_plan *plan)
{
    (void)context, (void)plan;
    return 0;
}

static uint64_t draw(void *context)
{
    struct fuzz_case *fuzz = context;

    return ++fuzz->draws * UINT64_C(0x9e3779b97f4a7c15);
}

static void send_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    struct fuzz_case *fuzz = context;

    REQUIRE(size <= SPN_MAX_CLAIM);
    fuzz->sent[port]++;
    if (port == HOSTILE)
        memcpy(fuzz->seen, frame, fuzz->seen_size = size);
}

static int set_access(void *context, spn_access port, bool open)
{
    struct fuzz_case *fuzz = context;

    fuzz->open[port] = open;
    fuzz->closes[port] += !open;
    return 0;
}

static void set_hosts(void *context, spn_access port, const struct spn_host *hosts, size_t count)
{
    (void)context;
    REQUIRE(port == HOSTILE && count <= SPN_MAX_HOSTS);
    for (size_t i = 0; i < count; i++)
        REQUIRE(!(hosts[i].mac[0] & 1));
}

static void advance(struct fuzz_case *fuzz, spn_time duration)
{
    const spn_time end = fuzz->now + duration;

    for (; fuzz->deadline <= end; fuzz->deadline = spn_router_run(fuzz->router, fuzz->now))
        fuzz->now = MAX(fuzz->now + 1, fuzz->deadline);
    fuzz->now = MAX(fuzz->now, end);
}

/* While its port is open, the host's frames may come back along the trees too. */
static void deliver(struct fuzz_case *fuzz, const uint8_t *frame, size_t size, bool inside)
{
    spn_router_receive_claim(fuzz->router, inside ? SPN_ACCESS_INSIDE : HOSTILE, frame, size,
                             fuzz->now);
    fuzz->deadline = spn_router_run(fuzz->router, fuzz->now);
}

static struct reader read_some(struct reader *script)
{
    const uint8_t wanted = read_u8(script);

    return read_part(script, MIN(wanted, script->left));
}

/* No script would guess a cookie, so it starts from the claim that the host has seen. */
static void forge(struct fuzz_case *fuzz, uint8_t kind, bool inside)
{
    struct reader *script = &fuzz->script;
    const uint8_t flags = read_u8(script);
    uint8_t frame[SPN_MAX_CLAIM] = {0};
    struct spn_host hosts[CLAIM_MAX_HOSTS];
    struct claim claim;

    REQUIRE(claim_read(fuzz->seen, fuzz->seen_size, fuzz->settings.ethertype, &claim));
    claim.kind = kind % (CLAIM_HOSTS + 2);
    claim.node += (spn_node)(read_u8(script) % 3) << 32;
    claim.port = read_u8(script) % (PORT_COUNT + 1);
    claim.rank = (struct rank){flags & 1, read_u8(script), flags & 2, flags & 4, flags >> 3};
    claim.quoted = claims_quote(claim.cookie);
    claim.hosts = hosts;
    claim.host_count = flags % (CLAIM_MAX_HOSTS + 1);
    memset(hosts, kind, sizeof(hosts));
    claim.cookie.stamp += 1 + read_u8(script);
    claim_write(&claim, fuzz->settings.ethertype, frame);
    deliver(fuzz, frame, sizeof(frame), inside);
}

static void reflect(struct fuzz_case *fuzz, uint8_t offset, bool inside)
{
    struct reader patch = read_some(&fuzz->script);
    uint8_t frame[SPN_MAX_CLAIM];

    memcpy(frame, fuzz->seen, sizeof(frame));
    for (size_t at = offset; patch.left && at < fuzz->seen_size; at++)
        frame[at] = read_u8(&patch);
    fuzz->reflected = true;
    deliver(fuzz, frame, fuzz->seen_size, inside);
}

static void act(struct fuzz_case *fuzz)
{
    const uint8_t choice = read_u8(&fuzz->script), amount = read_u8(&fuzz->script);
    const enum action kind = choice % ACTION_COUNT;
    const bool inside = choice / ACTION_COUNT % 2;

    if (kind == ACTION_WAIT) {
        advance(fuzz, (spn_time)amount * amount * 8);
    } else if (kind == ACTION_SEND) {
        const struct reader bytes = read_some(&fuzz->script);

        deliver(fuzz, bytes.next, bytes.left, inside);
    } else if (kind == ACTION_FORGE) {
        forge(fuzz, amount, inside);
    } else {
        reflect(fuzz, amount, inside);
    }
}

static void start(struct fuzz_case *fuzz)
{
    const struct spn_driver driver = {.context = fuzz,
                                      .send = send_nothing,
                                      .install = install,
                                      .random = draw,
                                      .claim = send_claim,
                                      .set_access = set_access,
                                      .set_hosts = set_hosts};

    fuzz->settings.id = 1;
    fuzz->settings.key_count = read_u8(&fuzz->script) % 2;
    fuzz->router = spn_router_new(&fuzz->settings, &driver, 0);
    for (spn_access port = 0; port < (spn_access)PORT_COUNT; port++) {
        const struct spn_access_settings settings = {
            .name = {(char)('a' + port)}, .present = true, .carrier = true};

        REQUIRE(spn_router_set_access(fuzz->router, port, &settings, 0) == 0);
    }
    advance(fuzz, SPN_SECOND);
    REQUIRE(fuzz->open[HOSTILE] && fuzz->open[OTHER]);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct fuzz_case fuzz = {.settings = spn_default_settings(), .script = reader_of(data, size)};

    start(&fuzz);

    const uint64_t epoch = spn_router_status(fuzz.router).epoch;
    const uint32_t sent = fuzz.sent[HOSTILE];
    const spn_time began = fuzz.now;
    for (uint32_t actions = 0; fuzz.script.left && actions < MAX_ACTIONS; actions++)
        act(&fuzz);
    /* Each close brings one more, and needs an opening before the next. */
    REQUIRE(fuzz.sent[HOSTILE] - sent <=
            2 + (fuzz.now - began) * MAX_RATE / SPN_SECOND + 2 * (uint64_t)fuzz.closes[HOSTILE]);
    advance(&fuzz, (fuzz.settings.dead_ms + 1) * SPN_MS);
    REQUIRE(fuzz.open[HOSTILE] && !fuzz.closes[OTHER]);
    REQUIRE(!fuzz.settings.key_count || fuzz.reflected || !fuzz.closes[HOSTILE]);
    REQUIRE(spn_router_status(fuzz.router).epoch == epoch);
    spn_router_free(fuzz.router);
    return 0;
}

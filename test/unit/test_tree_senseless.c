/* Messages that no correct neighbour sends. A run may refuse them or be misled, but no worse. */
#include "lib/base/portset.h"
#include "test/support/bare.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    GARBLED_RUNS = 4000,
    MOST_ROUTERS = 8,
    MOST_MESSAGES = 2000, /* several times what any sound run of that size takes */
};

static void assert_links_exist(const struct bare_router *router, const struct spn_portset *links)
{
    assert_int_equal(portset_next(links, router->host.site.link_count), SPN_PORT_NONE);
}

static bool has_site(const struct spn_topology *topology, spn_node node)
{
    for (uint32_t i = 0; i < topology->site_count; i++)
        if (topology->sites[i].node == node)
            return true;
    return false;
}

/* What the router relies on in a final run, however wrong the trees may be. */
static void assert_well_formed(const struct bare_router *router)
{
    const struct tree_run *run = router->run;

    assert_true(run->leader >= router->host.site.node);
    assert_links_exist(router, &run->branches);
    for (uint32_t i = 0; i < run->route_count; i++) {
        const struct tree_route *route = &run->routes[i];
        assert_true(i == 0 || route[-1].root < route->root);
        assert_links_exist(router, &route->out);
        if (route->root == router->host.site.node)
            assert_int_equal(route->in, SPN_PORT_LOCAL);
        else
            assert_true(route->in < router->host.site.link_count &&
                        !spn_portset_has(&route->out, route->in));
    }
    for (uint32_t i = 0; i < run->topology.site_count; i++)
        for (uint32_t link = 0; link < run->topology.sites[i].link_count; link++)
            assert_true(has_site(&run->topology, run->topology.sites[i].links[link].neighbor));
}

/* Returns how many routers refused a message. */
static uint32_t run_garbled(enum spn_algorithm algorithm, uint32_t seed)
{
    struct graph *graph = shape_random(seed, MOST_ROUTERS);
    struct bare *bare =
        bare_run(graph, (struct bare_options){algorithm, BARE_SKEWED, seed, 4 << seed % 4});
    uint32_t refusals = 0;

    assert_in_range(bare->total, 0, MOST_MESSAGES);
    assert_int_equal(bare->sent_when_final, 0);
    for (uint32_t i = 0; i < graph->routers.count; i++) {
        const struct bare_router *router = &bare->routers[i];
        assert_true(!router->status || router->status == -EBADMSG || router->status == -E2BIG);
        refusals += router->status != 0;
        if (router->run->final)
            assert_well_formed(router);
    }
    bare_free(bare);
    graph_free(graph);
    return refusals;
}

static void garbled_runs_end_safely(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        uint32_t refusals = 0;
        for (uint32_t seed = 0; seed < GARBLED_RUNS; seed++)
            refusals += run_garbled(algorithm, seed);
        assert_true(refusals > GARBLED_RUNS / 4);
    }
}

/* Router 1, whose one neighbour is router 2 and is played by the test. */
struct subject {
    struct pool pool;
    struct spn_link link;
    struct tree_host host;
    const struct tree_algorithm *algorithm;
    struct tree_run *run;
    struct writer body;
};

static void discard(struct tree_host *host, spn_port link, uint8_t type, const struct writer *body)
{
    (void)host, (void)link, (void)type, (void)body;
}

static void subject_start(struct subject *subject, enum spn_algorithm algorithm)
{
    *subject = (struct subject){
        .link = {.neighbor = 2, .cost = 1, .cost_back = 1},
        .host = {&subject->pool, {1, &subject->link, .link_count = 1}, discard},
        .algorithm = tree_algorithm(algorithm),
        .body.pool = &subject->pool,
    };
    subject->run = subject->algorithm->start(&subject->host);
}

/* Delivers what was written to `body`. */
static int subject_receive(struct subject *subject, uint8_t type)
{
    struct reader reader = reader_of(subject->body.items, subject->body.count);

    subject->body.count = 0;
    return subject->algorithm->receive(subject->run, 0, type, &reader);
}

static void write_links(struct writer *body, spn_node neighbor, uint16_t count)
{
    for (uint32_t tag = 0; tag < count; tag++) {
        write_u64(body, neighbor);
        write_u32(body, tag);
        write_u32(body, 1);
        write_u32(body, 1);
        write_u8(body, 0);
    }
}

/* The site of a node in a line, with so many links to the node before it and to the next. */
static void write_site(struct writer *body, spn_node node, uint16_t before, uint16_t after)
{
    write_u64(body, node);
    write_u8(body, 0);
    write_u16(body, before + after);
    write_links(body, node - 1, before);
    write_links(body, node + 1, after);
}

static void empty_and_unknown_messages_are_refused(void **state)
{
    struct subject subject;

    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        for (uint32_t type = 0; type <= UINT8_MAX; type++) {
            subject_start(&subject, algorithm);
            const char *name =
                type < TREE_MAX_MESSAGE_TYPES ? subject.algorithm->message_names[type] : NULL;
            if (type == 0 || !name)
                assert_int_equal(subject_receive(&subject, (uint8_t)type), -EBADMSG);
            pool_clear(&subject.pool);
        }
    }
}

static void bytes_after_the_known_fields_are_ignored(void **state)
{
    struct subject subject;

    (void)state;
    subject_start(&subject, SPN_HS1);
    write_site(&subject.body, 2, 1, 0);
    write_u64(&subject.body, UINT64_MAX);
    assert_int_equal(subject_receive(&subject, 0), 0);
    assert_int_equal(subject.run->topology.site_count, 2);
    pool_clear(&subject.pool);
}

static void a_site_that_nothing_leads_to_is_refused(void **state)
{
    struct subject subject;

    (void)state;
    subject_start(&subject, SPN_HS1);
    write_site(&subject.body, 9, 1, 0);
    assert_int_equal(subject_receive(&subject, 0), 0);
    write_site(&subject.body, 2, 1, 0);
    assert_int_equal(subject_receive(&subject, 0), -EBADMSG);
    assert_false(subject.run->final);
    pool_clear(&subject.pool);
}

/* Describes a line with `width` links in each hop but the first, and returns the first failure. */
static int receive_line(uint32_t count, uint16_t width)
{
    struct subject subject;
    int status = 0;

    subject_start(&subject, SPN_HS1);
    for (spn_node node = 2; node <= count && !status; node++) {
        write_site(&subject.body, node, node == 2 ? 1 : width, node == count ? 0 : width);
        status = subject_receive(&subject, 0);
    }
    assert_int_equal(subject.run->final, !status);
    pool_clear(&subject.pool);
    return status;
}

static void one_router_past_the_limit_is_refused(void **state)
{
    (void)state;
    assert_int_equal(receive_line(SPN_MAX_ROUTERS, 1), 0);
    assert_int_equal(receive_line(SPN_MAX_ROUTERS + 1, 1), -E2BIG);
}

static void one_link_past_the_limit_is_refused(void **state)
{
    const uint16_t width = SPN_MAX_PORTS / 2;

    (void)state;
    assert_int_equal(receive_line(SPN_MAX_LINKS / width + 1, width), 0);
    assert_int_equal(receive_line(SPN_MAX_LINKS / width + 2, width), -E2BIG);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(garbled_runs_end_safely),
        cmocka_unit_test(empty_and_unknown_messages_are_refused),
        cmocka_unit_test(bytes_after_the_known_fields_are_ignored),
        cmocka_unit_test(a_site_that_nothing_leads_to_is_refused),
        cmocka_unit_test(one_router_past_the_limit_is_refused),
        cmocka_unit_test(one_link_past_the_limit_is_refused),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}

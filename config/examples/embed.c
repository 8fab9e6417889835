/*
 * Three routers in a triangle, inside one program and on a make-believe clock. They agree on the
 * tree that leaves out the dearest link.
 *
 *     cc embed.c $(pkg-config --cflags --libs spinney) && ./a.out
 */
#include <spinney.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>

enum {
    ROUTERS = 3,
    QUEUE = 64
};

struct frame {
    spn_port port;
    size_t size;
    uint8_t bytes[SPN_MAX_FRAME];
};

/* Port 0 of each router is cabled to port 1 of the next. */
static struct node {
    struct spn_router *router;
    struct frame queue[QUEUE];
    size_t queued;
} nodes[ROUTERS];

/* A callback must not call into a router, so the frame waits in the receiver's queue. */
static void send_frame(void *context, spn_port port, const uint8_t *bytes, size_t size)
{
    const struct node *from = context;
    struct node *to = &nodes[(from - nodes + (port == 0 ? 1 : ROUTERS - 1)) % ROUTERS];

    if (to->queued < QUEUE) {
        struct frame *frame = &to->queue[to->queued++];
        *frame = (struct frame){.port = !port, .size = size};
        memcpy(frame->bytes, bytes, size);
    }
}

/* A real driver programs its forwarder here, closing ports before it opens any. */
static int install_plan(void *context, const struct spn_plan *plan)
{
    (void)context, (void)plan;
    return 0;
}

static uint64_t draw_random(void *context)
{
    uint64_t bits;

    (void)context;
    if (getrandom(&bits, sizeof(bits), 0) != sizeof(bits))
        abort();
    return bits;
}

static void start(struct node *node, uint8_t number)
{
    const struct spn_driver driver = {
        .context = node, .send = send_frame, .install = install_plan, .random = draw_random};
    struct spn_settings settings = spn_default_settings();

    settings.id = number;
    node->router = spn_router_new(&settings, &driver, 0);
    for (uint8_t port = 0; port < 2; port++) {
        const struct spn_port_settings link = {.id = port,
                                               .cost = 10 * number,
                                               .present = true,
                                               .carrier = true,
                                               .mtu = 1500,
                                               .mac = {2, 0, 0, 0, number, port}};
        if (!node->router || spn_router_set_port(node->router, port, &link, 0))
            abort();
    }
}

/* A real driver sleeps until a frame comes or the time that spn_router_run returned. */
static bool turn(struct node *node, spn_time now)
{
    for (const struct frame *frame = node->queue; frame < node->queue + node->queued; frame++)
        spn_router_receive(node->router, frame->port, frame->bytes, frame->size, now);
    node->queued = 0;
    spn_router_run(node->router, now);

    const struct spn_status status = spn_router_status(node->router);
    return status.converged && status.routers == ROUTERS;
}

int main(void)
{
    int converged = 0;

    for (int i = 0; i < ROUTERS; i++)
        start(&nodes[i], (uint8_t)(i + 1));
    for (spn_time now = 0; converged < ROUTERS && now < 10 * SPN_SECOND; now += SPN_MS) {
        converged = 0;
        for (int i = 0; i < ROUTERS; i++)
            converged += turn(&nodes[i], now);
    }
    for (int i = 0; i < ROUTERS; i++) {
        const bool open = spn_plan_uses(spn_router_plan(nodes[i].router), 0);
        printf("link %d-%d: %s\n", i + 1, (i + 1) % ROUTERS + 1, open ? "open" : "closed");
        spn_router_free(nodes[i].router);
    }
    return converged == ROUTERS ? EXIT_SUCCESS : EXIT_FAILURE;
}

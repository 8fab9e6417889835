#include "ctrl/lab/probe/capture.h"

#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/program.h"
#include "ctrl/common/text.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/packet_socket.h"

enum {
    BLOCK_SECTION = 0x0a0d0d0a,
    BLOCK_INTERFACE = 1,
    BLOCK_PACKET = 6,
    BYTE_ORDER_MARK = 0x1a2b3c4d,
    LINK_ETHERNET = 1,
    OPTION_NAME = 2,
};

struct capture {
    FILE *file;
    const struct graph *graph;
    struct packet_socket cables;
    pthread_t thread;
    atomic_bool listening;
    uint64_t drops;
    uint32_t first_interface[]; /* by router */
};

/* `head` is a multiple of four bytes long. */
static void write_block(FILE *file, uint32_t type, const void *head, size_t head_size,
                        const void *tail, size_t tail_size)
{
    const size_t padding = ROUND_UP(tail_size, 4) - tail_size;
    const uint32_t frame[] = {type, (uint32_t)(12 + head_size + tail_size + padding)};

    fwrite(frame, sizeof(frame), 1, file);
    fwrite(head, head_size, 1, file);
    fwrite(tail, 1, tail_size, file);
    fwrite("\0\0\0", 1, padding, file);
    fwrite(&frame[1], sizeof(frame[1]), 1, file);
}

static void write_interface(FILE *file, const char *router, spn_port port)
{
    char name[SPN_NAME_SIZE + sizeof(struct port_name)];

    snprintf(name, sizeof(name), "%.*s:%s", (int)text_fit(router, SPN_NAME_SIZE - 1), router,
             router_port_name(port).text);
    const uint16_t head[] = {LINK_ETHERNET, 0, 0, 0, OPTION_NAME, (uint16_t)strlen(name)};
    write_block(file, BLOCK_INTERFACE, head, sizeof(head), name, strlen(name));
}

struct capture *capture_open(const char *folder, const struct graph *graph, struct error *error)
{
    const struct {
        uint32_t mark;
        uint16_t major, minor;
        int64_t length;
    } section = {BYTE_ORDER_MARK, 1, 0, -1};
    struct capture *capture = calloc(1, sizeof(*capture) + graph->routers.count * sizeof(uint32_t));
    uint32_t interfaces = 0;
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/capture.pcapng", folder);
    if (!capture || !(capture->file = fopen(path, "we"))) {
        error_format(error, "cannot write %s: %s", path, strerror(errno));
        free(capture);
        return NULL;
    }
    capture->graph = graph;
    capture->cables.fd = -1;
    write_block(capture->file, BLOCK_SECTION, &section, sizeof(section), "", 0);
    for (uint32_t i = 0; i < graph->routers.count; i++) {
        const struct graph_router *router = &graph->routers.items[i];

        capture->first_interface[i] = interfaces;
        for (uint32_t port = 0; port < router->ports.count; port++, interfaces++)
            write_interface(capture->file, router->name, (spn_port)port);
    }
    return capture;
}

void capture_add(struct capture *capture, struct graph_arc arc, spn_time time, const uint8_t *frame,
                 size_t size, size_t wire_size)
{
    const struct graph_link *link = &capture->graph->links.items[arc.link];
    const uint32_t head[] = {capture->first_interface[link->end[arc.from]] + link->port[arc.from],
                             (uint32_t)(time >> 32), (uint32_t)time, (uint32_t)size,
                             (uint32_t)wire_size};

    write_block(capture->file, BLOCK_PACKET, head, sizeof(head), frame, size);
}

static void take_frame(void *context, const struct packet *frame)
{
    struct capture *capture = context;
    struct graph_arc arc;

    if (cable_arc_of_plug(capture->graph, frame->ifindex, &arc))
        capture_add(capture, arc, frame->wall_time, frame->bytes, frame->size, frame->wire_size);
}

static void *listen_to_cables(void *context)
{
    struct capture *capture = context;

    while (capture->listening) {
        sleep_until(clock_now() + 10 * SPN_MS);
        capture->drops += packet_socket_receive(&capture->cables, take_frame, capture);
        fflush(capture->file);
    }
    return NULL;
}

int capture_cables(struct capture *capture, struct error *error)
{
    if (packet_socket_open_cables(&capture->cables, FILTER_ALL_BUT_NUMBERED, error))
        return -EIO;
    capture->listening = true;
    if (pthread_create(&capture->thread, NULL, listen_to_cables, capture) == 0)
        return 0;
    capture->listening = false;
    return FAIL(error, EAGAIN, "cannot start the capture's thread");
}

int capture_close(struct capture *capture, struct error *error)
{
    if (!capture)
        return 0;
    if (atomic_exchange(&capture->listening, false))
        pthread_join(capture->thread, NULL);
    packet_sockets_close(&capture->cables, 1);
    if (capture->drops)
        program_warn("the capture lacks %ju frames that came too fast", (uintmax_t)capture->drops);

    const bool failed = ferror(capture->file) | fclose(capture->file);
    free(capture);
    return failed ? FAIL_ERRNO(error, "cannot write the capture") : 0;
}

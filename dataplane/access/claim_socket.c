#include "dataplane/access/claim_socket.h"

#include <event2/event.h>
#include <linux/filter.h>
#include <linux/if_ether.h>
#include <linux/if_packet.h>
#include <linux/pkt_sched.h>
#include <netinet/in.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/base/thread.h"
#include "lib/wire/bytes.h"

enum {
    BURST = 16,
    PORT_FRAMES = 64,   /* that may wait on a port. All of a router's may come back at once. */
    FRAME_CHARGE = 768, /* about what the kernel counts for each, in bytes */
    MAX_SOCKETS = SPN_MAX_ACCESS + DATAPLANE_MAX_PORTS,
    VLAN_ID_MASK = 0xfff,

    /* After claims have woken the loop, they cannot do so again for a while. In microseconds. */
    LEAST_REST = 2000,
    REST_PER_FRAME = 100,
    LONGEST_REST = 20000,
};

struct claim_socket {
    int descriptor;
    spn_access port;
    bool muted;
    uint64_t drops;
};

/* What all the sockets share. It exists while there are any. */
static struct {
    const struct runtime *runtime;
    uint32_t users;
    int epoll;
    struct event *readable, *rested;
} shared;

/* Reading */

static uint32_t room_of(const struct claim_socket *claims)
{
    return claims->port == SPN_ACCESS_INSIDE ? SPN_MAX_ACCESS : PORT_FRAMES;
}

static uint32_t read_burst(const struct claim_socket *claims)
{
    const struct dataplane_listener *listener = &shared.runtime->listener;
    uint8_t frames[BURST][SPN_MAX_CLAIM];
    struct iovec parts[BURST];
    struct mmsghdr messages[BURST];

    for (size_t i = 0; i < BURST; i++) {
        parts[i] = (struct iovec){frames[i], sizeof(frames[i])};
        messages[i] = (struct mmsghdr){.msg_hdr = {.msg_iov = &parts[i], .msg_iovlen = 1}};
    }
    int count = recvmmsg(claims->descriptor, messages, BURST, 0, NULL);
    if (count < 0 && errno == ENETDOWN) /* said once, ahead of any frames */
        count = recvmmsg(claims->descriptor, messages, BURST, 0, NULL);
    for (int i = 0; i < count && !claims->muted; i++)
        listener->claim(listener->context, claims->port, frames[i], messages[i].msg_len);
    return (uint32_t)MAX(count, 0);
}

static uint32_t read_socket(struct claim_socket *claims)
{
    const struct dataplane_listener *listener = &shared.runtime->listener;
    struct tpacket_stats since_last = {0};
    uint32_t count = 0, burst;

    do
        count += burst = read_burst(claims);
    while (burst == BURST && count < room_of(claims));

    /* One long frame can fill the socket, so even a short queue may have overflowed. */
    getsockopt(claims->descriptor, SOL_PACKET, PACKET_STATISTICS, &since_last,
               &(socklen_t){sizeof(since_last)});
    claims->drops += since_last.tp_drops;
    if (!claims->muted && (since_last.tp_drops || burst == BURST))
        listener->claims_missed(listener->context, claims->port);
    return count;
}

static uint32_t read_all(void)
{
    struct epoll_event ready[MAX_SOCKETS];
    const int count = shared.users ? epoll_wait(shared.epoll, ready, MAX_SOCKETS, 0) : 0;
    uint32_t frames = 0;

    for (int i = 0; i < count; i++)
        frames += read_socket(ready[i].data.ptr);
    return frames;
}

void claim_socket_mute(struct claim_socket *claims, bool muted)
{
    claims->muted = muted;
}

void claim_sockets_poll(void)
{
    read_all();
}

static void on_readable(evutil_socket_t descriptor, short what, void *unused)
{
    const struct timeval rest = {.tv_usec =
                                     MIN(LEAST_REST + read_all() * REST_PER_FRAME, LONGEST_REST)};

    (void)descriptor, (void)what, (void)unused;
    evtimer_add(shared.rested, &rest);
    runtime_settle_soon(shared.runtime);
}

static void on_rested(evutil_socket_t descriptor, short what, void *unused)
{
    (void)descriptor, (void)what, (void)unused;
    event_add(shared.readable, NULL);
}

/* Opening and closing */

static void release_shared(void)
{
    if (--shared.users)
        return;
    if (shared.readable)
        event_free(shared.readable);
    if (shared.rested)
        event_free(shared.rested);
    if (shared.epoll >= 0)
        close(shared.epoll);
    memset(&shared, 0, sizeof(shared));
}

/* To be released also if it fails. */
static bool acquire_shared(const struct runtime *runtime)
{
    if (shared.users++)
        return true;
    shared.runtime = runtime;
    shared.epoll = epoll_create1(EPOLL_CLOEXEC);
    if (shared.epoll < 0)
        return false;
    shared.readable = event_new(runtime->loop, shared.epoll, EV_READ, on_readable, NULL);
    shared.rested = evtimer_new(runtime->loop, on_rested, NULL);
    return shared.readable && shared.rested && event_add(shared.readable, NULL) == 0;
}

/* Passes claims, and on a port also BPDUs. The kernel has taken off any VLAN tag by then. */
static bool attach_filter(const struct claim_socket *claims, uint16_t native_vlan)
{
    static const uint8_t groups[] = {SPN_CLAIM_MAC, SPN_BPDU_MAC};
    const struct dataplane_settings *settings = &shared.runtime->settings;
    struct reader bytes = reader_of(groups, sizeof(groups));
    const uint32_t claim_start = read_u32(&bytes), claim_end = read_u16(&bytes);
    const uint32_t bpdu_start = read_u32(&bytes), bpdu_end = read_u16(&bytes);
    const uint32_t on_a_port = claims->port == SPN_ACCESS_INSIDE ? 0 : SPN_MAX_CLAIM;
    struct sock_filter code[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, claim_start, 0, 17),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ, claim_end, 0, 19),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, ETH_HLEN - 2),
        BPF_JUMP(BPF_JMP | BPF_JEQ, settings->ethertype, 0, 17),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SPN_CLAIM_ID_AT),
        BPF_JUMP(BPF_JMP | BPF_JEQ, settings->router_id, 0, 14),

        /* One of our own. Does it name no VLAN, or the one that it has come in? */
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, SPN_CLAIM_VLAN_AT),
        BPF_JUMP(BPF_JMP | BPF_JEQ, 0, 8, 0),
        BPF_STMT(BPF_MISC | BPF_TAX, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_VLAN_TAG_PRESENT),
        BPF_JUMP(BPF_JMP | BPF_JEQ, 0, 2, 0),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, SKF_AD_OFF + SKF_AD_VLAN_TAG),
        BPF_STMT(BPF_JMP | BPF_JA, 1),
        BPF_STMT(BPF_LD | BPF_IMM, native_vlan),
        BPF_STMT(BPF_ALU | BPF_AND, VLAN_ID_MASK),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_X, 0, 0, 4),
        BPF_STMT(BPF_RET, SPN_MAX_CLAIM),

        BPF_JUMP(BPF_JMP | BPF_JEQ, bpdu_start, 0, 3),
        BPF_STMT(BPF_LD | BPF_H | BPF_ABS, 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ, bpdu_end, 0, 1),

        BPF_STMT(BPF_RET, on_a_port),
        BPF_STMT(BPF_RET, 0),
    };
    const struct sock_fprog program = {COUNT_OF(code), code};

    return setsockopt(claims->descriptor, SOL_SOCKET, SO_ATTACH_FILTER, &program,
                      sizeof(program)) == 0;
}

static bool set_option(const struct claim_socket *claims, int level, int option, int value)
{
    return setsockopt(claims->descriptor, level, option, &value, sizeof(value)) == 0;
}

/* Only a socket for every protocol hears a port of a bridge. */
static bool listen_on(struct claim_socket *claims, int index)
{
    const struct sockaddr_ll address = {
        .sll_family = AF_PACKET, .sll_protocol = htons(ETH_P_ALL), .sll_ifindex = index};
    const int room = (int)room_of(claims) * FRAME_CHARGE / 2; /* which the kernel doubles */
    struct epoll_event event = {.events = EPOLLIN, .data.ptr = claims};

    /* A user namespace may be refused these, and does without. */
    if (!set_option(claims, SOL_SOCKET, SO_RCVBUFFORCE, room))
        set_option(claims, SOL_SOCKET, SO_RCVBUF, room);
    set_option(claims, SOL_SOCKET, SO_PRIORITY, TC_PRIO_CONTROL);

    blocking_begin("a socket for claims");
    const int result = bind(claims->descriptor, (const void *)&address, sizeof(address));
    blocking_end();
    return result == 0 && epoll_ctl(shared.epoll, EPOLL_CTL_ADD, claims->descriptor, &event) == 0;
}

int claim_socket_open(struct claim_socket **opened, const struct runtime *runtime, spn_access port,
                      int index, struct error *error)
{
    struct claim_socket *claims = malloc(sizeof(*claims));

    if (!claims)
        return FAIL(error, ENOMEM, "out of memory");
    /* With protocol 0 it hears nothing until it is bound. */
    *claims = (struct claim_socket){.descriptor = -1, .port = port};
    if (acquire_shared(runtime))
        claims->descriptor = socket(AF_PACKET, SOCK_RAW | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (claims->descriptor >= 0 && attach_filter(claims, 0) &&
        set_option(claims, SOL_PACKET, PACKET_IGNORE_OUTGOING, 1) && listen_on(claims, index)) {
        *opened = claims;
        return 0;
    }

    const int cause = errno ? errno : ENOMEM;
    claim_socket_close(claims);
    return FAIL(error, cause, "cannot open a packet socket for claims: %s%s", strerror(cause),
                cause == EPERM ? "; it needs CAP_NET_RAW" : "");
}

int claim_socket_set_native(const struct claim_socket *claims, uint16_t vlan, struct error *error)
{
    if (!attach_filter(claims, vlan))
        return FAIL(error, errno, "cannot filter claims: %s", strerror(errno));
    return 0;
}

static void *finish_closing(void *argument)
{
    struct claim_socket *claims = argument;

    if (claims->descriptor >= 0)
        close(claims->descriptor);
    free(claims);
    return NULL;
}

/* The kernel takes tens of milliseconds to close a packet socket, but closes many at once as fast.
 */
void claim_socket_close(struct claim_socket *claims)
{
    pthread_t thread;
    struct error ignored;

    if (!claims)
        return;
    epoll_ctl(shared.epoll, EPOLL_CTL_DEL, claims->descriptor, NULL);
    release_shared();
    if (thread_start(&thread, "spn-close", &(cpu_set_t){0}, finish_closing, claims, &ignored) == 0)
        pthread_detach(thread);
    else
        finish_closing(claims);
}

void claim_socket_send(const struct claim_socket *claims, const uint8_t *frame, size_t size)
{
    send(claims->descriptor, frame, size, 0);
}

uint64_t claim_socket_drops(const struct claim_socket *claims)
{
    return claims->drops;
}

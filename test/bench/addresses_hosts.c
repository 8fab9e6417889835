/*
 * The lab's meter takes a stall of the sender off an outage. Here the kernel's work on the tables
 * is what stalls it, so the whole gap between two arrivals counts.
 */
#include "test/bench/addresses_hosts.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/prctl.h>

#include "ctrl/common/clock.h"
#include "ctrl/lab/measure/stamp.h"
#include "ctrl/lab/os/system.h"

#define INTERVAL (SPN_MS / 5) /* between the numbered frames of a flow */
#define LEAD_IN (20 * SPN_MS)
#define QUIET                                                                           \
    (300 * SPN_MS) /* without a loss; long enough to take in the epoch after the repair \
                    */
#define PATIENCE (5 * SPN_SECOND)

/* The first two bytes of an address. */
enum host_kind {
    HOST_LISTENER = 0x0211,
    HOST_IDLE = 0x02ad,
};

enum {
    ANNOUNCEMENT_ETHERTYPE = 0x9000, /* loopback test, for which no socket listens */
    BROADCAST = HOSTS_ROUTERS,       /* where the router of a listener would be */
};

struct host_flow {
    uint32_t next;
    spn_time last_arrival;
};

struct host_traffic {
    const struct hosts *hosts;
    const uint32_t *ends;
    uint32_t session;
    atomic_bool sending;

    uint32_t receiver; /* whose socket is being read */
    struct host_flow broadcasts[HOSTS_ROUTERS], unicasts[HOSTS_ROUTERS];
    struct outages outages;
    spn_time last_loss;
    uint32_t drops;
};

int hosts_open(struct hosts *hosts, struct error *error)
{
    int result = 0;

    for (uint32_t router = 0; router < HOSTS_ROUTERS && !result; router++)
        result = packet_socket_open(&hosts->sockets[router], router, "hosts", error);
    return result;
}

void hosts_close(struct hosts *hosts)
{
    packet_sockets_close(hosts->sockets, HOSTS_ROUTERS);
}

static uint8_t *put_address(uint8_t *at, enum host_kind kind, uint32_t number)
{
    return put_integer(put_integer(at, kind, 2), number, 4);
}

bool hosts_is_idle(const uint8_t address[SPN_MAC_SIZE])
{
    return (address[0] << 8 | address[1]) == HOST_IDLE;
}

static void announce(const struct hosts *hosts, enum host_kind kind, uint32_t count)
{
    uint8_t frame[ETH_ZLEN] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff};

    for (uint32_t host = 0; host < count; host++) {
        put_integer(put_address(frame + ETH_ALEN, kind, host), ANNOUNCEMENT_ETHERTYPE, 2);
        packet_socket_send(&hosts->sockets[host % HOSTS_ROUTERS], frame, sizeof(frame));
    }
}

/* The kernel forgets the newest address first, so the listeners are the last to go. */
void hosts_announce(const struct hosts *hosts, uint32_t count)
{
    announce(hosts, HOST_LISTENER, HOSTS_ROUTERS);
    announce(hosts, HOST_IDLE, count);
}

static void send_numbered(const struct host_traffic *traffic, uint32_t from, uint32_t to,
                          uint32_t number)
{
    uint8_t frame[ETH_ZLEN];

    stamp_write(frame, from, (struct stamp){STAMP_NUMBERED, traffic->session, to, number});
    if (to != BROADCAST)
        put_address(frame, HOST_LISTENER, to);
    packet_socket_send(&traffic->hosts->sockets[from], frame, sizeof(frame));
}

static void *run_sender(void *context)
{
    const struct host_traffic *traffic = context;
    const uint32_t *ends = traffic->ends;

    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = 1});
    prctl(PR_SET_TIMERSLACK, 1);
    for (uint32_t number = 0; traffic->sending; number++) {
        const spn_time due = clock_now() + INTERVAL;

        send_numbered(traffic, ends[0], BROADCAST, number);
        send_numbered(traffic, ends[0], ends[1], number);
        send_numbered(traffic, ends[1], ends[0], number);
        sleep_until(MAX(due, clock_now() + INTERVAL / 4));
    }
    return NULL;
}

static void take_arrival(void *context, const struct packet *frame)
{
    struct host_traffic *traffic = context;
    const struct stamp stamp = stamp_read(frame->bytes, frame->size);
    const bool broadcast = stamp.source == BROADCAST;
    struct host_flow *flow =
        &(broadcast ? traffic->broadcasts : traffic->unicasts)[traffic->receiver];
    spn_time *outage = broadcast ? &traffic->outages.broadcast : &traffic->outages.unicast;

    if (stamp.session != traffic->session || stamp.number < flow->next ||
        (!broadcast && stamp.source != traffic->receiver))
        return;
    if (stamp.number > flow->next && flow->next) {
        *outage = MAX(*outage, frame->time - flow->last_arrival);
        traffic->last_loss = MAX(traffic->last_loss, frame->time);
    }
    *flow = (struct host_flow){stamp.number + 1, frame->time};
}

/* Receives until every flow has had a frame `spell` after both the call and the last loss. */
static bool flows_for(struct host_traffic *traffic, spn_time spell)
{
    const spn_time began = clock_now();
    const uint32_t *ends = traffic->ends;

    while (clock_now() < began + PATIENCE) {
        spn_time reached = SPN_NEVER;

        sleep_until(clock_now() + LEAD_IN);
        for (uint32_t router = 0; router < HOSTS_ROUTERS; router++) {
            traffic->receiver = router;
            traffic->drops +=
                packet_socket_receive(&traffic->hosts->sockets[router], take_arrival, traffic);
            if (router != ends[0])
                reached = MIN(reached, traffic->broadcasts[router].last_arrival);
            if (router == ends[0] || router == ends[1])
                reached = MIN(reached, traffic->unicasts[router].last_arrival);
        }
        if (reached > MAX(began, traffic->last_loss) + spell)
            return true;
    }
    return false;
}

int hosts_measure(const struct hosts *hosts, const uint32_t ends[2], void (*fault)(void *),
                  void *context, struct outages *outages, struct error *error)
{
    struct host_traffic traffic = {hosts, ends, .session = (uint32_t)clock_now(), .sending = true};
    pthread_t sender;

    if (pthread_create(&sender, NULL, run_sender, &traffic))
        return FAIL(error, EAGAIN, "cannot start the sender");
    bool flowing = flows_for(&traffic, LEAD_IN);
    if (flowing) {
        fault(context);
        flowing = flows_for(&traffic, QUIET);
    }
    traffic.sending = false;
    pthread_join(sender, NULL);

    *outages = traffic.outages;
    if (traffic.drops)
        return FAIL(error, ENOBUFS, "the hosts had no room for %u frames", traffic.drops);
    return flowing ? 0 : FAIL(error, ETIMEDOUT, "some frames do not arrive");
}

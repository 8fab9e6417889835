/* Frames out of a link: hellos when they are due, and the stream as fast as its window allows. */
#include "lib/link/auth.h"
#include "lib/link/link.h"

enum {
    COPIES = 4,
};

static uint32_t grace_wanted_ms(const struct link *link)
{
    const spn_time now = link->host->now;

    if (!link->asking_grace || now >= link->held_until)
        return 0;
    return (uint32_t)((link->held_until - now + SPN_MS - 1) / SPN_MS);
}

/* The first release would take a reason that it does not know for a mismatch of versions. */
static enum spn_reason refusal_as_sent(const struct link *link)
{
    const enum spn_reason refusal = link_refusal(link);

    if (refusal > SPN_REASON_STOPPED && !link_can(link, SPN_CAPABILITY_HOLD_OUT))
        return SPN_REASON_DAMPED;
    return refusal;
}

static bool tells_operators(const struct link *link)
{
    return link->host->capabilities & SPN_CAPABILITY_HEALTH;
}

/* Not while the far end is heard as well, or one forged frame could keep a sound link down. */
static bool refuses_key(const struct link *link)
{
    return !link_has_neighbor(link) && !link_is_working(link) &&
           link_why_unheard(link) == SPN_REASON_KEY;
}

static struct hello make_hello(struct link *link)
{
    const struct link_host *host = link->host;
    const spn_time interval = host->settings.hello_ms * SPN_MS;
    const struct hello hello = {
        .node = host->node,
        .port_id = link->settings.id,
        .challenge = link->challenge,
        .heard = link->heard,
        .dead_ms = host->settings.dead_ms,
        .grace_ms = grace_wanted_ms(link),
        .mtu = host->settings.mtu,
        .algorithm = host->settings.algorithm,
        .refusal = refusal_as_sent(link),
        .encapsulated = host->settings.encapsulated,
        .holding = link->held_until != 0,
        .poll = host->now >= link_poll_time(link),
        .skip_survey = host->settings.skip_survey,
        .refuses_key = tells_operators(link) && refuses_key(link),
        .avoidance = tells_operators(link) ? link->avoidance : 0,
        .capabilities = host->capabilities,
        .leader = host->whereabouts.leader,
        .onward = host->whereabouts.onward,
    };

    if (hello.poll)
        link->polled_at = host->now;
    if (hello.poll && !link->asked_at)
        link->asked_at = host->now;
    if (link->up)
        link->heard = 0; /* only a stranger's challenge is pending, and it is answered once */
    link->announced_refusal = link_refusal(link);
    link->announced_whereabouts = host->whereabouts;
    link->announced_avoidance = link->avoidance;
    /* All ports share one schedule, so that an idle router wakes once to send. */
    link->hello_at = host->now + interval - (host->now - host->started) % interval;
    return hello;
}

/* A neighbour that holds the link out may be waiting for just this news. */
static bool has_moved(const struct link *link)
{
    const struct whereabouts *now = &link->host->whereabouts;
    const struct whereabouts *announced = &link->announced_whereabouts;

    return !link->up && link_is_working(link) &&
           (now->leader != announced->leader || now->onward != announced->onward);
}

static bool hello_is_due(const struct link *link)
{
    return link->host->now >= MIN(link->hello_at, link_poll_time(link)) ||
           link_refusal(link) != link->announced_refusal ||
           link->avoidance != link->announced_avoidance || has_moved(link);
}

/*
 * A link that drops large frames, though its ports allow them, would lose data without a sign. So
 * the handshake is made in full-size frames, except after an MTU mismatch, when a small hello
 * must get through to say so.
 */
static bool wants_padding(const struct link *link)
{
    return !link->confirmed && link_down_reason(link) != SPN_REASON_MTU;
}

static size_t frame_mtu(const struct link *link)
{
    return MIN(link->host->settings.mtu, SPN_MAX_FRAME - FRAME_ETHERNET_SIZE);
}

/* Fills in the header, and sends the frame. */
static void emit(struct link *link, struct frame *frame)
{
    const struct link_host *host = link->host;
    const struct spn_settings *settings = &host->settings;
    const size_t mtu = frame_mtu(link);
    uint8_t bytes[SPN_MAX_FRAME];

    /* Following the clock keeps serials rising when a port is removed and added again. */
    frame->serial = link->serial = MAX(link->serial + 1, host->now - host->started);
    frame->is_signed = settings->key_count > 0;
    frame->nonce = link->nonce;
    frame->echo = link->up ? link->peer.nonce : 0;
    frame->count = (struct frame_count){.present = host->capabilities & SPN_CAPABILITY_HOLD_OUT,
                                        .number = ++link->frame_number,
                                        .loss_percent = loss_inbound(&link->loss)};

    size_t size = frame_encode(frame, link->settings.mac, settings->ethertype, bytes);
    if (frame->is_signed)
        size = auth_sign(&settings->keys[0], bytes, size);
    if (wants_padding(link)) {
        memset(bytes + size, 0, FRAME_ETHERNET_SIZE + mtu - size);
        size = FRAME_ETHERNET_SIZE + mtu;
    }
    link->counters.frames_sent++;
    link->counters.bytes_sent += size;
    host->driver.send(host->driver.context, link->port, bytes, size);
}

/* A port that is too small leaves it out, for the hello must get through to say so. */
static void introduce(const struct link *link, struct frame *frame)
{
    struct introduction *introduction = &frame->introduction;

    introduction->port_mtu = link->settings.mtu;
    memcpy(introduction->router, link->host->settings.name, sizeof(introduction->router));
    memcpy(introduction->port, link->settings.name, sizeof(introduction->port) - 1);
    if (frame->hello.refusal == SPN_REASON_FAULT)
        memcpy(introduction->fault, link->host->fault, sizeof(introduction->fault));
    frame->has_introduction = true;
    if (frame_overhead(frame) > link->settings.mtu)
        frame->has_introduction = false;
}

/* A whole epoch may wait for a frame that is lost, so where that is likely, copies are cheaper. */
static void send_frame(struct link *link, bool with_hello)
{
    struct frame frame = {.has_hello = with_hello};

    if (with_hello)
        frame.hello = make_hello(link);
    if (with_hello && !link->confirmed && tells_operators(link))
        introduce(link, &frame);

    const bool again = stream_fill(&link->stream, &frame, frame_mtu(link) - frame_overhead(&frame),
                                   link->host->now);
    link->counters.retransmitted += again;
    for (uint32_t left = again || loss_is_seen(&link->loss) ? COPIES : 1; left; left--)
        emit(link, &frame);
}

void link_keep_alive(struct link *link)
{
    if (link->up)
        emit(link, &(struct frame){.ack = link->stream.announced,
                                   .has_hello = true,
                                   .hello = make_hello(link)});
}

void link_transmit(struct link *link)
{
    if (!link->settings.present || !link->settings.carrier) {
        link->hello_at = SPN_NEVER;
        link->announced_refusal = SPN_REASON_NO_CARRIER;
        return;
    }
    if (hello_is_due(link))
        send_frame(link, true);
    /* A neighbour that is not yet up can use no frame without a hello. */
    while (stream_wants_frame(&link->stream, link->host->now))
        send_frame(link, !link->confirmed);
}

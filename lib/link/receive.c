/*
 * What a frame means for the adjacency.
 *
 * An adjacency is a pair of nonces, one from each end, and an end draws a new one whenever it
 * gives up. So a restart, or a loss that only one end noticed, always shows at the other. It comes
 * up in three hellos: A sends a challenge, B repeats it, and A, now up, echoes B's nonce.
 *
 * A hello is *fresh* if it repeats this end's present challenge or nonce. A signature shows who
 * made a frame but not when, so on a link with keys only a fresh hello can end an adjacency. Any
 * other is answered, and a live sender then proves itself within a round trip.
 */
#include <errno.h>

#include "lib/link/auth.h"
#include "lib/link/link.h"

#define MAX_REORDERING SPN_SECOND /* serials keep up with the clock */

static struct timed_reason for_dead_interval(const struct link *link, enum spn_reason reason)
{
    const spn_time interval = link->host->settings.dead_ms * SPN_MS;

    return (struct timed_reason){reason, link->host->now + MAX(interval, link->peer.dead_interval)};
}

static void suppress(struct link *link, enum spn_reason reason)
{
    link->suppression = for_dead_interval(link, reason);
    link_drop(link, reason);
}

/* Why the sender of this hello cannot be a neighbour. */
static enum spn_reason why_unacceptable(const struct link *link, const struct hello *hello)
{
    const struct spn_settings *settings = &link->host->settings;

    if (hello->algorithm >= SPN_ALGORITHM_COUNT)
        return SPN_REASON_ALGORITHM;
    if (spn_algorithm_tree(hello->algorithm) != spn_algorithm_tree(settings->algorithm))
        return SPN_REASON_TREE;
    if (hello->algorithm != settings->algorithm)
        return SPN_REASON_ALGORITHM;
    if (hello->capabilities && hello->skip_survey != settings->skip_survey)
        return SPN_REASON_ALGORITHM;
    if (hello->encapsulated != settings->encapsulated)
        return SPN_REASON_FORWARDER;
    if (hello->mtu != settings->mtu)
        return SPN_REASON_MTU;
    return hello->refuses_key ? SPN_REASON_KEY : hello->refusal;
}

/* The same port of the same router, though perhaps from another start of its daemon. */
static bool from_peer(const struct link *link, const struct hello *hello)
{
    return spn_node_id(hello->node) == spn_node_id(link->peer.node) &&
           hello->port_id == link->peer.port_id;
}

static bool is_out_of_order(const struct link *link, const struct frame *frame)
{
    /* The last serial expires, or one that was far too high would block all later hellos. */
    if (link->host->now >= link->heard_at + link->peer.dead_interval)
        return false;
    return frame->hello.node == link->peer.node && frame->hello.port_id == link->peer.port_id &&
           frame->serial <= link->peer.serial;
}

static bool is_fresh(const struct link *link, const struct frame *frame)
{
    return frame->echo == link->nonce || frame->hello.heard == link->challenge;
}

static void answer(struct link *link, const struct hello *hello)
{
    if (link->heard != hello->challenge || hello->poll)
        link->hello_at = 0;
    link->heard = hello->challenge;
}

static void note_sign_of_life(struct link *link, const struct frame *frame)
{
    const spn_time now = link->host->now;

    link->peer.serial = frame->serial;
    link->heard_at = now;
    link->asked_at = 0;
    link->unusable.until = 0;
    link->damping.working_since = MIN(link->damping.working_since, now);
    loss_note_frame(&link->loss, frame->count);
    damping_note_loss(&link->damping, loss_worst(&link->loss), now);
}

static void note_late_frame(struct link *link, const struct frame *frame)
{
    link->counters.replayed++;
    loss_note_late_frame(&link->loss, frame->count);
}

/* Takes the parts of a hello that may change during an adjacency. */
static void note_terms(struct link *link, const struct hello *hello)
{
    link->peer.challenge = hello->challenge;
    link->peer.dead_interval = hello->dead_ms * SPN_MS;
    link->peer.whereabouts = (struct whereabouts){hello->leader, hello->onward};
}

/* A moved cable changes the sender once. A second change soon after means a shared segment. */
static void note_sender(struct link *link, const struct frame *frame)
{
    const struct hello *hello = &frame->hello;
    const spn_time now = link->host->now;

    if (link->peer.node && !from_peer(link, hello)) {
        if (link->peer_changed_at && now < link->peer_changed_at + link->peer.dead_interval)
            suppress(link, SPN_REASON_SHARED_SEGMENT);
        link->peer_changed_at = now;
    }
    if (!from_peer(link, hello)) /* this is another link, with a clean record */
        link->damping = DAMPING_INITIAL;
    if (!from_peer(link, hello) || hello->node != link->peer.node)
        link_restart_watch(link);
    link->peer = (struct peer){
        .node = hello->node,
        .port_id = hello->port_id,
        .nonce = frame->nonce,
        .capabilities = hello->capabilities,
    };
    note_terms(link, hello);
    note_sign_of_life(link, frame);
    if (link_refusal(link) != SPN_REASON_SHARED_SEGMENT) /* where the senders take turns */
        far_end_note(&link->far_end, frame);
}

static void handshake(struct link *link, const struct frame *frame)
{
    const enum spn_reason reason = why_unacceptable(link, &frame->hello);
    const bool free_for_us = frame->echo == 0 || frame->echo == link->nonce;
    const bool fresh = is_fresh(link, frame);

    note_sender(link, frame);
    if (link_refusal(link) != SPN_REASON_SHARED_SEGMENT) /* where answers set off more answers */
        answer(link, &frame->hello);
    /* An end that hears nothing goes on holding the link out, which must not hide the fault. */
    link->peer.unacceptable =
        fresh || (reason && !is_hold_out(reason)) ? reason : SPN_REASON_ONE_WAY;
    if (!link->peer.unacceptable && !link_refusal(link) && free_for_us)
        link_bring_up(link);
    else
        link->diagnostic = for_dead_interval(link, link->peer.unacceptable ? link->peer.unacceptable
                                                                           : SPN_REASON_ONE_WAY);
}

/* Whether both ends are still keeping their ports through a graceful restart. */
static bool keeps_hold(const struct link *link, const struct frame *frame)
{
    const enum spn_reason reason = why_unacceptable(link, &frame->hello);

    if (!link->held_until || !from_peer(link, &frame->hello))
        return false;
    if (reason && reason != SPN_REASON_STOPPED)
        return false;
    /* A neighbour that echoes our nonce is up, and may have ended its hold by joining an epoch. */
    return frame->hello.holding || frame->echo == link->nonce;
}

/* A signed hello that is not fresh may be a replay, so it gets an answer and changes nothing. */
static void on_unproven_hello(struct link *link, const struct hello *hello)
{
    const bool own = hello->node == link->host->node && hello->port_id == link->settings.id;
    const bool expected = link->held_until && from_peer(link, hello);

    link->counters.replayed += !expected;
    if (!own) /* a replay of our answer to our own hello would pass for fresh */
        answer(link, hello);
}

/* A hello that is no part of the present adjacency, if there is one. */
static void on_outside_hello(struct link *link, const struct frame *frame)
{
    const struct hello *hello = &frame->hello;

    if (link_has_neighbor(link) && link->host->settings.key_count && !is_fresh(link, frame)) {
        on_unproven_hello(link, hello);
    } else if (hello->node == link->host->node) {
        suppress(link, SPN_REASON_SELF_LOOP);
        far_end_note(&link->far_end, frame);
    } else {
        const enum spn_reason reason = why_unacceptable(link, hello);

        link->peer.unacceptable = reason;
        if (!keeps_hold(link, frame))
            link_drop(link, reason ? reason : SPN_REASON_NEIGHBOR_RESET);
        else if (link->up)
            link_suspend(link);
        handshake(link, frame);
    }
}

static void on_neighbor_hello(struct link *link, const struct frame *frame)
{
    const struct hello *hello = &frame->hello;

    far_end_note(&link->far_end, frame);
    note_terms(link, hello);
    if (hello->poll)
        link->hello_at = 0;
    if (hello->grace_ms) {
        link->held_until = link->host->now + hello->grace_ms * SPN_MS;
        link_suspend(link);
    }
}

static bool bears_both_nonces(const struct link *link, const struct frame *frame)
{
    return link->up && frame->nonce == link->peer.nonce && frame->echo == link->nonce;
}

static void on_neighbor_frame(struct link *link, const struct frame *frame)
{
    link->confirmed = true;
    /* A repeat is harmless to the stream, unless it is so old that offsets may have wrapped. */
    if (frame->serial + MAX_REORDERING > link->peer.serial)
        stream_accept(&link->stream, frame, link->host->now);
    if (frame->serial <= link->peer.serial) {
        note_late_frame(link, frame);
        return;
    }
    note_sign_of_life(link, frame);
    if (frame->has_hello)
        on_neighbor_hello(link, frame);
}

static void on_hello(struct link *link, const struct frame *frame)
{
    /* The neighbour is one hello behind in the handshake. */
    const bool lagging =
        link->up && frame->nonce == link->peer.nonce && !frame->echo && !frame->hello.refusal;

    if (is_out_of_order(link, frame)) {
        note_late_frame(link, frame);
    } else if (lagging) {
        loss_skip_gap(&link->loss);
    } else {
        on_outside_hello(link, frame);
        if (bears_both_nonces(link, frame)) { /* the third hello, with the first messages */
            link->confirmed = true;
            stream_accept(&link->stream, frame, link->host->now);
        }
    }
}

/* Anyone can forge such a frame, so it may explain why a port is down, but never closes one. */
static void on_unusable_frame(struct link *link, const struct frame *frame, enum spn_reason reason)
{
    const spn_time now = link->host->now;
    const bool sole_sender =
        now >= link->unusable.until || hello_same_port(&frame->hello, &link->far_end.hello);

    if (frame->has_hello && sole_sender && !link_has_neighbor(link) && !link_is_working(link))
        far_end_note(&link->far_end, frame);
    far_end_note_unusable(&link->far_end, frame);
    link->unusable = for_dead_interval(link, reason);
    link->unusable.until = MAX(link->unusable.until, now + frame->hello.dead_ms * SPN_MS);
    if (!link->up)
        link->diagnostic = link->unusable;
}

void link_receive(struct link *link, const uint8_t *bytes, size_t size)
{
    const struct spn_settings *settings = &link->host->settings;
    struct frame frame;
    const int status = frame_decode(&frame, settings->ethertype, bytes, size);

    link->counters.frames_received++;
    link->counters.bytes_received += size;
    if (status < 0) {
        link->counters.malformed++;
        if (status == -EPROTONOSUPPORT)
            on_unusable_frame(link, &frame, SPN_REASON_VERSION);
    } else if (!auth_accepts(settings, &frame)) {
        link->counters.unauthenticated++;
        on_unusable_frame(link, &frame, SPN_REASON_KEY);
    } else if (bears_both_nonces(link, &frame)) {
        on_neighbor_frame(link, &frame);
    } else if (frame.has_hello) {
        on_hello(link, &frame);
    } else {
        link->counters.replayed++;
    }
}

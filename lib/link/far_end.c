#include "lib/link/far_end.h"

#include <stdio.h>

#include "lib/base/text.h"
#include "lib/link/link.h"

void far_end_note(struct far_end *far_end, const struct frame *frame)
{
    if (frame->has_introduction || !hello_same_port(&frame->hello, &far_end->hello))
        far_end->introduction = frame->introduction;
    far_end->hello = frame->hello;
    far_end->version = frame->version;
    far_end->is_signed = frame->is_signed;
    far_end->authentic = true;
}

void far_end_note_unusable(struct far_end *far_end, const struct frame *frame)
{
    far_end->version = frame->version;
    far_end->is_signed = frame->is_signed;
    far_end->authentic = false;
}

static void words_differ(struct spn_port_status *status, const char *setting, const char *here,
                         const char *there)
{
    struct spn_mismatch *mismatch = &status->mismatch;

    mismatch->setting = setting;
    snprintf(mismatch->here, sizeof(mismatch->here), "%s", here);
    snprintf(mismatch->there, sizeof(mismatch->there), "%s", there);
    text_format(status->detail, "%s is %s here and %s at the neighbour", setting, here, there);
}

static void numbers_differ(struct spn_port_status *status, const char *setting, uint32_t here,
                           uint32_t there)
{
    char words[2][SPN_VALUE_SIZE];

    snprintf(words[0], sizeof(words[0]), "%u", here);
    snprintf(words[1], sizeof(words[1]), "%u", there);
    words_differ(status, setting, words[0], words[1]);
}

static void explain_version(const struct far_end *far_end, struct spn_port_status *status)
{
    if (far_end->version != FRAME_VERSION)
        numbers_differ(status, "protocol version", FRAME_VERSION, far_end->version);
    else
        text_format(status->detail,
                    "the neighbour refuses the link for a reason that this release does not know");
}

static void explain_key(const struct link *link, struct spn_port_status *status)
{
    const struct far_end *far_end = &link->far_end;
    const bool keyed = link->host->settings.key_count;

    if (keyed != far_end->is_signed) {
        words_differ(status, "key-file", keyed ? "set" : "unset", keyed ? "unset" : "set");
    } else if (keyed && far_end->authentic) {
        words_differ(status, "signing key", "refused", "accepted");
        text_format(status->detail, "the neighbour lacks the key with which this router signs");
    } else if (keyed) {
        const bool mutual = far_end->hello.refuses_key;

        words_differ(status, "signing key", mutual ? "refused" : "not refused", "refused");
        text_format(status->detail,
                    mutual ? "each end lacks the key with which the other signs"
                           : "this router lacks the key with which the neighbour signs");
    }
}

static void explain_algorithm(const struct spn_settings *settings, const struct hello *hello,
                              struct spn_port_status *status)
{
    const char *ours = spn_algorithm_name(settings->algorithm);

    if (hello->algorithm >= SPN_ALGORITHM_COUNT)
        words_differ(status, "algorithm", ours, "a newer one");
    else if (spn_algorithm_tree(hello->algorithm) != spn_algorithm_tree(settings->algorithm))
        words_differ(status, "tree", spn_tree_name(spn_algorithm_tree(settings->algorithm)),
                     spn_tree_name(spn_algorithm_tree(hello->algorithm)));
    else if (hello->algorithm != settings->algorithm)
        words_differ(status, "algorithm", ours, spn_algorithm_name(hello->algorithm));
    else if (hello->skip_survey != settings->skip_survey)
        numbers_differ(status, "skip_survey", settings->skip_survey, hello->skip_survey);
}

static const char *forwarders_that(bool encapsulate)
{
    return encapsulate ? "tc or dpdk" : "bridge";
}

static void explain_mtu(const struct link *link, struct spn_port_status *status)
{
    const uint32_t wanted = link->host->settings.mtu, far_mtu = link->far_end.introduction.port_mtu;
    const bool too_small = link->settings.mtu < wanted;

    if (!too_small && link->far_end.hello.mtu != wanted) {
        numbers_differ(status, "mtu", wanted, link->far_end.hello.mtu);
        return;
    }
    if (far_mtu)
        numbers_differ(status, "port MTU", link->settings.mtu, far_mtu);
    if (too_small)
        text_format(status->detail, "this port's MTU is %u, and mtu is %u", link->settings.mtu,
                    wanted);
    else if (far_mtu)
        text_format(status->detail, "the MTU of the neighbour's port is %u, and mtu is %u", far_mtu,
                    wanted);
    else
        text_format(status->detail, "the MTU of the neighbour's port is below mtu, which is %u",
                    wanted);
}

static void explain_fault(const struct link *link, struct spn_port_status *status)
{
    const bool ours = link_refusal(link) == SPN_REASON_FAULT;
    const char *cause = ours ? link->host->fault : link->far_end.introduction.fault;

    if (ours || link->far_end.hello.refusal == SPN_REASON_FAULT)
        text_format(status->detail, "%s cannot forward%s%s", ours ? "this router" : "the neighbour",
                    *cause ? ": " : "", cause);
}

void far_end_explain(const struct link *link, enum spn_reason reason,
                     struct spn_port_status *status)
{
    const struct spn_settings *settings = &link->host->settings;
    const struct far_end *far_end = &link->far_end;

    if (reason == SPN_REASON_MISSING)
        text_format(status->detail, "%s", link->settings.absence);
    else if (reason == SPN_REASON_VERSION)
        explain_version(far_end, status);
    else if (reason == SPN_REASON_KEY)
        explain_key(link, status);
    else if (reason == SPN_REASON_TREE || reason == SPN_REASON_ALGORITHM)
        explain_algorithm(settings, &far_end->hello, status);
    else if (reason == SPN_REASON_FORWARDER)
        words_differ(status, "forwarder", forwarders_that(settings->encapsulated),
                     forwarders_that(far_end->hello.encapsulated));
    else if (reason == SPN_REASON_MTU)
        explain_mtu(link, status);
    else if (reason == SPN_REASON_FAULT)
        explain_fault(link, status);
    else if (reason == SPN_REASON_SELF_LOOP && far_end->hello.node == link->host->node)
        text_format(status->detail, "it hears this router's own port %s",
                    far_end->introduction.port);
    else if (reason == far_end->hello.refusal && reason != link_refusal(link))
        text_format(status->detail, "the neighbour refuses the link");
}

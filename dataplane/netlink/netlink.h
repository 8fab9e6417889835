/*
 * Requests to the kernel over rtnetlink.
 *
 * The kernel carries out a request inside the call that sends it. So requests are queued, sent in
 * one system call, and not acknowledged: when the call returns they have taken effect, and any
 * refusal is already waiting to be read. A refusal does not stop the requests behind it.
 */
#pragma once

#include <linux/rtnetlink.h>
#include <netlink/attr.h>
#include <netlink/msg.h>
#include <stdbool.h>

#include "lib/base/error.h"

struct netlink;

int netlink_open(struct netlink **opened, struct error *error);
/* For another protocol. Fails with -EPROTONOSUPPORT if the kernel lacks it. */
int netlink_open_for(struct netlink **opened, int protocol, struct error *error);
void netlink_close(struct netlink *netlink);
/* What the kernel's notifications of our own requests bear as their sender. */
uint32_t netlink_sender(const struct netlink *netlink);
/* Also good for the ioctls that take any socket. */
int netlink_descriptor(const struct netlink *netlink);

/* Queues a request, to which attributes may be added until the next call. None can fail to fit. */
struct nl_msg *netlink_queue(struct netlink *netlink, uint16_t type, uint16_t flags,
                             const void *header, size_t header_size);
/* Sends what is queued, and fails with the first refusal. */
int netlink_commit(struct netlink *netlink, struct error *error);
/* Likewise, but the errno `harmless` counts as success. For a single request. */
int netlink_commit_unless(struct netlink *netlink, int harmless, struct error *error);

/* May make requests of its own. A failure ends the visits and is passed on. */
typedef int netlink_reply_fn(void *context, struct nlmsghdr *reply, struct error *error);
/* Sends the one queued request and visits the replies. An interrupted dump is asked for again. */
int netlink_query(struct netlink *netlink, netlink_reply_fn *visit, void *context,
                  struct error *error);

/* An attribute's value, or 0 if it is absent. */
static inline uint32_t attribute_u32(const struct nlattr *attribute)
{
    return attribute ? nla_get_u32(attribute) : 0;
}

static inline uint8_t attribute_u8(const struct nlattr *attribute)
{
    return attribute ? nla_get_u8(attribute) : 0;
}

static inline bool attribute_is(const struct nlattr *attribute, const char *text)
{
    return attribute && nla_strcmp(attribute, text) == 0;
}

/* The attribute of that type within `nest`. Either may be NULL. */
static inline struct nlattr *attribute_in(const struct nlattr *nest, int type)
{
    return nest ? nla_find(nla_data(nest), nla_len(nest), type) : NULL;
}

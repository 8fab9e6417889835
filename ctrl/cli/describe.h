/* Parts of the daemon's answers in words. Each returns a new JSON value, for the printer. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

/* NULL unless the field is a string. */
const char *text_of(const json_t *object, const char *key);
bool is_set(const json_t *object, const char *key);

/* Such as "build, for 2.5 s". Null if the daemon is too old to say. */
json_t *describe_step(const json_t *status);
/* A list, with an item such as "10.0.0.2 (b) on eth1" for each neighbour that the step awaits. */
json_t *describe_awaited(const json_t *status);
/* Such as "held out (damped, 4.0 s to go)". NULL unless the port's link is held out. */
json_t *describe_hold(const json_t *port);
/* Such as "2 of 3 forwarding", or null if there is no access port. */
json_t *describe_access(const json_t *status);

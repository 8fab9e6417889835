/* A dataplane with no devices, to link in place of the real one. */
#pragma once

#include "dataplane/dataplane.h"

struct dataplane {
    struct dataplane_listener listener;
};

/* A packet capture in the pcapng format, with an interface for each port, named "ROUTER:PORT". */
#pragma once

#include "lib/graph/graph.h"

struct capture;

/* Begins FOLDER/capture.pcapng, or returns NULL. The graph must outlast it, and may change. */
struct capture *capture_open(const char *folder, const struct graph *graph, struct error *error);
/* Adds a frame that the arc's tail sent. `time` counts from 1970. */
void capture_add(struct capture *capture, struct graph_arc arc, spn_time time, const uint8_t *frame,
                 size_t size, size_t wire_size);
/* From now on adds, from another thread, all that enters the cables but the numbered broadcasts. */
int capture_cables(struct capture *capture, struct error *error);
/* `capture` may be NULL. Fails if the file is not whole. */
int capture_close(struct capture *capture, struct error *error);

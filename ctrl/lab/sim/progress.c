#include "ctrl/lab/sim/progress.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

#include "ctrl/common/clock.h"

#define INTERVAL (250 * SPN_MS)
#define WIPE_LINE "\r\033[K"

static void draw(void *context)
{
    struct progress_line *progress = context;
    const spn_time now = clock_now();

    if (!progress->sim || now < progress->due)
        return;
    const uint32_t routers = sim_graph(progress->sim)->routers.count;
    uint32_t converged = 0;
    for (uint32_t i = 0; i < routers; i++)
        converged += spn_router_status(sim_router(progress->sim, i)).converged;

    fprintf(stderr, WIPE_LINE "%s: %" PRIu64 " s, %" PRIu64 " frames, %u of %u routers converged",
            progress->title, (now - progress->began) / SPN_SECOND, sim_stats(progress->sim).frames,
            converged, routers);
    progress->due = now + INTERVAL;
    progress->shown = true;
}

struct sim_observer progress_start(struct progress_line *progress, const char *title)
{
    const spn_time now = clock_now();

    *progress = (struct progress_line){.title = title, .began = now, .due = now + INTERVAL};
    return (struct sim_observer){.context = progress,
                                 .progress = isatty(STDERR_FILENO) ? draw : NULL};
}

void progress_end(struct progress_line *progress)
{
    if (progress->shown)
        fputs(WIPE_LINE, stderr);
}

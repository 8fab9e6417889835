/*
 * What the models share: the networks, sets, and milestones.
 *
 * An arc is one end of a link: link + LINKS * end. A network has at most five links. Sets of arcs,
 * links, routers and epochs are bit masks.
 */
#if defined(PAIR) /* two routers and two links */
#define ROUTERS 2
#define LINKS 2
hidden byte owner[4] = {0, 0, 1, 1};
#elif defined(PARALLEL) /* two routers and three links */
#define ROUTERS 2
#define LINKS 3
hidden byte owner[6] = {0, 0, 0, 1, 1, 1};
#elif defined(LINE)
#define ROUTERS 3
#define LINKS 2
hidden byte owner[4] = {0, 1, 1, 2};
#elif defined(TRIANGLE)
#define ROUTERS 3
#define LINKS 3
hidden byte owner[6] = {0, 1, 2, 1, 2, 0};
#elif defined(RING)
#define ROUTERS 4
#define LINKS 4
hidden byte owner[8] = {0, 1, 2, 3, 1, 2, 3, 0};
#elif defined(DIAMOND) /* the ring and a chord */
#define ROUTERS 4
#define LINKS 5
hidden byte owner[10] = {0, 1, 2, 3, 0, 1, 2, 3, 0, 2};
#endif

#define BIT(n) (1 << (n))
#define HAS(set, n) (((set) >> (n)) & 1)
#define ADD(set, more) set = set | (more)
#define REMOVE(set, less) set = set & ~(less)

#define ARCS (2 * LINKS)
#define ALL_LINKS (BIT(LINKS) - 1)
#define FAR(arc) (((arc) + LINKS) % ARCS)
#define FAR_ENDS(arcs) (((arcs) >> LINKS) | (((arcs) & ALL_LINKS) << LINKS))
#define ENDS(links) ((links) | ((links) << LINKS))
#define WHOLE(arcs) ((arcs) & ((arcs) >> LINKS)) /* the links that have both ends in the set */

hidden short arcs_of[ROUTERS]; /* constant once init has filled it */

inline fill_arcs_of(arc)
{
    for (arc : 0 .. ARCS - 1) {
        ADD(arcs_of[owner[arc]], BIT(arc))
    }
}

/* Says once that the search has come this far, so that a script can tell that it was not empty. */
hidden short milestones;
#define MILESTONE(n, condition, name)                  \
    if                                                 \
    :: !HAS(milestones, n) && (condition) ->           \
        ADD(milestones, BIT(n));                       \
        c_code { puts("reached " name); }              \
    :: else                                            \
    fi

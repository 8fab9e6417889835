/* Repeatable pseudo-random numbers (SplitMix64; Steele, Lea and Flood, 2014). Not for secrets. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct rng {
    uint64_t state; /* any seed */
};

/* A one-to-one scramble, also good as a hash. */
static inline uint64_t rng_mix(uint64_t value)
{
    value = (value ^ value >> 30) * UINT64_C(0xbf58476d1ce4e5b9);
    value = (value ^ value >> 27) * UINT64_C(0x94d049bb133111eb);
    return value ^ value >> 31;
}

static inline uint64_t rng_next(struct rng *rng)
{
    return rng_mix(rng->state += UINT64_C(0x9e3779b97f4a7c15));
}

/* From 0 up to but not including `bound`. */
static inline uint32_t rng_below(struct rng *rng, uint32_t bound)
{
    return (uint32_t)((rng_next(rng) >> 32) * bound >> 32);
}

static inline bool rng_percent(struct rng *rng, uint32_t percent)
{
    return rng_below(rng, 100) < percent;
}

static inline uint64_t rng_mix_text(const char *text)
{
    uint64_t hash = 0;

    for (; *text; text++)
        hash = rng_mix(hash + (unsigned char)*text);
    return hash;
}

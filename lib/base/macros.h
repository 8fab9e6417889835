/* The few macros that C leaves to each project. */
#pragma once

#include <stddef.h>

#define COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer)-offsetof(type, member)))
/* -1, 0 or 1, as qsort wants it. */
#define COMPARE(a, b) (((a) > (b)) - ((a) < (b)))
#define ROUND_UP(value, unit) (((value) + (unit)-1) / (unit) * (unit))
#define PRINTF_LIKE(format_at) __attribute__((format(printf, format_at, (format_at) + 1)))

/*
 * These evaluate each argument once. The counter keeps the variables of nested uses apart, and the
 * dead comparison keeps the compiler's warning about mixed signs.
 */
#define MIN(a, b) PICK(a, <, b, __COUNTER__)
#define MAX(a, b) PICK(a, >, b, __COUNTER__)
#define PICK(a, beats, b, counter) PICK_NUMBERED(a, beats, b, counter)
#define PICK_NUMBERED(a, beats, b, n)                                \
    ({                                                               \
        const __typeof__((a) + (b)) first##n = (a), second##n = (b); \
        if (0)                                                       \
            (void)((a) < (b));                                       \
        first##n beats second##n ? first##n : second##n;             \
    })

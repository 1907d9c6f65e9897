/* Hot loops are plain C over fixed lanes, which compilers turn into SSE or NEON. On x86 each is
 * compiled once more for AVX2 and chosen at run time. No sum is reordered and no multiply-add is
 * fused, so all paths give the same bits. */
#ifndef SPOTFIX_VECTOR_H
#define SPOTFIX_VECTOR_H

#include "map.h"

#if defined(__GNUC__) && defined(__x86_64__) && !defined(SPOTFIX_SCALAR)

#include <cpuid.h>

static inline bool has_avx2(void)
{
    unsigned a, b, c, d;
    if (!__get_cpuid(1, &a, &b, &c, &d) || !(c & bit_OSXSAVE) || !(c & bit_POPCNT)) return false;
    __asm__("xgetbv" : "=a"(a), "=d"(d) : "c"(0));
    if ((a & 6) != 6) return false; /* the system does not save the wide registers */
    return __get_cpuid_count(7, 0, &a, &b, &c, &d) && (b & bit_AVX2);
}

/* Defines `name` from the inline `name_lanes`. Its first parameter is the tracker, `t`. */
#define VECTORISED(name, parameters, arguments)                                            \
    __attribute__((target("avx2,popcnt"))) static void name##_avx2 parameters              \
    {                                                                                      \
        name##_lanes arguments;                                                            \
    }                                                                                      \
    static void name parameters                                                            \
    {                                                                                      \
        if (t->avx2) name##_avx2 arguments;                                                \
        else name##_lanes arguments;                                                       \
    }

#else

static inline bool has_avx2(void) { return false; }

#define VECTORISED(name, parameters, arguments) \
    static void name parameters { name##_lanes arguments; }

#endif

/* Without it a short loop is unrolled into scalars before the vectoriser sees it. */
#if defined(__clang__)
#define EACH_LANE _Pragma("clang loop unroll(disable)") for (int lane = 0; lane < LANES; lane++)
#elif defined(__GNUC__) && __GNUC__ >= 8
#define EACH_LANE _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)
#else
#define EACH_LANE for (int lane = 0; lane < LANES; lane++)
#endif

#if defined(__aarch64__) && defined(__ARM_NEON) && !defined(SPOTFIX_SCALAR)
#define SPOTFIX_NEON
#include <arm_neon.h>
#endif

/* Smaller than `= {0}`, which calls memset. */
INLINE void zero(float *lanes) { EACH_LANE lanes[lane] = 0.0f; }

/* Eight of the map's bytes as floats. GCC holds a loop that reads the bytes itself to vectors of
 * eight bytes, which means two floats on x86 and no vector code at all on ARM. */
INLINE void widen(float *restrict out, const uint8_t *restrict b)
{
#if defined(SPOTFIX_NEON)
    uint16x8_t halves = vmovl_u8(vld1_u8(b));
    vst1q_f32(out, vcvtq_f32_u32(vmovl_u16(vget_low_u16(halves))));
    vst1q_f32(out + 4, vcvtq_f32_u32(vmovl_high_u16(halves)));
#elif defined(__GNUC__) && __GNUC__ >= 9 && defined(__x86_64__) && !defined(SPOTFIX_SCALAR)
    typedef int32_t whole_lanes __attribute__((vector_size(4 * LANES)));
    typedef float float_lanes __attribute__((vector_size(4 * LANES), aligned(4)));
    whole_lanes whole = {b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7]};
    *(float_lanes *)out = __builtin_convertvector(whole, float_lanes);
#else
    EACH_LANE out[lane] = b[lane];
#endif
}

/* Adds values[places[row][lane]] to each lane, for each row. Written as a plain loop, x86 compilers
 * pass the sums through memory one float at a time. */
INLINE void add_gathered(float *restrict sums, const float *restrict values,
                         const uint16_t *restrict places, uint32_t rows)
{
#if defined(__GNUC__) && (defined(__x86_64__) || defined(__AARCH64EL__)) && !defined(SPOTFIX_SCALAR)
    typedef float float_lanes __attribute__((vector_size(4 * LANES), aligned(4)));
    float_lanes total = *(float_lanes *)sums;
    for (const uint16_t *p = places; p < places + rows * LANES; p += LANES) {
        uint32_t two[4]; /* places in pairs: the loop is bound by its loads */
        __builtin_memcpy(two, p, sizeof two);
        float_lanes row = {values[two[0] & 0xFFFF], values[two[0] >> 16],
                           values[two[1] & 0xFFFF], values[two[1] >> 16],
                           values[two[2] & 0xFFFF], values[two[2] >> 16],
                           values[two[3] & 0xFFFF], values[two[3] >> 16]};
        total += row;
    }
    *(float_lanes *)sums = total;
#else
    for (uint32_t i = 0; i < rows * LANES; i++) sums[i % LANES] += values[places[i]];
#endif
}

/* A patch's rows, in the units that the map stores. */
typedef struct {
    float probability[LANES], mean[LANES], spread[LANES];
} patch_rows;

INLINE void widen_patch(patch_rows *restrict rows, const uint8_t *restrict patch)
{
    widen(rows->probability, patch + PROBABILITY);
    widen(rows->mean, patch + MEAN);
    widen(rows->spread, patch + SPREAD);
}

#endif

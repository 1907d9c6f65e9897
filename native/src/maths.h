/* Maths without libm. All of it is free of branches, so that loops over it become vector code,
 * and uses only IEEE operations, so that every processor gives the same bits. */
#ifndef SPOTFIX_MATHS_H
#define SPOTFIX_MATHS_H

#include <stdbool.h>
#include <stdint.h>

#if defined(__GNUC__) && defined(__OPTIMIZE__) && !defined(__OPTIMIZE_SIZE__)
#define EXTERN_INLINE inline __attribute__((always_inline))
#else
#define EXTERN_INLINE inline
#endif
#define INLINE static EXTERN_INLINE

/* Most files use these, so maths.c holds one copy for all, under the library's prefix. */
#define floor_int spotfix__floor_int
#define exponential spotfix__exponential
#define logarithm spotfix__logarithm
#define sine spotfix__sine
#define compass_deg spotfix__compass_deg
#define scramble spotfix__scramble
#define uniform spotfix__uniform
#define noise spotfix__noise
#define lane_sum spotfix__lane_sum

#define PI 3.14159265f
#define LANES 8
#define HALF_DIAGONAL 0.7071f /* of a unit square */
#define UNIFORM_SIGMA 0.2887f /* the deviation of a uniform distribution of unit width */
#define RADIUS_SIGMAS 2.45f   /* this many deviations hold 95% of a round Gaussian */

typedef union {
    float value;
    uint32_t bits;
} float_bits;

INLINE float minf(float a, float b) { return a < b ? a : b; }
INLINE float maxf(float a, float b) { return a > b ? a : b; }
/* NaN becomes `low`. */
INLINE float clampf(float x, float low, float high) { return minf(maxf(x, low), high); }

INLINE float absf(float x)
{
#ifdef __GNUC__
    return __builtin_fabsf(x);
#else
    return maxf(x, -x);
#endif
}

/* The builtin is one instruction only where the processor has it and errno need not be set. */
#if defined(__GNUC__) && defined(__NO_MATH_ERRNO__) && \
    (defined(__SSE_MATH__) || defined(__ARM_FP) || defined(__riscv_fsqrt) || defined(__wasm__))
#define BUILTIN_SQRT
#elif defined(__GNUC__) && defined(SPOTFIX_HARDWARE_SQRT)
#define BUILTIN_SQRT
#endif

INLINE float root(float x)
{
#ifdef BUILTIN_SQRT
    return __builtin_sqrtf(x);
#else
    /* Digit by digit, rounded to nearest, so that the bits equal those of the instruction. */
    if (!(x >= 1.17549435e-38f)) return 0.0f;
    float_bits number = {x};
    uint32_t exponent = number.bits >> 23, digits = 0;
    uint32_t rest = ((number.bits & 0x7FFFFFu) | 0x800000u) << (2 - (exponent & 1));
    for (uint32_t bit = 1u << 24; bit; bit >>= 1, rest <<= 1) {
        if (rest < 2 * digits + bit) continue;
        rest -= 2 * digits + bit;
        digits += bit;
    }
    number.bits = ((exponent + 125) >> 1 << 23) + ((digits + 1) >> 1);
    return number.value;
#endif
}

INLINE float length(float x, float y) { return root(x * x + y * y); }

EXTERN_INLINE int32_t floor_int(float x)
{
    int32_t whole = (int32_t)x;
    return whole - ((float)whole > x);
}

/* e^x = 2^n e^r, with r within ln(2)/2 of zero. */
EXTERN_INLINE float exponential(float x)
{
    x = x > -80.0f ? x : -80.0f;
    x = x < 80.0f ? x : 80.0f;
    int32_t n = (int32_t)(x * 1.44269504f + 127.5f);
    float whole = (float)(n - 127);
    float r = x - whole * 0.693359375f + whole * 2.12194440e-4f;
    float_bits power;
    power.bits = (uint32_t)n << 23;
    float series = 1.0f / 24 + r * (1.0f / 120 + r * (1.0f / 720));
    return power.value * (1.0f + r * (1.0f + r * (0.5f + r * (1.0f / 6 + r * series))));
}

/* ln(2^n m) = n ln 2 + 2 atanh((m - 1) / (m + 1)), for x > 0. */
EXTERN_INLINE float logarithm(float x)
{
    float_bits m = {x};
    uint32_t biased = (m.bits + 0x004AFB0Du) >> 23;
    m.bits = m.bits - (biased << 23) + 0x3F800000u;
    float s = (m.value - 1.0f) / (m.value + 1.0f), s2 = s * s;
    return (float)((int32_t)biased - 127) * 0.693147181f +
           2.0f * s * (1.0f + s2 * (1.0f / 3 + s2 * (0.2f + s2 * (1.0f / 7))));
}

/* sin(2 pi turns), to 4e-6. */
EXTERN_INLINE float sine(float turns)
{
    float t = turns - (float)(int32_t)(turns + 0.25f);
    t += t < -0.25f ? 1.0f : 0.0f;
    float a = 2.0f * PI * (t < 0.25f ? t : 0.5f - t), a2 = a * a;
    float tail = 1.0f / 120 - a2 * (1.0f / 5040 - a2 * (1.0f / 362880));
    return a * (1.0f - a2 * (1.0f / 6 - a2 * tail));
}

INLINE float cosine(float turns) { return sine(turns + 0.25f); }

/* Turns a vector clockwise. */
INLINE void rotate(float *east, float *north, float angle_rad)
{
    float c = cosine(angle_rad / (2 * PI)), s = sine(angle_rad / (2 * PI)), before = *east;
    *east = c * before + s * *north;
    *north = c * *north - s * before;
}

/* Degrees clockwise from north, to 0.1. */
float compass_deg(float east, float north);

/* Random bits from a counter, so that lanes need no shared state. */
EXTERN_INLINE uint32_t scramble(uint32_t x)
{
    x = (x ^ (x >> 16)) * 0x7FEB352Du;
    x = (x ^ (x >> 15)) * 0x846CA68Bu;
    return x ^ (x >> 16);
}

/* These two read the low 16 bits. */
EXTERN_INLINE float uniform(uint32_t bits)
{
    return ((float)(int32_t)(bits & 0xFFFF) + 0.5f) / 65536;
}

/* Triangular with unit variance: sums of a few are as good as Gaussian. */
EXTERN_INLINE float noise(uint32_t bits)
{
    return (float)((int32_t)(bits & 255) - (int32_t)(bits >> 8 & 255)) * 0.009568f;
}

EXTERN_INLINE float lane_sum(const float *lanes)
{
    return ((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
           ((lanes[1] + lanes[5]) + (lanes[3] + lanes[7]));
}

#endif

/* The one copy of each shared function of maths.h, for calls that the compiler does not inline. */
#include "maths.h"

extern int32_t floor_int(float x);
extern float exponential(float x);
extern float logarithm(float x);
extern float sine(float turns);
extern uint32_t scramble(uint32_t x);
extern float uniform(uint32_t bits);
extern float noise(uint32_t bits);
extern float lane_sum(const float *lanes);

float compass_deg(float east, float north)
{
    float e = absf(east), n = absf(north);
    float t = minf(e, n) / maxf(maxf(e, n), 1e-20f);
    float angle = t * (45.0f + (1.0f - t) * (14.02f + 3.80f * t));
    angle = e > n ? 90.0f - angle : angle;
    angle = north < 0 ? 180.0f - angle : angle;
    angle = east < 0 ? 360.0f - angle : angle;
    return angle < 360.0f ? angle : 0.0f;
}

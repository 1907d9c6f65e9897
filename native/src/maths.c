/* The one copy of each shared function of maths.h, for calls that the compiler does not inline. */
#include "maths.h"

extern float exponential(float x);
extern float logarithm(float x);
extern float sine(float turns);
extern uint32_t scramble(uint32_t x);
extern float lane_sum(const float *lanes);

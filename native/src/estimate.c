/* Geometry of estimates, on the map's plane. */
#include "tracker.h"

void go_ahead(estimate *position, float distance_m)
{
    position->x_m += distance_m * sine(position->heading_deg / 360);
    position->y_m += distance_m * cosine(position->heading_deg / 360);
}

float apart_m(const estimate *a, const estimate *b)
{
    return length(a->x_m - b->x_m, a->y_m - b->y_m);
}

/* Turns the particles into one position, radius and velocity. */
#include "fused.h"

enum { MEDIAN_ROUNDS = 4, QUANTILE_ROUNDS = 6 };
#define EACH_PACK for (pack *restrict p = f->packs; p < f->packs + f->pack_count; p++)
#define EACH_VECTOR EACH_PACK for (int i = 0; i < PACK; i += LANES) EACH_LANE

INLINE void normalise_lanes(spotfix_tracker *t, float *total)
{
    fused *f = t->state;
    float sums[LANES];
    zero(sums);
    EACH_VECTOR sums[lane] += p->weight[i + lane];
    *total = maxf(lane_sum(sums), 1e-36f);
    float scale = 1.0f / *total;
    /* The floor keeps weights clear of subnormal numbers, which are slow. */
    EACH_PACK EACH_PARTICLE p->weight[i] = maxf(p->weight[i] * scale, 1e-20f);
}
VECTORISED(normalise, (spotfix_tracker *t, float *total), (t, total))

float spotfix__normalise(spotfix_tracker *t)
{
    float total;
    normalise(t, &total);
    return total;
}

/* Weiszfeld's iteration from the mean: the median stays on one part of a split belief. The sums
 * are taken about the current point, since float32 would round whole coordinates. */
INLINE void find_median(fused *f, summary *out)
{
    const float soft = MEDIAN_SOFT_M * MEDIAN_SOFT_M;
    float x_m = f->packs->x_m[0], y_m = f->packs->y_m[0];
    for (int round = 0; round <= MEDIAN_ROUNDS; round++) {
        float sums[LANES], east[LANES], north[LANES], by_distance = round ? 1 : 0;
        zero(sums), zero(east), zero(north);
        EACH_VECTOR {
            float dx = p->x_m[i + lane] - x_m, dy = p->y_m[i + lane] - y_m;
            float w = p->weight[i + lane] / root(by_distance * (dx * dx + dy * dy) + soft);
            sums[lane] += w;
            east[lane] += w * dx;
            north[lane] += w * dy;
        }
        x_m += lane_sum(east) / lane_sum(sums);
        y_m += lane_sum(north) / lane_sum(sums);
    }
    out->x_m = x_m;
    out->y_m = y_m;
}

/* Bisection on a log scale, between half and twenty times the mean distance. */
INLINE void find_spread(fused *f, summary *out)
{
    float sums[LANES], x_m = out->x_m, y_m = out->y_m;
    zero(sums);
    EACH_VECTOR {
        p->scratch[i + lane] = length(p->x_m[i + lane] - x_m, p->y_m[i + lane] - y_m);
        sums[lane] += p->weight[i + lane] * p->scratch[i + lane];
    }
    float low = 0.5f * lane_sum(sums), high = 40.0f * low;
    for (int round = 0; round < QUANTILE_ROUNDS; round++) {
        float middle = root(low * high);
        zero(sums);
        EACH_VECTOR {
            float weight = p->weight[i + lane];
            sums[lane] += p->scratch[i + lane] > middle ? weight : 0.0f;
        }
        if (lane_sum(sums) > 0.05f) low = middle;
        else high = middle;
    }
    out->spread_m = high;
}

INLINE void summarise_lanes(spotfix_tracker *t, summary *out)
{
    fused *f = t->state;
    float east[LANES], north[LANES], speed[LANES], square[LANES], loose[LANES];
    zero(east), zero(north), zero(speed), zero(square), zero(loose);
    find_median(f, out);
    find_spread(f, out);
    EACH_VECTOR {
        float weight = p->weight[i + lane], weighted = weight * p->speed_mps[i + lane];
        east[lane] += weighted * p->east[i + lane];
        north[lane] += weighted * p->north[i + lane];
        speed[lane] += weighted;
        square[lane] += weighted * p->speed_mps[i + lane];
        loose[lane] += p->spot[i + lane] < 0 ? weight : 0.0f;
    }
    out->east_mps = lane_sum(east);
    out->north_mps = lane_sum(north);
    out->speed_mps = lane_sum(speed);
    out->loose = lane_sum(loose);
    float variance =
        lane_sum(square) - out->east_mps * out->east_mps - out->north_mps * out->north_mps;
    out->velocity_sigma_mps = root(maxf(variance, 0.0f));
    out->predicted = 0.0f;
    if (!t->map->counts[TOWR] && has_survey(t->map)) return;
    const uint8_t *evidence = plane(t->map, EVIDENCE);
    EACH_PACK EACH_PARTICLE
        out->predicted += p->spot[i] >= 0 && !evidence[p->spot[i]] ? p->weight[i] : 0;
}
VECTORISED(summarise, (spotfix_tracker *t, summary *out), (t, out))

void spotfix__summarise(spotfix_tracker *t, summary *out) { summarise(t, out); }

/* The weight can pass between surveyed and predicted spots, far apart, in one scan. */
void spotfix__limit_slew(spotfix_tracker *t, const summary *cloud, float elapsed_s, bool followed)
{
    fused *f = t->state;
    bool crossing = has_survey(t->map) && maxf(cloud->predicted, f->predicted) > CROSSING_SHARE &&
                    minf(cloud->predicted, f->predicted) < 1.0f - CROSSING_SHARE;
    float east_m = f->shown_x_m - cloud->x_m, north_m = f->shown_y_m - cloud->y_m;
    float gap_m = length(east_m, north_m), allowed_m = (GLIDE_MPS + cloud->speed_mps) * elapsed_s;
    f->lag_m = followed && (crossing || f->lag_m > 0) ? maxf(gap_m - allowed_m, 0.0f) : 0.0f;
    float kept = f->lag_m / maxf(gap_m, 0.001f);
    f->lag_east_m = kept * east_m;
    f->lag_north_m = kept * north_m;
    f->shown_x_m = cloud->x_m + f->lag_east_m;
    f->shown_y_m = cloud->y_m + f->lag_north_m;
}

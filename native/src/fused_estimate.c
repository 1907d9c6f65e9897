/* Estimate: turns the particles into one position, radius and velocity.
 *
 *     position = the weighted geometric median, since the belief is often split
 *     radius^2 = (scale * the distance that holds 95% of the weight + floor)^2 + placement^2
 *
 * The builder fits the scale and the floor to each map. The placement is the 95% error with which
 * the particles' spots were placed, where they were mapped with no GPS.
 */
#include "fused.h"

#define EACH_VECTOR EACH_PACK for (int i = 0; i < PACK; i += LANES) EACH_LANE

/* Weiszfeld's iteration from the mean: the median stays on one part of a split belief. The sums
 * are taken about the current point, since float32 would round whole coordinates. */
INLINE void find_median(fused *f, float size_m, summary *out)
{
    const float soft = MEDIAN_SOFT_SPOTS * MEDIAN_SOFT_SPOTS * size_m * size_m;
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

/* Bisection on a log scale. */
INLINE void find_spread(fused *f, summary *out)
{
    float sums[LANES], x_m = out->x_m, y_m = out->y_m;
    zero(sums);
    EACH_VECTOR {
        p->scratch[i + lane] = length(p->x_m[i + lane] - x_m, p->y_m[i + lane] - y_m);
        sums[lane] += p->weight[i + lane] * p->scratch[i + lane];
    }
    float low = LEAST_QUANTILE * lane_sum(sums), high = QUANTILE_SPAN * low;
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
    float east[LANES], north[LANES], speed[LANES], square[LANES], off_path[LANES];
    zero(east), zero(north), zero(speed), zero(square), zero(off_path);
    find_median(f, t->map->spot_size_m, out);
    find_spread(f, out);
    EACH_VECTOR {
        float weight = p->weight[i + lane], weighted = weight * p->speed_mps[i + lane];
        east[lane] += weighted * p->east[i + lane];
        north[lane] += weighted * p->north[i + lane];
        speed[lane] += weighted;
        square[lane] += weighted * p->speed_mps[i + lane];
        off_path[lane] += p->spot[i + lane] < 0 ? weight : 0.0f;
    }
    out->east_mps = lane_sum(east);
    out->north_mps = lane_sum(north);
    out->speed_mps = lane_sum(speed);
    out->off_path = lane_sum(off_path);
    float variance =
        lane_sum(square) - out->east_mps * out->east_mps - out->north_mps * out->north_mps;
    out->velocity_sigma_mps = root(maxf(variance, 0.0f));
}
VECTORISED(summarise, (spotfix_tracker *t, summary *out), (t, out))

void spotfix__summarise(spotfix_tracker *t, summary *out)
{
    const fused *f = t->state;
    const spotfix_map *map = t->map;
    summarise(t, out);
    out->predicted = out->placement_m = 0.0f;
    if (map->counts[TOWR] || !has_survey(map)) EACH_PACK EACH_PARTICLE
        out->predicted += p->spot[i] >= 0 && !plane(map, EVIDENCE)[p->spot[i]] ? p->weight[i] : 0;
    if (!map->counts[PLAC]) return;
    float squares = 0.0f;
    EACH_PACK EACH_PARTICLE {
        float error_m = p->spot[i] < 0 ? 0.0f : placement_m(map, (uint32_t)p->spot[i]);
        squares += p->weight[i] * error_m * error_m;
    }
    out->placement_m = root(squares);
}

/* The weight can pass between surveyed and predicted spots, far apart, in one scan. */
void spotfix__limit_slew(spotfix_tracker *t, const summary *cloud, float elapsed_s, bool followed)
{
    fused *f = t->state;
    bool crossing = has_survey(t->map) && maxf(cloud->predicted, f->cloud.predicted) > SHARED &&
                    minf(cloud->predicted, f->cloud.predicted) < 1.0f - SHARED;
    bool limited = followed && (crossing || f->slew_east_m != 0 || f->slew_north_m != 0);
    float east_m = f->shown_x_m - cloud->x_m, north_m = f->shown_y_m - cloud->y_m;
    float gap_m = length(east_m, north_m), allowed_m = (SLEW_MPS + cloud->speed_mps) * elapsed_s;
    float kept = limited && gap_m > allowed_m ? 1.0f - allowed_m / gap_m : 0.0f;
    f->slew_east_m = kept * east_m;
    f->slew_north_m = kept * north_m;
    f->shown_x_m = cloud->x_m + f->slew_east_m;
    f->shown_y_m = cloud->y_m + f->slew_north_m;
}

void spotfix__conclude(const spotfix_tracker *t, const summary *cloud, estimate *out)
{
    const fused *f = t->state;
    const spotfix_map *map = t->map;
    float radius_m =
        tuned(map, TUNE_FUSED_SCALE) * cloud->spread_m + tuned(map, TUNE_FUSED_FLOOR_M);
    float predicted_m = PREDICTED_SCALE * cloud->spread_m + tuned(map, TUNE_PREDICTED_FLOOR_M);
    radius_m += cloud->predicted * (predicted_m - radius_m);
    radius_m = length(radius_m, cloud->placement_m) + length(f->slew_east_m, f->slew_north_m);
    if (!f->steps.sensor) radius_m = maxf(radius_m, SILENT_SHARE * f->still.unheard_m);
    place(out, cloud->x_m + f->slew_east_m, cloud->y_m + f->slew_north_m, radius_m,
          cloud->predicted < 0.5f && has_survey(map));
    out->speed_mps = cloud->speed_mps;
    out->heading_deg = compass_deg(cloud->east_mps, cloud->north_mps);
    if (f->steps.sensor && !t->scan.count) out->source = SPOTFIX_SOURCE_STEPS;
    if (!t->scan.count) out->reason = (uint8_t)why_unmatched(&t->scan);
    spotfix__widen(t, cloud, out);
}

void spotfix__reckoned_fix(const spotfix_tracker *t, estimate *out)
{
    const fused *f = t->state;
    *out = f->reckoning.here;
    out->source = f->steps.sensor      ? SPOTFIX_SOURCE_STEPS
                  : has_survey(t->map) ? SPOTFIX_SOURCE_MAP
                                       : SPOTFIX_SOURCE_TOWERS;
    out->reason = (uint8_t)(t->scan.count ? SPOTFIX_REASON_NONE : why_unmatched(&t->scan));
}

/* Learns how this modem differs from the survey's: in its levels, and in the neighbours it reports.
 *
 * The offset of the levels takes one Kalman step for each scan, from the slope g and the curvature
 * h of the scan's log likelihood by the offset, with P its variance and k the scan's weight:
 *
 *     offset += P k g / (1 + P k h)        1 / P += k (h - the variance of g over the particles)
 */
#include "fused.h"

void spotfix__modem_init(modem_state *modem)
{
    modem->offset_variance = OFFSET_SIGMA_DB * OFFSET_SIGMA_DB;
    modem->reported = 1.0f;
}

void spotfix__learn_offset(fused *f, const scan_fit *fit, float temper, float elapsed_s)
{
    modem_state *modem = &f->modem;
    const float prior_variance = OFFSET_SIGMA_DB * OFFSET_SIGMA_DB;
    float variance = minf(modem->offset_variance + OFFSET_DRIFT_DB2_PER_S * elapsed_s,
                          prior_variance);
    float weight = OFFSET_GAIN * temper;
    /* What the particles disagree on tells nothing about the offset. */
    variance /= 1.0f + variance * weight * maxf(fit->curvature - fit->slope_variance, 0.0f);
    /* `small` falls from 1 to a half at half the prior's spread. */
    float small = 1.0f / (1.0f + 4 * modem->offset_db * modem->offset_db / prior_variance);
    float pulled_db = modem->offset_db * (1.0f - OFFSET_PULL * temper * small * small);
    float gain = variance * weight / (1.0f + variance * weight * fit->curvature);
    modem->offset_db = clampf(pulled_db + gain * fit->slope, -MAX_OFFSET_DB, MAX_OFFSET_DB);
    modem->offset_variance = variance;
}

/* A spot's energy, the sum of its squared detection probabilities, counts the cells that are
 * surely heard there. One of them serves. */
void spotfix__learn_neighbours(spotfix_tracker *t)
{
    fused *f = t->state;
    modem_state *modem = &f->modem;
    modem->scans = minf(modem->scans + 1.0f, HABIT_SCANS);
    float share = 1.0f / modem->scans;
    modem->heard += share * ((float)(t->scan.heard - 1) - modem->heard);
    int32_t spot = f->alive ? spotfix__spot_at(t, f->cloud.x_m, f->cloud.y_m) : -1;
    if (spot < 0 || !plane(t->map, EVIDENCE)[spot]) return;
    float expected = maxf((float)wide(t->map, ENERGY, (uint32_t)spot) / SUM_UNIT - 1.0f, 0.0f);
    modem->expected += share * (expected - modem->expected);
    /* Each mean is given one neighbour more in all, so that two means of none agree. */
    modem->reported = minf((modem->heard + share) / (modem->expected + share), 1.0f);
    modem->unmapped = modem->heard > HABIT_SCANS * modem->expected + SCORED_CELLS * share;
}

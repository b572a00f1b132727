// Thinning: the total rate is a product of two rising lines, which its value a little ahead bounds.
// A window is kept as the line that it follows.
#include "common.h"

enum { FLOWS = 10 };

static long simulate(void) {
    const double drop = 2e-5, t_end = 20000, ahead = 0.3;
    double slope[FLOWS], offset[FLOWS];
    double windows = 0, windows_slope = 0, traffic = 0, traffic_slope = 0;
    for (int i = 0; i < FLOWS; i++) {
        slope[i] = 1 / (0.05 + 0.01 * i), offset[i] = 10;
        windows += 10, windows_slope += slope[i];
        traffic += 10 * slope[i], traffic_slope += slope[i] * slope[i];
    }
    long events = 0;
    for (double t = 0;;) {
        double bound = drop * (windows + windows_slope * ahead) * (traffic + traffic_slope * ahead);
        double wait = exponential() / bound, step = wait < ahead ? wait : ahead;
        if ((t += step) > t_end) return events;
        windows += windows_slope * step, traffic += traffic_slope * step;
        if (wait >= ahead) continue;
        double u = uniform() * bound / (drop * windows);
        if (u >= traffic) continue;
        int i = 0;
        while (i < FLOWS - 1 && (u -= (offset[i] + slope[i] * t) * slope[i]) >= 0) i++;
        double half = (offset[i] + slope[i] * t) / 2;
        offset[i] -= half, windows -= half, traffic -= half * slope[i], events++;
    }
}

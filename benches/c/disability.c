// The policies do not interact, so each is followed in turn, thinned at the rates of the age of 65.
#include "common.h"

enum { POLICIES = 2000 };

static inline double onset(double age) { return 0.0004 + exp(0.138 * age - 12.57); }
static inline double mortality(double age) { return 0.0005 + exp(0.0875 * age - 9.49); }

static long simulate(void) {
    const double recovery = 0.2, t_end = 2000, deaths = mortality(65);
    const double most[2] = {deaths + onset(65), deaths + recovery};
    long events = 0;
    for (int i = 0; i < POLICIES; i++) {
        int disabled = 0;
        for (double t = 0, joined = -35.0 * i / POLICIES;;) {
            double candidate = t + exponential() / most[disabled], retirement = joined + 35;
            if ((t = candidate < retirement ? candidate : retirement) > t_end) break;
            double age = 30 + t - joined, u = t == retirement ? -1 : uniform() * most[disabled];
            if (u < 0 || (u < deaths && u < mortality(age))) joined = t, disabled = 0, events++;
            else if (u >= deaths && (disabled || u - deaths < onset(age))) disabled ^= 1, events++;
        }
    }
    return events;
}

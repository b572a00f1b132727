// Ogata's thinning: the intensity falls between events, so its last value bounds it.
#include "common.h"

#ifndef T_END
#define T_END 50000
#endif

double total;

static long simulate(void) {
    const double kappa = 2, base = 1, delta = 2.5;
    long events = 0;
    for (double t = 0, excess = 0;;) {
        double bound = base + excess, wait = exponential() / bound;
        if ((t += wait) > T_END) return events;
        excess *= exp(-kappa * wait);
        if (uniform() * bound >= base + excess) continue;
        double loss = 0.24 + 0.72 * uniform();
        excess += delta * loss, total += loss, events++;
    }
}

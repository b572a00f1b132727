// Thinning: a random site gains an atom, or loses one with a probability from a table.
#include "common.h"

enum { L = 64 };

static long simulate(void) {
    const double flux = 1.5, bond = 0.8, t_end = 50, most = flux + exp(2 * bond);
    static int h[L][L];
    double limit[5];
    for (int n = 0; n < 5; n++) limit[n] = flux + exp(bond * (2 - n));
    long events = 0;
    for (double t = 0; (t += exponential() * (1 / (L * L * most))) <= t_end;) {
        unsigned site = below(L * L), i = site / L, j = site % L;
        int own = h[i][j];
        int bonds = (h[(i + 1) % L][j] >= own) + (h[(i - 1) % L][j] >= own) +
                    (h[i][(j + 1) % L] >= own) + (h[i][(j - 1) % L] >= own);
        double u = uniform() * most;
        int deposits = u < flux, changes = u < limit[bonds];
        h[i][j] += 2 * deposits - changes, events += changes;
    }
    return events;
}

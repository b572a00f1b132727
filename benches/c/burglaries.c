// The cluster form: thinned immigrants, each followed by all its descendants. Only the counts by
// block are kept, so the events need no order.
#include "common.h"

enum { L = 20 };
static const double mu = 0.1, same = 0.2, near = 0.075, decay = 0.25, t_end = 3650;
long counts[L][L];

static long cluster(double t, int i, int j) {
    const double children = same + 4 * near;
    long events = 1;
    counts[i][j]++;
    for (double sum = 0; (sum += exponential()) < children;) {
        double later = t + exponential() * (1 / decay), u = uniform() * children;
        if (later > t_end) continue;
        int side = u < 4 * near ? u * (1 / near) : 4;
        int down = (side == 0) - (side == 1), right = (side == 2) - (side == 3);
        events += cluster(later, (i + L + down) % L, (j + L + right) % L);
    }
    return events;
}

static long simulate(void) {
    long events = 0;
    for (double t = 0; (t += exponential() * (1 / (1.6 * mu * L * L))) <= t_end;) {
        double u = 1.6 * uniform();
        if (u < 0.4 || u < 1 + 0.6 * sin(2 * M_PI * t)) events += cluster(t, below(L), below(L));
    }
    return events;
}

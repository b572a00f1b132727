// Thinning: a random patch is tried at the highest rate that any can have. Connectivities are kept
// up to date along the edges.
#define HAS_INPUT
#include "common.h"

#ifndef T_END
#define T_END 2000
#endif

enum { PATCHES = 500 };

static void load(void) { read_graph(PATCHES); }

static long simulate(void) {
    const double c = 1, y = 2, e = 0.3, most = fmax(c, e / 0.5);
    static double S[PATCHES], area[PATCHES];
    static char occupied[PATCHES];
    for (int i = 0; i < PATCHES; i++) area[i] = 0.5 + i % 7 / 4.0, occupied[i] = 1;
    for (int k = 0; k < g.edges; k++) S[g.target[k]] += g.weight[k] *= area[g.source[k]];
    long events = 0;
    for (double t = 0; (t += exponential() * (1 / (PATCHES * most))) <= T_END;) {
        int i = below(PATCHES);
        double u = uniform() * most, square = S[i] * S[i];
        if (occupied[i] ? u * area[i] >= e : u * (square + y * y) >= c * square) continue;
        double sign = (occupied[i] ^= 1) ? 1 : -1;
        for (int k = g.first[i]; k < g.first[i + 1]; k++) S[g.target[k]] += sign * g.weight[k];
        events++;
    }
    return events;
}

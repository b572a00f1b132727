// By individuals: a random one mutates, or is replaced by the child of another, thinned by fitness.
// A child of the same allele is no event.
#include "common.h"

#ifndef T_END
#define T_END 1000
#endif

enum { N = 1200, ALLELES = 6 };

static long simulate(void) {
    const double mutation = 0.002 * (ALLELES - 1), most = 1 + 0.002 * (ALLELES - 1) + mutation;
    static unsigned char allele[N];
    double limit[ALLELES];
    for (int a = 0; a < ALLELES; a++) limit[a] = mutation + 1 + 0.002 * a;
    for (int i = 0; i < N; i++) allele[i] = i % ALLELES;
    long events = 0;
    for (double t = 0; (t += exponential() * (1 / (N * most))) <= T_END;) {
        int i = below(N), old = allele[i], new = allele[below(N)];
        double u = uniform() * most;
        if (u >= limit[new]) continue;
        if (u < mutation) new = (old + 1 + below(ALLELES - 1)) % ALLELES;
        allele[i] = new, events += new != old;
    }
    return events;
}

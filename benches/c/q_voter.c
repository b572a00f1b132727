// Thinning: a random person changes on a whim, or asks two random friends, who may be the same.
#define HAS_INPUT
#include "common.h"

#ifndef T_END
#define T_END 500
#endif

enum { PEOPLE = 2000 };

static void load(void) { read_graph(PEOPLE); }

static long simulate(void) {
    const double whim = 0.15, most = 1 + whim;
    static char x[PEOPLE];
    for (int i = 0; i < PEOPLE; i++) x[i] = i % 2;
    long events = 0;
    for (double t = 0; (t += exponential() * (1 / (PEOPLE * most))) <= T_END;) {
        int i = below(PEOPLE), degree = g.first[i + 1] - g.first[i];
        const int *friends = g.target + g.first[i];
        int persuaded = (x[friends[below(degree)]] ^ x[i]) & (x[friends[below(degree)]] ^ x[i]);
        int changes = persuaded | (uniform() * most < whim);
        x[i] ^= changes, events += changes;
    }
    return events;
}

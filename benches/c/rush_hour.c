// A list of the cars that can move, from which one is drawn. The two ends of the road are thinned.
#include "common.h"

#ifndef T_END
#define T_END 10000
#endif

enum { CELLS = 500 };

static long simulate(void) {
    const double inflow = 0.4, speed = 1, outflow = 0.35, period = 1000;
    const double ends = outflow + 1.8 * inflow;
    // Cells count from 1. The one before the road is empty, and the one after it full.
    static char car[CELLS + 2] = {[CELLS + 1] = 1};
    static int movable[CELLS + 1];
    int count = 0;
    long events = 0;
    for (double t = 0;;) {
        double total = ends + speed * count;
        if ((t += exponential() / total) > T_END) return events;
        double u = uniform() * total;
        if (u >= ends) {
            int place = below(count), k = movable[place];
            movable[place] = movable[--count], car[k] = 0, car[k + 1] = 1;
            movable[count] = k + 1, count += !car[k + 2];
            movable[count] = k - 1, count += car[k - 1];
        } else if (u < outflow) {
            if (!car[CELLS]) continue;
            car[CELLS] = 0, movable[count] = CELLS - 1, count += car[CELLS - 1];
        } else {
            if (car[1] || u - outflow >= inflow * (1 + 0.8 * sin(2 * M_PI * t / period))) continue;
            car[1] = 1, movable[count] = 1, count += !car[2];
        }
        events++;
    }
}

// A heap of the times of failure, a sorted array of those of repair, and one exponential time for
// all machines that wait. Machines are alike, so none needs a number.
#include "common.h"

#ifndef T_END
#define T_END 50000
#endif

enum { MACHINES = 200, CREWS = 12 };
static double heap[MACHINES + 2];
static int up;

static inline void start_machine(double t) {
    double failure = t + 100 * pow(exponential(), 1 / 1.5);
    int k = ++up;
    for (; k > 1 && heap[k / 2] > failure; k /= 2) heap[k] = heap[k / 2];
    heap[k] = failure;
}

static inline void remove_first(void) {
    double last = heap[up];
    heap[up--] = INFINITY;
    int k = 1;
    for (int child; (child = 2 * k) <= up; k = child) {
        child += heap[child + 1] < heap[child];
        if (heap[child] >= last) break;
        heap[k] = heap[child];
    }
    if (up) heap[k] = last;
}

static long simulate(void) {
    const double response = 2;
    double mended[CREWS + 1] = {INFINITY};
    int waiting = 0, busy = 0;
    for (int i = 0; i < MACHINES; i++) start_machine(0);
    long events = 0;
    for (double t = 0;; events++) {
        double attend = waiting && busy < CREWS ? t + exponential() / (response * waiting) : INFINITY;
        t = heap[1] < mended[busy] ? heap[1] : mended[busy], t = attend < t ? attend : t;
        if (t > T_END) return events;
        if (t == attend) {
            double end = t + 2 * (exponential() + exponential());
            int k = ++busy;
            for (; mended[k - 1] < end; k--) mended[k] = mended[k - 1];
            mended[k] = end, waiting--;
        } else if (t == heap[1]) remove_first(), waiting++;
        else busy--, start_machine(t);
    }
}

// The direct method, with the partial sums of the rates of every state in a table.
#include "common.h"

enum { KINESINS = 4, DYNEINS = 12 };

static long simulate(void) {
    const double stall_k = 6, detach_k = 3, on_k = 5, off_k = 1, t_end = 20000;
    const double stall_d = 1.1, detach_d = 0.75, on_d = 1.6, off_d = 0.27;
    static double sums[(KINESINS + 1) * (DYNEINS + 1)][4];
    const int moves[4] = {DYNEINS + 1, 1, -(DYNEINS + 1), -1};
    for (int k = 0; k <= KINESINS; k++)
        for (int d = 0; d <= DYNEINS; d++) {
            double *sum = sums[k * (DYNEINS + 1) + d];
            double force = k && d ? 2 * k * stall_k * d * stall_d / (k * stall_k + d * stall_d) : 0;
            sum[0] = on_k * (KINESINS - k), sum[1] = sum[0] + on_d * (DYNEINS - d);
            sum[2] = sum[1] + (k ? off_k * k * exp(force / k / detach_k) : 0);
            sum[3] = sum[2] + (d ? off_d * d * exp(force / d / detach_d) : 0);
        }
    long events = 0;
    int state = 0;
    for (double t = 0;; events++) {
        const double *sum = sums[state];
        if ((t += exponential() / sum[3]) > t_end) return events;
        double u = uniform() * sum[3];
        state += moves[(u >= sum[0]) + (u >= sum[1]) + (u >= sum[2])];
    }
}

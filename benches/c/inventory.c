// Event by event. The lot exceeds the reorder point, so at most one order is on its way.
#include "common.h"

static long simulate(void) {
    const double demand = 10, t_end = 50000;
    const int reorder_point = 20, lot = 40, sizes[6] = {1, 2, 2, 3, 3, 4};
    int stock = 60;
    long events = 0;
    for (double t = 0, delivery = INFINITY;; events++) {
        double sale = stock ? t + exponential() * (1 / demand) : INFINITY;
        if ((t = sale < delivery ? sale : delivery) > t_end) return events;
        if (t == delivery) {
            stock += lot, delivery = INFINITY;
            continue;
        }
        stock -= sizes[below(6)], stock = stock < 0 ? 0 : stock;
        if (stock <= reorder_point && delivery == INFINITY)
            delivery = t + 0.5 + 0.5 * uniform(), events++;
    }
}

/* The loop of decode_fill in solvers/perishables/decoders.py, over many orders. */
#include <stdint.h>

double price_all(const double *leg, const double *load, const double *capacity, const double *rates,
                 double penalty, long vehicles, long count, const uint32_t *orders, long rows,
                 uint32_t *assigned) {
    double total = 0;
    for (long row = 0; row < rows; row++) {
        const uint32_t *order = orders + row * count;
        long position = 0;
        double cost = 0;
        for (long vehicle = 0; vehicle < vehicles; vehicle++) {
            const double *rate = rates + 2 * vehicle * (count + 1);
            double room = capacity[vehicle], clock = 0, stops = 0;
            uint32_t here = 0;
            while (position < count) {
                uint32_t customer = order[position];
                room -= load[customer];
                if (room < 0) break;
                clock += leg[here * (count + 1) + customer];
                stops += 1;
                cost += rate[2 * customer] * clock + rate[2 * customer + 1] * stops;
                assigned[position++] = vehicle;
                here = customer;
            }
        }
        if (position < count) {
            double left_over = 0;
            while (position < count) left_over += load[order[position++]];
            cost = penalty * (1 + left_over);
        }
        total += cost;
    }
    return total;
}

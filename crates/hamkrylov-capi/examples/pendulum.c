/* A matrix exponential, and a pendulum stepped on the caller's own array. */
#include "hamkrylov.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static void check(hamkrylov_status status) {
    if (status != HAMKRYLOV_STATUS_OK) {
        fprintf(stderr, "error: %s\n", hamkrylov_last_error());
        exit(1);
    }
}

static int energy(void *gravity, double t, size_t n, const double *y, double *out) {
    (void)t, (void)n;
    *out = 0.5 * y[1] * y[1] - *(double *)gravity * cos(y[0]);
    return 0;
}

static int gradient(void *gravity, double t, size_t n, const double *y, double *out) {
    (void)t, (void)n;
    out[0] = *(double *)gravity * sin(y[0]);
    out[1] = y[1];
    return 0;
}

int main(void) {
    const int64_t row_starts[] = {0, 1, 2}, columns[] = {1, 0};
    const double values[] = {1, -1}, b[] = {1, 0};
    double turned[2];
    hamkrylov_operator *rotation;
    hamkrylov_krylov *krylov;
    check(hamkrylov_operator_from_csr(2, row_starts, columns, values, &rotation));
    check(hamkrylov_krylov_new(&krylov));
    check(hamkrylov_expv(krylov, -20, rotation, 2, b, turned));
    printf("exp(-20 R) e1 = (%.10f, %.10f)\n", turned[0], turned[1]);

    double gravity = 9.81, y[] = {2, 0}, t = 0, h = 0.02, before, after;
    hamkrylov_system *pendulum;
    hamkrylov_stepper *stepper;
    check(hamkrylov_system_from_callbacks(2, energy, gradient, NULL, NULL, HAMKRYLOV_AUTONOMOUS,
                                          &gravity, &pendulum));
    check(hamkrylov_system_check(pendulum, t, 2, y));
    check(hamkrylov_stepper_new("exp-avf", krylov, 0, &stepper));
    check(hamkrylov_system_energy(pendulum, t, 2, y, &before));
    for (int step = 0; step < 500; step++) {
        check(hamkrylov_step(stepper, pendulum, &t, &h, 2, y));
    }
    check(hamkrylov_system_energy(pendulum, t, 2, y, &after));
    printf("t = %.2f, angle %.6f, energy drift %.1e\n", t, y[0], fabs(after / before - 1));

    hamkrylov_stepper_free(stepper);
    hamkrylov_system_free(pendulum);
    hamkrylov_krylov_free(krylov);
    hamkrylov_operator_free(rotation);
    return !(hypot(turned[0] - cos(20), turned[1] - sin(20)) < 1e-10 && fabs(after / before - 1) < 1e-13);
}

/* Every function of the interface, with good and bad arguments. */
#include "hamkrylov.h"

#include <assert.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>

#define OK(call) assert((call) == HAMKRYLOV_STATUS_OK)
#define FAILS(call, status, cause) \
    assert((call) == HAMKRYLOV_STATUS_##status && strstr(hamkrylov_last_error(), cause))

typedef struct {
    int calls_left, sums;
} context;

static int rotate(void *user, size_t n, const double *x, double *y) {
    assert(n == 2);
    y[0] = x[1], y[1] = -x[0];
    return ((context *)user)->calls_left-- > 0 ? 0 : 7;
}

static int count_sum(void *user, size_t n, double *values) {
    (void)n, (void)values;
    ((context *)user)->sums++;
    return 0;
}

static int energy(void *user, double t, size_t n, const double *y, double *out) {
    (void)user, (void)t, (void)n;
    *out = 0.5 * (y[0] * y[0] + y[1] * y[1]);
    return 0;
}

static int gradient(void *user, double t, size_t n, const double *y, double *out) {
    (void)t;
    memcpy(out, y, n * sizeof *y);
    return ((context *)user)->calls_left-- > 0 ? 0 : 7;
}

static int jacobian(void *user, double t, size_t n, const double *y, const double *v, double *out) {
    (void)t, (void)y;
    return rotate(user, n, v, out);
}

static void matrix_functions(void) {
    context user = {1000, 0};
    hamkrylov_operator *rotation, *bad;
    hamkrylov_krylov *krylov;
    double y[] = {1, 0};
    size_t dim;
    OK(hamkrylov_operator_from_callback(2, rotate, count_sum, &user, &rotation));
    OK(hamkrylov_krylov_new(&krylov));
    OK(hamkrylov_krylov_set_method(krylov, "symplectic-arnoldi"));
    OK(hamkrylov_krylov_set_reorthogonalization(krylov, "always"));
    OK(hamkrylov_krylov_set_dim(krylov, 30));
    OK(hamkrylov_krylov_set_tol(krylov, 1e-12));
    OK(hamkrylov_krylov_set_max_dim(krylov, 20));
    OK(hamkrylov_krylov_set_max_products(krylov, 500));
    OK(hamkrylov_phiv(krylov, 1, rotation, 2, y, 1, y));
    OK(hamkrylov_krylov_info(krylov, &dim, NULL, NULL));
    assert(hypot(y[0] - sin(1), y[1] - (cos(1) - 1)) < 1e-12 && dim == 2 && user.sums > 0);

    const char *methods[] = {"lanczos", "chebyshev", "taylor", "dense", "rational"};
    for (int i = 0; i < 5; i++) {
        hamkrylov_krylov *other;
        double z[] = {1, 0};
        char name[32];
        OK(hamkrylov_krylov_new(&other));
        OK(hamkrylov_krylov_set_method(other, methods[i]));
        OK(hamkrylov_krylov_set_atol(other, 1e-11));
        OK(hamkrylov_expv(other, 3, rotation, 2, z, z));
        OK(hamkrylov_krylov_method(other, sizeof name, name));
        assert(hypot(z[0] - cos(3), z[1] + sin(3)) < 1.1e-10 && strcmp(name, methods[i]) == 0);
        FAILS(hamkrylov_krylov_method(other, 5, name), BAD_INPUT, "room");
        FAILS(hamkrylov_krylov_set_atol(other, -1), BAD_INPUT, "atol");
        hamkrylov_krylov_free(other);
    }

    FAILS(hamkrylov_krylov_set_method(krylov, "cg"), BAD_INPUT, "block-j");
    FAILS(hamkrylov_krylov_set_tol(krylov, -1), BAD_INPUT, "tol");
    FAILS(hamkrylov_expv(NULL, 1, rotation, 2, y, y), BAD_INPUT, "null");
    FAILS(hamkrylov_expv(krylov, 1, rotation, 2, NULL, y), BAD_INPUT, "null");
    FAILS(hamkrylov_expv(krylov, 1, rotation, 1, y, y), BAD_INPUT, "length 1");
    FAILS(hamkrylov_expv(krylov, 1e15, rotation, 2, y, y), NUMERICAL, "work limit");
    user.calls_left = 3;
    FAILS(hamkrylov_expv(krylov, 1, rotation, 2, y, y), CALLBACK, "7");
    const int64_t starts[] = {0, 1, 2}, columns[] = {1, 2};
    FAILS(hamkrylov_operator_from_csr(2, starts, columns, y, &bad), BAD_INPUT, "position");
    assert(bad == NULL);
    hamkrylov_operator_free(bad);
    hamkrylov_operator_free(rotation);
    hamkrylov_krylov_free(krylov);
}

static void stepping(void) {
    context user = {1000, 0};
    hamkrylov_system *system;
    hamkrylov_stepper *stepper;
    double y[] = {1, 0}, t = 0, h = 0.5;
    OK(hamkrylov_system_from_callbacks(2, energy, gradient, jacobian, NULL, 0, &user, &system));
    FAILS(hamkrylov_stepper_new("verlet", NULL, 2.0, &stepper), BAD_INPUT, "step_tol");
    OK(hamkrylov_stepper_new("exprb54", NULL, 1e-10, &stepper));
    OK(hamkrylov_step(stepper, system, &t, &h, 2, y));
    assert(t == 0.5 && h > 0.5 && fabs(y[0] - cos(0.5)) < 1e-10);
    user.calls_left = 2;
    FAILS(hamkrylov_step(stepper, system, &t, &h, 2, y), CALLBACK, "7");
    assert(t == 0.5 && fabs(y[0] - cos(0.5)) < 1e-10);
    hamkrylov_system_free(system);

    OK(hamkrylov_system_from_problem("sine-gordon", &system));
    size_t n = hamkrylov_system_dim(system);
    double *state = malloc(n * sizeof *state), total;
    OK(hamkrylov_system_initial_state(system, n, state));
    for (t = 0; t < 1;) {
        h = fmin(h, 1 - t);
        OK(hamkrylov_step(stepper, system, &t, &h, n, state));
    }
    OK(hamkrylov_system_energy(system, t, n, state, &total));
    assert(fabs(state[100] - 23.4307774) < 1e-6 && fabs(total - 1300.256) < 1e-5);
    free(state);
    hamkrylov_system_free(system);
    hamkrylov_stepper_free(stepper);
}

/* A spring so stiff that the step is stable only with its linear part. */
static int stiff_gradient(void *user, double t, size_t n, const double *y, double *out) {
    (void)user, (void)t, (void)n;
    out[0] = 1e4 * y[0], out[1] = y[1];
    return 0;
}

static void linear_part(void) {
    const int64_t starts[] = {0, 1, 2}, columns[] = {1, 0};
    double y[] = {1, 0}, t = 0, h = 0.5;
    hamkrylov_operator *spring;
    hamkrylov_system *system;
    hamkrylov_stepper *stepper;
    OK(hamkrylov_operator_from_csr(2, starts, columns, (double[]){1, -1e4}, &spring));
    OK(hamkrylov_system_from_callbacks(4, energy, stiff_gradient, NULL, NULL, 0, NULL, &system));
    FAILS(hamkrylov_system_set_linear(system, spring), BAD_INPUT, "linear part");
    hamkrylov_system_free(system);
    OK(hamkrylov_system_from_callbacks(2, energy, stiff_gradient, NULL, NULL, 0, NULL, &system));
    OK(hamkrylov_system_set_linear(system, spring));
    hamkrylov_operator_free(spring);
    OK(hamkrylov_stepper_new("split4", NULL, 0, &stepper));
    OK(hamkrylov_step(stepper, system, &t, &h, 2, y));
    assert(fabs(y[0] - cos(50)) < 1e-10);
    hamkrylov_system_free(system);
    hamkrylov_stepper_free(stepper);
}

/* Under a cap, which Valgrind would not pass on. */
static void out_of_memory(void) {
    const size_t n = 1 << 24;
    context user = {0, 0};
    hamkrylov_operator *rotation;
    hamkrylov_krylov *krylov;
    double *y = calloc(n, sizeof *y);
    assert(y && setrlimit(RLIMIT_AS, &(struct rlimit){350 << 20, 350 << 20}) == 0);
    OK(hamkrylov_operator_from_callback(n, rotate, NULL, &user, &rotation));
    OK(hamkrylov_krylov_new(&krylov));
    FAILS(hamkrylov_expv(krylov, 1, rotation, n, y, y), OUT_OF_MEMORY, "memory");
}

int main(int count, char **arguments) {
    if (count > 1 && strcmp(arguments[1], "--capped") == 0) {
        out_of_memory();
        return 0;
    }
    linear_part();
    matrix_functions();
    stepping();
    return 0;
}

/* One step, and an estimate of its error. */

#define ERROR_ORDER (HAS_EMBEDDED_ERROR ? ORDER : ORDER + 1)

static Status step_with(Stepper *stepper, int is_careful, double t, double dt, const double *state,
                        double *next, double *error) {
    stepper->is_careful = is_careful;
#if IS_ROSENBROCK
    return rosenbrock_stages(stepper, t, dt, state, next, error ? error : stepper->unused_error);
#else
    return take_stages(stepper, t, dt, state, next, error);
#endif
}

/* In plain doubles if they serve, and otherwise with care. `error` may be NULL. */
static Status advance(Stepper *stepper, double t, double dt, const double *state, int check,
                      double *next, double *error) {
    Guard *guard = &stepper->motion.rates.guard;
    Status status = step_with(stepper, is_sliding(&stepper->motion), t, dt, state, next, error);
    if (status == RETRY || (status == OK && !are_finite(next, COMPARTMENTS)))
        status = step_with(stepper, 1, t, dt, state, next, error);
    if (status == RETRY) { /* a stage has overflowed */
        TRY(require_valid(guard, t, stepper->at.state, 0));
        return stopped(guard, SYMSEIR_UNDEFINED, t, 0);
    }
    return status != OK ? status : require_valid(guard, t, next, check);
}

/* Without an embedded method, the error is the difference from two half steps. */
static Status trial(Stepper *stepper, double t, double dt, const double *state, double *next,
                    double *error) {
    if (HAS_EMBEDDED_ERROR)
        return advance(stepper, t, dt, state, stepper->check, next, error);
    TRY(advance(stepper, t, dt, state, 0, stepper->whole, NULL));
    TRY(advance(stepper, t, dt / 2, state, stepper->check, stepper->half, NULL));
    TRY(advance(stepper, t + dt / 2, dt / 2, stepper->half, stepper->check, next, NULL));
    EACH(i, COMPARTMENTS) error[i] = next[i] - stepper->whole[i];
    return OK;
}

/* What the stages call. */

struct Stepper {
    Motion motion;
    int check;          /* must the result of a step be non-negative? */
    int watches_stages; /* and each stage, where the Euler steps are not guarded? */
    int is_careful;
    Point at;
    Vector vectors[VECTORS];
#if HAS_LEGS
    Patankar patankar;
    Flows flows[STAGE_FLOWS + 2];
#endif
#if IS_ROSENBROCK
    Matrix matrix;
    int has_underflowed;
    double first_order[COMPARTMENTS];
#endif
    double whole[COMPARTMENTS], half[COMPARTMENTS], unused_error[COMPARTMENTS];
};

static Status bind_stepper(Stepper *stepper, const double *parameters) {
    TRY(bind_rates(&stepper->motion.rates, parameters));
#if IS_ROSENBROCK
    work_out(&stepper->motion.rates, &JACOBIAN_CONSTANTS_TABLE, NULL, stepper->matrix.constants);
#endif
    return OK;
}

/* Each entry must be finite, and with `check` also non-negative. */
static Status require_valid(Guard *guard, double t, const double *state, int check) {
    EACH(i, COMPARTMENTS) {
        if (!isfinite(state[i]))
            return stopped(guard, SYMSEIR_UNDEFINED, t, i);
        if (check && state[i] < 0)
            return stopped(guard, SYMSEIR_NEGATIVE, t, i);
    }
    return OK;
}

static inline Status begin_step(Stepper *stepper, double g, double middle, double t,
                                const double *state) {
    stepper->at = point_of(&stepper->motion, g, middle, t, state);
#if IS_ROSENBROCK
    if (stepper->is_careful)
        return factor_carefully(&stepper->matrix, &stepper->motion, &stepper->at);
    return factor_quickly(&stepper->matrix, &stepper->motion, &stepper->at);
#else
    return OK;
#endif
}

#if IS_PATANKAR
static Status evaluate(Stepper *stepper, double t, const double *stage, Flows *result) {
    (void)settle; /* no Patankar step can overdraw */
    stepper->at.t = t;
    stepper->at.state = stage;
    return flows_at(&stepper->patankar, &stepper->motion, stepper->at, result);
}

static Status solve_patankar(Stepper *stepper, const double *start, const double *scale, int count,
                             const Term *terms, double *result) {
    return patankar_step(&stepper->patankar, &stepper->motion, start, scale, count, terms, result);
}
#else
/* While the state slides only the net change is guarded, for what is empty may pass on its gains. */
static Status evaluate_carefully(Motion *motion, const Point *at, double *result) {
    int is_doubtful = !is_sliding(motion);
    TRY(changes_at(motion, at, result));
    if (!IS_EULER)
        return OK;
    EACH(i, COMPARTMENTS) is_doubtful |= (result[i] += at->state[i]) < 0;
    if (is_doubtful && motion->rates.check)
        return settle(&motion->rates.guard, at, motion->amounts, result);
    return OK;
}

static inline Status evaluate(Stepper *stepper, double t, const double *stage, double *result) {
    Rates *rates = &stepper->motion.rates;
    stepper->at.t = t;
    stepper->at.state = stage;
    if (stepper->watches_stages && !are_finite(stage, COMPARTMENTS))
        return RETRY;
    if (stepper->watches_stages)
        TRY(require_valid(&rates->guard, t, stage, 1));
    if (stepper->is_careful)
        return evaluate_carefully(&stepper->motion, &stepper->at, result);
    evaluate_plainly(rates, &stepper->at, result);
    EACH(k, REMAINDERS) {
        if (!(result[COMPARTMENTS + FLOWS + k] >= 0) && rates->check)
            return settle(&rates->guard, &stepper->at, result + COMPARTMENTS, result);
    }
    return OK;
}
#endif

#if IS_ROSENBROCK
static void solve_linear(Stepper *stepper, const double *vector, double drift, double *result) {
    substitute(&stepper->matrix, vector, drift, result);
}
#endif

static Status take_stages(Stepper *stepper, double t, double dt, const double *state, double *next,
                          double *error) {
#if IS_PATANKAR
    return stages(stepper, stepper->vectors, stepper->flows, t, dt, state, next, error);
#else
    return stages(stepper, stepper->vectors, t, dt, state, next, error);
#endif
}

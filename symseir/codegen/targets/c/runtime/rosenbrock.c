/* Rosenbrock steps, with a Patankar step in place of one that would be negative. */

#define ALMOST_UNDERFLOW PYTHON(ALMOST_UNDERFLOW)
#define NEGLIGIBLE_ERROR PYTHON(NEGLIGIBLE_ERROR)

static void discount(const Stepper *stepper, double *error) {
    EACH(i, stepper->has_underflowed ? COMPARTMENTS : 0) {
        error[i] = fabs(error[i]) < NEGLIGIBLE_ERROR ? 0 : error[i];
    }
}

/* A step of MPE, into first_order. */
static Status patankar_euler(Stepper *stepper, double t, double dt, const double *state) {
    Motion *motion = &stepper->motion;
    const Term term = {1, &stepper->flows[0]};
    const Point at = point_of(motion, dt, t + dt / 2, t, state);
    TRY(flows_at(&stepper->patankar, motion, at, &stepper->flows[0]));
    return patankar_step(&stepper->patankar, motion, state, state, 1, &term, stepper->first_order);
}

/* For a step with a small pivot or an undefined stage: MPRK22, with MPE for its error. */
static Status step_instead(Stepper *stepper, double t, double dt, const double *state, double *next,
                           double *error) {
    Motion *motion = &stepper->motion;
    const double *euler = stepper->first_order;
    const Term terms[2] = {{0.5, &stepper->flows[0]}, {0.5, &stepper->flows[1]}};
    const Point at = point_of(motion, dt, t + dt / 2, t + dt, euler);
    TRY(patankar_euler(stepper, t, dt, state));
    TRY(flows_at(&stepper->patankar, motion, at, &stepper->flows[1]));
    TRY(patankar_step(&stepper->patankar, motion, state, euler, 2, terms, next));
    /* Under sqrt(y), y may underflow while x still feeds it. Then no step of order 4 exists. */
    EACH(k, LEGS) {
        const Leg move = running(&LEG_TABLE[k], stepper->flows[0].amounts, 1);
        if (move.target != NOBODY && next[move.target] < ALMOST_UNDERFLOW)
            stepper->has_underflowed |= move.share > ALMOST_UNDERFLOW;
    }
    EACH(i, COMPARTMENTS) error[i] = next[i] - euler[i];
    discount(stepper, error);
    return OK;
}

static Status rosenbrock_stages(Stepper *stepper, double t, double dt, const double *state,
                                double *next, double *error) {
    const Status status = take_stages(stepper, t, dt, state, next, error);
    int lowest = 0;
    if (status != OK && status != SYMSEIR_NO_MEMORY && stepper->is_careful)
        return step_instead(stepper, t, dt, state, next, error);
    TRY(status);
    discount(stepper, error);
    EACH(i, COMPARTMENTS) lowest = next[i] < next[lowest] ? i : lowest;
    if (next[lowest] >= 0 || !stepper->motion.rates.check || !are_finite(next, COMPARTMENTS))
        return OK; /* the run will not accept what is not finite */
    if (next[lowest] > -ALL_BUT_ZERO) { /* such numbers have lost their digits, and their sign */
        EACH(i, COMPARTMENTS) next[i] = greater(next[i], 0);
        return OK;
    }
    if (patankar_euler(stepper, t, dt, state) != OK) {
        const double share = state[lowest] != 0 ? 1 - next[lowest] / state[lowest] : INFINITY;
        return negative(&stepper->motion.rates.guard, t, lowest, NOBODY, share);
    }
    EACH(i, COMPARTMENTS) error[i] = fabs(stepper->first_order[i] - next[i]) + fabs(error[i]);
    copy(next, stepper->first_order);
    discount(stepper, error);
    return OK;
}

/* Notices that explicit steps are short for stability, as running/stiffness.py does. */

#define ROUND PYTHON(STEPS_IN_A_ROUND)
#define EARLY_ROUNDS PYTHON(EARLY_ROUNDS)
#define LOOKS_IN_A_ROW PYTHON(LOOKS_IN_A_ROW)
#define PATIENCE PYTHON(PATIENCE)
#define ITERATIONS PYTHON(ITERATIONS)
#define RELATIVE_NUDGE PYTHON(RELATIVE_NUDGE)

/* `worth` steps must still be to go. */
typedef struct {
    double worth, limit, last_time;
    long last_steps, looks, stiff_steps;
} Watch;

static Watch new_watch(double rtol, double worth) {
    return (Watch){worth, fmin(fmax(0.6, 40 * pow(rtol, 0.25)), 5), 0, 0, 0, 0};
}

static double exit_rate(Run *run) {
    Motion *motion = &run->stepper.motion;
    const Point at = point_of(motion, 1, run->t, run->t, run->state);
    double *losses = run->adaptive.errors, highest = 0;
    if (moved(motion, &at, motion->amounts) != OK)
        return 0;
    add_up_losses(motion->amounts, losses);
    EACH(i, COMPARTMENTS) {
        if (run->state[i] > 0)
            highest = fmax(highest, losses[i] / run->state[i]);
    }
    return highest;
}

/* By the power method on differences. Changes are relative, so that signs are kept. */
static double spectral_radius(Run *run) {
    Motion *motion = &run->stepper.motion;
    const double t = run->t, *state = run->state;
    double *slope = run->adaptive.slope, *vector = run->adaptive.errors, *nudged = run->stepper.half;
    double growth = 0, before = 0;
    if (slope_at(motion, t, t, state, slope) != OK)
        return 0;
    EACH(i, COMPARTMENTS) vector[i] = cos(2.4 * i);
    EACH(iteration, ITERATIONS) {
        EACH(i, COMPARTMENTS) nudged[i] = state[i] * (1 + RELATIVE_NUDGE * vector[i]);
        if (slope_at(motion, t, t, nudged, vector) != OK)
            return 0;
        before = growth;
        growth = 0;
        EACH(i, COMPARTMENTS) {
            vector[i] = state[i] != 0 ? (vector[i] - slope[i]) / state[i] / RELATIVE_NUDGE : 0;
            growth = greater(growth, fabs(vector[i]));
        }
        if (!(defined(growth) > 0))
            return 0;
        EACH(i, COMPARTMENTS) vector[i] /= growth;
    }
    return sqrt(growth * before);
}

/* After each step. */
static int is_stiff(Watch *watch, Run *run) {
    const long steps = run->report.steps, taken = steps - watch->last_steps;
    const int is_late = steps > ROUND * EARLY_ROUNDS;
    if (watch->worth == 0 || taken < (is_late ? ROUND * EARLY_ROUNDS : ROUND))
        return 0;
    const double step = (run->t - watch->last_time) / taken, left = run->adaptive.t_end - run->t;
    const int looks_stiff = left > watch->worth * step &&
                            (step * exit_rate(run) > watch->limit ||
                             (is_late && step * spectral_radius(run) > watch->limit));
    watch->last_time = run->t;
    watch->last_steps = steps;
    watch->looks = looks_stiff ? watch->looks + 1 : 0;
    watch->stiff_steps = looks_stiff ? watch->stiff_steps + taken : 0;
    return watch->looks >= LOOKS_IN_A_ROW &&
           watch->stiff_steps * left >= PATIENCE * (watch->worth * step);
}

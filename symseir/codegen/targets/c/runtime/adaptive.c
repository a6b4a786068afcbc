/* Adaptive steps. One is accepted only if it is accurate, and no stage was overdrawn. */

/* These are shares of the time. */
#define SHORTEST PYTHON(SHORTEST)
#define RESOLVED PYTHON(RESOLVED)
#define EMPTYING PYTHON(EMPTYING)
#define REFILLING PYTHON(REFILLING)

#define STEPS_FOR_A_JUMP PYTHON(STEPS_FOR_A_JUMP)
#define MOST_ADDED 2000000000L /* that any long can hold */

typedef struct {
    Stepper *stepper;
    symseir_report *counts;
    double t_end;
    long max_steps, added;
    int is_renewed;
    Tolerance tolerance;
    Controller control;
#if SWITCHES
    Switches switches;
#endif
    int worst; /* the compartment that last shortened the step */
    int has_restarted;
    Status last_fault;
    symseir_fault fault;
    double passed[COMPARTMENTS]; /* when each compartment last reached 0 or left it */
    double errors[COMPARTMENTS], slope[COMPARTMENTS];
} Adaptive;

/* A step from t towards the stop at `end`. Its size is 0 until it has been accepted. */
typedef struct {
    double t, end, size;
    const double *state;
    double *next;
} Step;

static Guard *guard_of(Adaptive *run) { return &run->stepper->motion.rates.guard; }

static void begin_adaptive(Adaptive *run, double rtol, double atol, const double *state) {
    begin_tolerance(&run->tolerance, rtol, atol, state);
    run->control.first = run->t_end * FIRST_STEP;
    restart(&run->control);
    EACH(i, COMPARTMENTS) run->passed[i] = -INFINITY;
    run->stepper->motion.rates.bridges_poles = 1;
}

static Status attempt(Adaptive *run, Step *step) {
    Controller *control = &run->control;
    const double t = step->t, size = next_size(control, step->end - t);
    double taken = size, ratio = 0;
    int worst = 0;
    const long counted = run->counts->steps - run->added;
    if (counted + run->counts->rejected_for_accuracy >= run->max_steps)
        return stopped(guard_of(run), SYMSEIR_TOO_MANY_STEPS, t, run->worst);
    Status status = trial(run->stepper, t, size, step->state, step->next, run->errors);
    if (status == OK) {
        const int is_short = size <= control->first;
        ratio = error_ratio(&run->tolerance, step->state, step->next, run->errors, is_short, &worst);
    }
#if SWITCHES
    if (status == OK && ratio <= 1)
        status = cut_step(&run->switches, run->stepper, t, step->state, 1, &taken, step->next);
#endif
    if (status == SYMSEIR_NEGATIVE || status == SYMSEIR_UNDEFINED) {
        run->counts->rejected_for_positivity++;
        run->last_fault = status;
        run->fault = guard_of(run)->fault;
        run->worst = run->fault.compartment;
        after_a_fault(control, size, run->fault.share);
        return OK;
    }
    TRY(status);
    if (ratio > 1) {
        run->counts->rejected_for_accuracy++;
        run->last_fault = OK;
        run->worst = worst;
        after_rejecting(control, size, ratio);
        return OK;
    }
    run->counts->held_by_positivity += control->ceiling <= control->dt && size != step->end - t;
    run->has_restarted = run->has_restarted && size < RESOLVED * t;
    if (after_accepting(control, size, ratio) < 1)
        run->worst = worst;
    step->size = taken;
    return OK;
}

/* How long a compartment would last at this slope. */
static double life_of(double x, double rise) { return rise < 0 && x >= 0 ? x / -rise : INFINITY; }

/* Until the first is empty. Any that only rounding parts from it is then empty too. */
static double until_dry(const double *state, const double *slope, double t) {
    double least = INFINITY, most = 0;
    EACH(i, COMPARTMENTS) least = lesser(least, life_of(state[i], slope[i]));
    EACH(i, COMPARTMENTS) {
        const double life = life_of(state[i], slope[i]);
        most = life <= least + NOISE * t ? greater(most, life) : most;
    }
    return most;
}

/* What does not outlast this step ends at exactly 0. */
static void net_euler(const double *state, const double *slope, double size, double *next) {
    EACH(i, COMPARTMENTS) {
        const double x = state[i], life = life_of(x, slope[i]);
        next[i] = life < INFINITY ? x * (1 - size / greater(life, size)) : x + size * slope[i];
    }
}

/* A very short Euler step, in which a compartment reaches 0 or leaves it. One that has reached 0
 * may stay there or be driven below; that is for the next step to see. One that is at 0 may lose
 * something, if it gains more.
 */
static void net_step(Adaptive *run, Step *step) {
    const double t = step->t, *state = step->state, *slope = run->slope;
    double size = EMPTYING * fmax(t, DBL_EPSILON * step->end);
    int which = 0;
    if (slope_at(&run->stepper->motion, (t + step->end) / 2, t, state, run->slope) != OK)
        return;
    EACH(i, COMPARTMENTS) {
        which = life_of(state[i], slope[i]) < life_of(state[which], slope[which]) ? i : which;
    }
    if (life_of(state[which], slope[which]) <= size)
        size = SWITCHES ? until_dry(state, slope, t) : life_of(state[which], slope[which]);
    else if (run->last_fault != OK && state[run->worst] == 0 && slope[run->worst] > 0)
        which = run->worst;
    else
        return;
    if (size == 0 || t - run->passed[which] <= REFILLING * t)
        return;
    run->passed[which] = t;
    net_euler(state, slope, size, step->next);
    step->size = size;
}

/* Steps have become too short for time to resolve. That ends the run, unless the cause is plain. */
static Status pass_a_collapse(Adaptive *run, Step *step) {
    const double t = step->t, left = step->end - t;
    net_step(run, step);
    /* What empties at a stop may, within the tolerance, seem to do so a moment before it. */
    const int is_overdrawn = run->last_fault != OK && step->state[run->worst] == 0;
    if (step->size == 0 && is_overdrawn && left <= fmin(run->tolerance.rtol, REFILLING) * t) {
        step->size = left;
        copy(step->next, step->state);
    }
    if (step->size != 0) {
        run->last_fault = OK;
    } else if (run->last_fault != OK) {
        guard_of(run)->fault = run->fault;
        guard_of(run)->fault.time = t;
        return run->last_fault;
    } else if (run->has_restarted) {
        return stopped(guard_of(run), SYMSEIR_COLLAPSED, t, run->worst);
    } else { /* something tiny has begun to fill faster than time can be resolved */
        EACH(i, COMPARTMENTS) mark_filling(&run->tolerance, i, 1);
        run->has_restarted = 1;
    }
    restart(&run->control);
    return OK;
}

static Status adaptive_step(Adaptive *run, Step *step) {
    const double tiny = DBL_EPSILON * DBL_EPSILON;
    const double shortest = greater(SHORTEST * step->t, run->t_end * (tiny * tiny));
#if SWITCHES
    TRY(require_progress(&run->switches, guard_of(run), step->t, run->t_end, run->max_steps));
    TRY(decide(&run->switches, &run->stepper->motion, step->t, (step->t + step->end) / 2,
               step->state, run->tolerance.rtol));
#endif
    while (step->size == 0) {
        const int has_collapsed = run->control.dt < shortest || run->control.dt == 0;
        TRY(has_collapsed ? pass_a_collapse(run, step) : attempt(run, step));
    }
    note_accepted(&run->tolerance, step->state, step->next);
    return OK;
}

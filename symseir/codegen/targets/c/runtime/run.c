/* One run, with fixed or adaptive steps. */

#define DEFAULT_RTOL PYTHON(DEFAULT_RTOL)
#define TIGHTEST_RTOL PYTHON(TIGHTEST_RTOL)
#define MAX_ADAPTIVE_STEPS ((long)PYTHON(MAX_ADAPTIVE_STEPS))
#define MAX_FIXED_STEPS ((long)PYTHON(MAX_FIXED_STEPS))

/* `Run` is the header's name for this. */
struct RUN_TAG {
    Status status;
    symseir_report report;
    double t, dt; /* dt is 0 if the step adapts */
    double state[COMPARTMENTS], next[COMPARTMENTS]; /* after a step, `next` is before its events */
    Stops stops;
    size_t next_stop;
    int rows;            /* how often this time was asked for */
    double begin, taken; /* the last stop, and the fixed steps since then */
    void (*on_step)(Run *, double began); /* if set, it is shown each step before any events */
    double *peaks;                        /* for it to keep */
    Stepper stepper;
    Adaptive adaptive;
#if HAS_EXACT
    Exact *exact; /* it is large, and need not be cleared */
#endif
#if HAS_CLOCK
    Clock clock;
#endif
#if IS_EVENTFUL
    Firings firings;
    int keeps_all; /* with no times, each step makes a row */
#endif
};

static void free_run(Run *run) {
    if (!run)
        return;
#if IS_ROSENBROCK
    free(run->stepper.matrix.full_entries);
    free(run->stepper.matrix.full_columns);
#endif
#if HAS_EXACT
    free(run->exact);
#endif
#if HAS_CLOCK
    free(run->clock.entries);
#endif
    free(run->stops.at);
    free(run);
}

static Rates *rates_of(Run *run) { return &run->stepper.motion.rates; }

/* A run with its parameters, and no more. Whatever the status, it must be freed. */
static Status new_run(Run **made, const double *parameters) {
    Run *run = *made = calloc(1, sizeof *run);
    if (!run)
        return SYMSEIR_NO_MEMORY;
    stopped(&rates_of(run)->guard, OK, 0, NOBODY);
    run->report.fault = rates_of(run)->guard.fault;
    run->stepper.check = rates_of(run)->check = 1;
    TRY(bind_stepper(&run->stepper, parameters ? parameters : DEFAULT_PARAMETERS));
#if HAS_EXACT
    if (!(run->exact = malloc(sizeof *run->exact)))
        return SYMSEIR_NO_MEMORY;
    begin_exact(run->exact, rates_of(run));
#endif
#if SWITCHES
    begin_switches(&run->adaptive.switches, &run->stepper.motion);
#endif
    return OK;
}

static Status set_start(Run *run, const double *initial) {
    if (initial)
        copy(run->state, initial);
    else
        work_out(rates_of(run), &START_TABLE, NULL, run->state);
    if (require_valid(&rates_of(run)->guard, 0, run->state, run->stepper.check) == OK)
        return OK;
    run->report.fault = rates_of(run)->guard.fault;
    return SYMSEIR_BAD_ARGUMENT;
}

/* To those that are wanted it adds those of the model, and passes those up to now. */
static Status complete_stops(Run *run) {
    const double t_end = run->adaptive.t_end;
    TRY(add_known_stops(&run->stops, t_end));
#if HAS_CLOCK
    TRY(add_clock_stops(&run->clock, &run->stops));
#endif
#if CROSSINGS || LEVELS
    TRY(add_found_stops(&run->stops, rates_of(run), t_end, run->dt == 0));
#endif
    merge_stops(&run->stops);
    run->next_stop = 0;
    while (run->next_stop < run->stops.count && run->stops.at[run->next_stop].t <= run->t)
        run->next_stop++;
    return OK;
}

#if IS_EVENTFUL
static Status fire_events(Run *run, double middle) {
    size_t kept = 0;
    run->firings.has_set = 0;
    TRY(fire(&run->firings, run->t, middle, run->state));
    if (!(IS_RETIMED && run->firings.has_set))
        return OK;
    for (size_t k = 0; k < run->stops.count; k++) {
        if (run->stops.at[k].kind == WANTED)
            run->stops.at[kept++] = run->stops.at[k];
    }
    run->stops.count = kept;
    return complete_stops(run);
}

/* Instants that share their nearest double come in turn, with no step between them. */
static Status fire_on_arrival(Run *run) {
    for (;;) {
        TRY(add_due(&run->firings, run->t, run->state));
        TRY(fire_events(run, run->t));
        if (!is_at(&run->clock, run->t))
            return OK;
        read_entries(&run->clock, 1);
        TRY(fire_events(run, run->t));
        arrive(&run->clock, run->t);
    }
}

/* After a row. A condition such as t > 5 turns true only now, and may move the next stop. */
static Status prepare_step(Run *run) {
    for (int i = FIRST_COUNTER; i < COMPARTMENTS && (run->rows || run->keeps_all); i++)
        run->state[i] = 0;
    read_entries(&run->clock, 1);
    for (double end = run->t; end != run->stops.at[run->next_stop].t;) {
        end = run->stops.at[run->next_stop].t;
        TRY(fire_events(run, (run->t + end) / 2));
    }
    EACH(i, FIRST_COUNTER) {
        if (run->state[i] == 0)
            mark_filling(&run->adaptive.tolerance, i, 1);
    }
    return OK;
}
#endif

static Status set_stops(Run *run, size_t count, const double *times) {
    for (size_t k = 0; k < count; k++) {
        if (!((k ? times[k] >= times[k - 1] : times[k] >= 0) && times[k] <= run->adaptive.t_end))
            return SYMSEIR_BAD_ARGUMENT;
        TRY(add_stop(&run->stops, times[k], WANTED));
        run->rows += times[k] == 0;
    }
    copy(run->next, run->state);
#if HAS_CLOCK
    TRY(wind(&run->clock, run->exact, run->adaptive.t_end));
#endif
#if IS_EVENTFUL
    run->keeps_all = !count;
    run->firings.stepper = &run->stepper;
    run->firings.clock = &run->clock;
    run->firings.count = &run->report.events;
    TRY(complete_stops(run));
    arrive(&run->clock, 0);
    TRY(begin_firings(&run->firings, run->state));
    return fire_on_arrival(run);
#else
    return complete_stops(run);
#endif
}

/* A status, with the fault that belongs to it put in the report. */
static Status reported(Run *run, Status status) {
    if (status != OK)
        run->report.fault = rates_of(run)->guard.fault;
    return status;
}

static Status plan_run(Run *run, const symseir_options *options, size_t count, const double *times) {
    const double dt = run->dt = options->dt, atol = options->atol;
    const double rtol = options->rtol != 0 ? options->rtol : DEFAULT_RTOL;
    const double t_end = options->t_end != 0 ? options->t_end : count ? times[count - 1] : T_END;
    const long usual = dt != 0 ? MAX_FIXED_STEPS : MAX_ADAPTIVE_STEPS;
    const long max_steps = options->max_steps ? options->max_steps : usual;
    const int is_fixed = dt > 0 && options->rtol == 0 && atol == 0;
    const int is_adaptive = dt == 0 && TIGHTEST_RTOL <= rtol && rtol < 1 && defined(atol) >= 0;
    if (!(defined(t_end) >= 0 && max_steps > 0 && (is_fixed || is_adaptive)))
        return SYMSEIR_BAD_ARGUMENT;
    if (is_fixed && t_end > dt * (double)max_steps)
        return SYMSEIR_TOO_MANY_STEPS;
    run->adaptive.stepper = &run->stepper;
    run->adaptive.counts = &run->report;
    run->adaptive.t_end = t_end;
    run->adaptive.max_steps = max_steps;
    run->adaptive.is_renewed = !options->max_steps;
#if HAS_CLOCK
    run->clock.is_cut_short |= options->t_end == 0 && t_end != T_END;
#endif
    if (is_adaptive)
        begin_adaptive(&run->adaptive, rtol, atol, run->state);
    return reported(run, set_stops(run, count, times));
}

static Status start_run(Run **made, const symseir_options *options, const double *parameters,
                        const double *initial, size_t count, const double *times) {
    const symseir_options defaults = {0, 0, 0, 0, 0, 0};
    options = options ? options : &defaults;
    TRY(new_run(made, parameters));
    if (count && !times)
        return SYMSEIR_BAD_ARGUMENT;
    (*made)->stepper.check = rates_of(*made)->check = !options->unchecked;
    TRY(set_start(*made, initial));
    return plan_run(*made, options, count, times);
}

#if SWITCHES > RATE_SWITCHES
#define MOST_PARTS PYTHON(MOST_PARTS)
#define LOOKAHEAD PYTHON(LOOKAHEAD)

/* If the condition of an event flips in it, it ends there, and `size` is shortened. */
static Status step_to_a_flip(Run *run, double t, const double *state, double *size) {
    Switches *switches = &run->adaptive.switches;
    const Point at = point_of(&run->stepper.motion, 1, t + *size / 2, t, state);
    TRY(advance(&run->stepper, t, *size, state, run->stepper.check, run->next, NULL));
    TRY(require_progress(switches, &rates_of(run)->guard, t, run->adaptive.t_end, MAX_ADAPTIVE_STEPS));
    TRY(watch_triggers(switches, &run->stepper.motion, &at));
    return cut_step(switches, &run->stepper, t, state, 0, size, run->next);
}

static int would_fire(Firings *firings, const Point *at) {
    EACH(n, TRIGGERS) {
        int holds = 0;
        if (!firings->holds[TRIGGERED[n]] && find_truth(firings, TRIGGERED[n], at, &holds) == OK && holds)
            return 1;
    }
    return 0;
}

/* Shortens `size` to how far they get, and says whether an event then fires. The state goes from
 * run->next to run->next. A last Euler step ends at exactly 0.
 */
static int in_parts(Run *run, double t, double middle, double *size) {
    double done = 0, part = *size / 2, *state = run->firings.before, *slope = run->adaptive.slope;
    Point at = {0, middle, t, run->next, rates_of(run)->unheld};
    int fires = 0, is_dry = 0;
    copy(state, run->next);
    for (int turn = 0; turn < MOST_PARTS && !(fires || is_dry || done == *size); turn++) {
        const double left = *size - done;
        double taken = lesser(part, left);
        Status status = slope_at(&run->stepper.motion, middle, at.t, state, slope);
        const double life = until_dry(state, slope, at.t);
        is_dry = status == OK && life <= EMPTYING * *size;
        if (is_dry && life == 0) /* it is empty already, and no event has come to its help */
            break;
        if (is_dry)
            net_euler(state, slope, taken = life, run->next);
        else if (status == OK)
            status = step_to_a_flip(run, at.t, state, &taken);
        if (status != OK) {
            part /= 2;
            continue;
        }
        done = taken >= left ? *size : done + taken;
        at.t = t + done;
        fires = would_fire(&run->firings, &at);
        copy(state, run->next);
    }
    *size = done;
    return fires;
}

/* A step has failed. An event may end the flow that would overdraw, as when a stock runs out.
 *
 * The step is then taken in parts. They count only if an event fires within them, or so soon after
 * that a stage may have looked past it. Otherwise the step is simply too long.
 */
static int reaches_an_event(Run *run, double *size) {
    const double whole = *size, middle = run->t + whole / 2;
    double *reached = run->adaptive.errors, further = LOOKAHEAD * whole;
    copy(run->next, run->state);
    if (in_parts(run, run->t, middle, size))
        return 1;
    copy(reached, run->next);
    const int fires = *size == whole && in_parts(run, run->t + whole, middle, &further);
    copy(run->next, reached);
    return fires;
}
#endif

static Status take_fixed_step(Run *run, double end) {
    /* What only rounding leaves over is not worth a step. */
    const double t = run->t, count = (end - run->begin - 4 * DBL_EPSILON * end) / run->dt;
    const int is_last = run->taken + 1 >= count;
    const double goal = is_last ? end : run->begin + (run->taken + 1) * run->dt;
    const double size = is_last || IS_EVENTFUL ? lesser(run->dt, goal - t) : run->dt;
#if SWITCHES > RATE_SWITCHES
    double taken = size;
    const Status status = step_to_a_flip(run, t, run->state, &taken);
    const symseir_fault fault = rates_of(run)->guard.fault;
    taken = status == OK ? taken : size;
    if (status != OK && !reaches_an_event(run, &taken)) {
        rates_of(run)->guard.fault = fault;
        return status;
    }
    if (taken < size && t + taken < goal) {
        run->t += taken;
        return OK;
    }
#else
    TRY(advance(&run->stepper, t, size, run->state, run->stepper.check, run->next, NULL));
#endif
    run->taken++;
    run->t = goal;
    return OK;
}

static Status take_adaptive_step(Run *run, double end) {
    Step step = {run->t, end, 0, run->state, run->next};
    const Status status = adaptive_step(&run->adaptive, &step);
    if (status != OK)
        return blamed_on_a_pole(rates_of(run), status);
    run->t = step.size >= end - run->t ? end : run->t + step.size;
    return OK;
}

static Status next_step(Run *run) {
    const long events = run->report.events;
#if IS_EVENTFUL
    TRY(prepare_step(run));
#endif
    const Stop stop = run->stops.at[run->next_stop];
    const double began = run->t;
    TRY(run->dt != 0 ? take_fixed_step(run, stop.t) : take_adaptive_step(run, stop.t));
    if (run->on_step)
        run->on_step(run, began);
    copy(run->state, run->next);
    run->report.steps++;
    run->rows = run->t >= stop.t ? stop.rows : 0;
    if (run->t >= stop.t) {
        run->next_stop++;
        run->begin = stop.t;
        run->taken = 0;
    }
#if IS_EVENTFUL
    arrive(&run->clock, run->t);
    TRY(fire_on_arrival(run));
#endif
    /* Each dose starts the fast part of a run anew, so years of them must not use up the budget. */
    const int has_jumped = run->report.events > events || (run->t >= stop.t && stop.is_jump);
    if (has_jumped && run->adaptive.is_renewed && run->adaptive.added < MOST_ADDED)
        run->adaptive.added += STEPS_FOR_A_JUMP;
    return OK;
}

/* After a fault, the run gives the same status again. */
static Status take_step(Run *run) {
    if (run->status == OK && run->next_stop == run->stops.count)
        return SYMSEIR_FINISHED;
    if (run->status == OK)
        run->status = reported(run, next_step(run));
    return run->status;
}

static Status single_step(Run *run, double t, const double *state, double dt, double *next) {
    TRY(set_start(run, state));
    if (!(isfinite(t) && defined(dt) > 0))
        return SYMSEIR_BAD_ARGUMENT;
    TRY(reported(run, advance(&run->stepper, t, dt, run->state, 1, run->next, NULL)));
    copy(next, run->next);
    run->report.steps = 1;
    return OK;
}

static void find_outputs(Run *run, double t, const double *state, double *outputs) {
    const Point at = {0, t, t, state, rates_of(run)->unheld};
#if OUTPUT_TIMERS
    read_output_timers(run->exact, t);
#endif
#if ARE_OUTPUTS_WRITTEN_OUT
    output_values(rates_of(run)->parameters, &at, outputs);
#else
    work_out(rates_of(run), &OUTPUTS_TABLE, &at, outputs);
#endif
}

static symseir_status end_run(Run *run, Status status, symseir_report *report) {
    const symseir_report nothing = {0, 0, 0, 0, 0, {0, 0, NOBODY, NOBODY, NOBODY}};
    if (report)
        *report = run ? run->report : nothing;
    free_run(run);
    return (symseir_status)(status == SYMSEIR_FINISHED ? OK : status);
}

/* One run, with fixed or adaptive steps. */

#define DEFAULT_RTOL 1e-6
#define TIGHTEST_RTOL (20 * DBL_EPSILON)
#define MAX_ADAPTIVE_STEPS 1000000L
#define MAX_FIXED_STEPS 100000000L

/* `Run` is the header's name for this. */
struct RUN_TAG {
    Status status;
    symseir_report report;
    double t, dt; /* dt is 0 if the step adapts */
    double state[COMPARTMENTS], next[COMPARTMENTS];
    Stops stops;
    size_t next_stop;
    int is_wanted;       /* was this time asked for? */
    double begin, taken; /* the last stop, and the fixed steps since then */
    Stepper stepper;
    Adaptive adaptive;
};

static void free_run(Run *run) {
    if (!run)
        return;
#if IS_ROSENBROCK
    free(run->stepper.matrix.full_entries);
    free(run->stepper.matrix.full_columns);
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
    run->report.fault = (symseir_fault){0, 0, NOBODY, NOBODY};
    run->stepper.check = rates_of(run)->check = 1;
    TRY(bind_rates(rates_of(run), parameters ? parameters : DEFAULT_PARAMETERS));
#if IS_ROSENBROCK
    work_out(rates_of(run), &JACOBIAN_CONSTANTS_TABLE, NULL, run->stepper.matrix.constants);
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

static Status set_stops(Run *run, double t_end, size_t count, const double *times) {
    for (size_t k = 0; k < count; k++) {
        if (!((k ? times[k] > times[k - 1] : times[k] >= 0) && times[k] <= t_end))
            return SYMSEIR_BAD_ARGUMENT;
        TRY(add_stop(&run->stops, times[k], WANTED));
    }
    TRY(add_known_stops(&run->stops, rates_of(run), t_end));
#if CROSSINGS || LEVELS
    const Status status = add_found_stops(&run->stops, rates_of(run), t_end, run->dt == 0);
    if (status == SYMSEIR_CHATTERING)
        run->report.fault = rates_of(run)->guard.fault;
    TRY(status);
#endif
    merge_stops(&run->stops);
    run->next_stop = run->stops.at[0].t == 0;
    run->is_wanted = count && times[0] == 0;
    return OK;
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
    if (is_adaptive)
        begin_adaptive(&run->adaptive, rtol, atol, run->state);
    return set_stops(run, t_end, count, times);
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

static Status take_fixed_step(Run *run, double end) {
    /* What only rounding leaves over is not worth a step. */
    const double t = run->t, count = (end - run->begin - 4 * DBL_EPSILON * end) / run->dt;
    const int is_last = ++run->taken >= count;
    const double size = is_last ? lesser(run->dt, end - t) : run->dt;
    TRY(advance(&run->stepper, t, size, run->state, run->stepper.check, run->next, NULL));
    run->t = is_last ? end : run->begin + run->taken * run->dt;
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

/* After a fault the run keeps its last good state, and gives the same status again. */
static Status take_step(Run *run) {
    if (run->status != OK)
        return run->status;
    if (run->next_stop == run->stops.count)
        return SYMSEIR_FINISHED;
    const Stop stop = run->stops.at[run->next_stop];
    run->status = run->dt != 0 ? take_fixed_step(run, stop.t) : take_adaptive_step(run, stop.t);
    if (run->status != OK) {
        run->report.fault = rates_of(run)->guard.fault;
        return run->status;
    }
    copy(run->state, run->next);
    run->report.steps++;
    run->is_wanted = run->t >= stop.t && stop.kind == WANTED;
    if (run->t >= stop.t) {
        run->next_stop++;
        run->begin = stop.t;
        run->taken = 0;
    }
    return OK;
}

static Status single_step(Run *run, double t, const double *state, double dt, double *next) {
    TRY(set_start(run, state));
    if (!(isfinite(t) && defined(dt) > 0))
        return SYMSEIR_BAD_ARGUMENT;
    const Status status = advance(&run->stepper, t, dt, run->state, 1, run->next, NULL);
    if (status != OK) {
        run->report.fault = rates_of(run)->guard.fault;
        return status;
    }
    copy(next, run->next);
    run->report.steps = 1;
    return OK;
}

static void find_outputs(Run *run, double t, const double *state, double *outputs) {
    const Point at = {0, t, t, state, rates_of(run)->unheld};
    work_out(rates_of(run), &OUTPUTS_TABLE, &at, outputs);
}

static symseir_status end_run(Run *run, Status status, symseir_report *report) {
    const symseir_report nothing = {0, 0, 0, 0, {0, 0, NOBODY, NOBODY}};
    if (report)
        *report = run ? run->report : nothing;
    free_run(run);
    return (symseir_status)(status == SYMSEIR_FINISHED ? OK : status);
}

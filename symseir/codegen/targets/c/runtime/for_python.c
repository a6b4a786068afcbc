/* What codegen/library.py calls. It follows a stepper in one build, and is never written out. */

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED
#endif

#define PAUSED 100
#define STIFF 101

typedef enum { EACH_FLOW, NOTHING, EACH_STEP, EACH_STAGE } Checking;

/* All are doubles, which Python packs at once. `count` is -1 for a row at every step. */
typedef struct {
    double t_end, dt, rtol, atol, max_steps, checking, worth, is_cut_short, count;
} Request;

typedef struct {
    symseir_report report;
    double t;
    size_t rows;
    Run *run;
    Watch watch;
} Job;

/* NaN in `start` stands for the model's own value. */
static Status begin_job(Job *job, const Request *request, const double *parameters,
                        const double *start, const double *times) {
    const symseir_options options = {request->t_end, request->dt, request->rtol, request->atol,
                                     (long)request->max_steps, 0};
    const Checking checking = (Checking)request->checking;
    if (request->t_end == 0 || (request->dt == 0 && request->rtol == 0))
        return SYMSEIR_BAD_ARGUMENT; /* here these have no defaults */
    TRY(new_run(&job->run, parameters));
    Run *run = job->run;
    work_out(rates_of(run), &START_TABLE, NULL, run->next);
    EACH(i, COMPARTMENTS) run->next[i] = isnan(start[i]) ? run->next[i] : start[i];
    rates_of(run)->check = checking == EACH_FLOW;
    run->stepper.check = checking != NOTHING;
    run->stepper.watches_stages = checking == EACH_STAGE;
#if HAS_CLOCK
    run->clock.is_cut_short = request->is_cut_short != 0;
#endif
    job->watch = new_watch(request->rtol, request->worth);
    TRY(set_start(run, run->next));
    return plan_run(run, &options, (size_t)fmax(request->count, 0), times);
}

static Status end_job(Job *job, Status status) {
    job->t = job->run ? job->run->t : 0;
    end_run(job->run, OK, &job->report);
    job->run = NULL;
    return status == SYMSEIR_FINISHED ? OK : status;
}

/* A column for the time, for each compartment, and for each output. Each has `room` entries. */
static void add_row(Job *job, double *columns, size_t room) {
    Run *run = job->run;
    double *entry = columns + job->rows++, outputs[OUTPUTS + 1];
    find_outputs(run, run->t, run->state, outputs);
    *entry = run->t;
    EACH(i, COMPARTMENTS) *(entry += room) = run->state[i];
    EACH(k, OUTPUTS) *(entry += room) = defined(outputs[k]);
}

static void add_own_atol(Tolerance *tolerance, const double *atol) {
    EACH(i, COMPARTMENTS) tolerance->floors[i] = tolerance->least[i] += atol[i];
}

/* The first call begins the run. The request is followed by the parameters, the start, and each
 * compartment's own atol. It pauses after `budget` steps, or when the columns are full. With any
 * other status the job has ended.
 */
EXPORTED int symseir_advance(Job *job, const Request *request, const double *times, double *columns,
                             size_t room, size_t budget) {
    const int keeps_all = request->count < 0;
    job->rows = 0;
    if (!job->run) {
        const double *parameters = (const double *)(request + 1);
        const Status status = begin_job(job, request, parameters, parameters + PARAMETERS, times);
        if (status != OK)
            return end_job(job, status);
        add_own_atol(&job->run->adaptive.tolerance, parameters + PARAMETERS + COMPARTMENTS);
        EACH(row, keeps_all ? 1 : job->run->rows) add_row(job, columns, room);
    }
    for (; budget && !(keeps_all && job->rows == room); budget--) {
        const Status status = take_step(job->run);
        if (status != OK)
            return end_job(job, status);
        EACH(row, keeps_all ? 1 : job->run->rows) add_row(job, columns, room);
        if (is_stiff(&job->watch, job->run))
            return end_job(job, STIFF);
    }
    job->t = job->run->t;
    return PAUSED;
}

EXPORTED void symseir_abandon(Job *job) { end_job(job, OK); }

#define HIGHER PYTHON(HIGHER)

/* A cubic through a step shows where a peak lies. Its height is that of the cubic, as in an
 * ensemble, only for fixed explicit steps: the slopes of a stiff model are too noisy for that.
 */
static void raise_peaks(Run *run, double t) {
    const double dt = run->t - t, middle = t + dt / 2, *old = run->state, *new = run->next;
    double *peaks = run->peaks, *falls = run->adaptive.slope, *rises = run->adaptive.errors;
    int has_rises = 0;
    EACH(i, COMPARTMENTS) peaks[i] = greater(peaks[i], new[i]);
    if (slope_at(&run->stepper.motion, middle, run->t, new, falls) != OK)
        return;
    EACH(i, COMPARTMENTS) {
        const double fall = dt * falls[i];
        if (!(fall < 0 && new[i] - fall > peaks[i] * HIGHER))
            continue;
        if (!has_rises++ && slope_at(&run->stepper.motion, middle, t, old, rises) != OK)
            return;
        const double rise = dt * rises[i], gain = (new[i] - old[i]) / rise, ratio = fall / rise;
        const double square = 3 * gain - 2 - ratio, cube = 1 + ratio - 2 * gain;
        const double share = 1 / (sqrt(fabs(square * square - 3 * cube)) - square);
        const double top = old[i] + rise * share * (1 + share * (square + share * cube));
        if (!(rise > 0 && top > peaks[i]))
            continue;
        if (run->dt != 0 && !HAS_LEGS)
            peaks[i] = top;
        else if (advance(&run->stepper, t, share * dt, old, 1, run->stepper.half, NULL) == OK)
            peaks[i] = greater(peaks[i], run->stepper.half[i]);
    }
}

static Status follow_member(Job *job, double *states, double *peaks) {
    Run *run = job->run;
    run->on_step = raise_peaks;
    run->peaks = peaks;
    copy(peaks, run->next); /* the start, before any events */
    for (;;) {
        EACH(i, COMPARTMENTS) peaks[i] = greater(peaks[i], run->state[i]);
        EACH(row, run->rows) copy(states + COMPARTMENTS * job->rows++, run->state);
        TRY(take_step(run));
        if (is_stiff(&job->watch, run))
            return STIFF;
    }
}

/* Each row of `members` has the parameters and the start. Each member gets its states at the
 * times, its peaks, and a row with its status and its fault.
 */
EXPORTED void symseir_members(const Request *request, const double *times, size_t count,
                              const double *members, double *states, double *peaks, double *ends) {
    for (size_t k = 0; k < count; k++, ends += 6) {
        const double *parameters = members + k * (PARAMETERS + COMPARTMENTS);
        double *own_states = states + k * (size_t)request->count * COMPARTMENTS;
        Job job = {.run = NULL};
        Status status = begin_job(&job, request, parameters, parameters + PARAMETERS, times);
        if (status == OK)
            status = follow_member(&job, own_states, peaks + k * COMPARTMENTS);
        ends[0] = end_job(&job, status);
        ends[1] = job.report.fault.time;
        ends[2] = job.report.fault.share;
        ends[3] = job.report.fault.compartment;
        ends[4] = job.report.fault.flow;
        ends[5] = job.report.fault.event;
    }
}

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
    int has_gaps;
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
    EACH(k, OUTPUTS) job->has_gaps |= isnan(*(entry += room) = defined(outputs[k])) != 0;
}

static void add_own_atol(Tolerance *tolerance, const double *atol) {
    EACH(i, COMPARTMENTS) tolerance->floors[i] = tolerance->least[i] += atol[i];
}

/* It pauses after `budget` steps, or when the columns are full. Any other status ends the job. */
static int go_on(Job *job, int keeps_all, double *columns, size_t room, size_t budget) {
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

/* The first call begins the run. The request is followed by the parameters, the start, and each
 * compartment's own atol.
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
    return go_on(job, keeps_all, columns, room, budget);
}

EXPORTED void symseir_abandon(Job *job) { end_job(job, OK); }

/* The request is followed by the budget, the parameters and the start. A pause ends the job too. */
EXPORTED int symseir_at_once(Job *job, const Request *request, const double *times, double *columns) {
    const double *budget = (const double *)(request + 1), *parameters = budget + 1;
    const size_t room = (size_t)request->count;
    Status status = begin_job(job, request, parameters, parameters + PARAMETERS, times);
    if (status == OK) {
        EACH(row, job->run->rows) add_row(job, columns, room);
        status = go_on(job, 0, columns, room, (size_t)*budget);
    }
    return job->run ? end_job(job, status) : status;
}

#define HIGHER PYTHON(HIGHER)
#define OUTPUT_NUDGE PYTHON(OUTPUT_NUDGE)
#define NOISY PYTHON(NOISY)
#define JUST_AFTER PYTHON(JUST_AFTER)
#define UNCHANGED PYTHON(UNCHANGED)
#define COLUMNS (COMPARTMENTS + OUTPUTS)

/* The peaks of the compartments and the outputs are followed by their times. */
static inline void note_peak(Run *run, int i, double value, double t) {
    if (value > run->peaks[i]) {
        if (i < COMPARTMENTS || value - UNCHANGED * fabs(value) > run->peaks[i])
            run->peaks[COLUMNS + i] = t;
        run->peaks[i] = value;
    }
}

static void defined_outputs(Run *run, double t, const double *state, double *outputs) {
    if (OUTPUTS)
        find_outputs(run, t, state, outputs);
    EACH(k, OUTPUTS) outputs[k] = defined(outputs[k]);
}

static void note_peaks(Run *run, const double *state, double *outputs) {
    defined_outputs(run, run->t, state, outputs);
    EACH(i, COMPARTMENTS) note_peak(run, i, state[i], run->t);
    EACH(k, OUTPUTS) note_peak(run, COMPARTMENTS + k, outputs[k], run->t);
}

/* The share of a step at which Hermite's cubic is highest, and its value. rise > 0 > fall. */
static double top_of_cubic(double first, double rise, double last, double fall, double *top) {
    const double gain = (last - first) / rise, ratio = fall / rise;
    const double square = 3 * gain - 2 - ratio, cube = 1 + ratio - 2 * gain;
    const double share = 1 / (sqrt(fabs(square * square - 3 * cube)) - square);
    *top = first + rise * share * (1 + share * (square + share * cube));
    return share;
}

/* The outputs at a short `way` from t. */
static void outputs_beside(Run *run, double t, double way, const double *state, const double *slope,
                           double *outputs) {
    double *moved = run->stepper.whole;
    EACH(i, COMPARTMENTS) moved[i] = state[i] + way * slope[i];
    defined_outputs(run, t + way, moved, outputs);
}

/* Both ends are read a little within the step, for an output may jump at either. It may also jump
 * within the step, so its peak is always stepped to.
 */
static void raise_output_peaks(Run *run, double t) {
    const double dt = run->t - t, begin = t + JUST_AFTER * run->t, *old = run->state;
    double first[OUTPUTS + 1], after[OUTPUTS + 1], before[OUTPUTS + 1], last[OUTPUTS + 1];
    double tops[OUTPUTS + 1], top, *slope = run->adaptive.slope, *there = run->stepper.half;
    int has_rises = 0;
    defined_outputs(run, begin, old, first);
    outputs_beside(run, run->t, -OUTPUT_NUDGE * dt, run->next, slope, last);
    outputs_beside(run, run->t, -2 * OUTPUT_NUDGE * dt, run->next, slope, before);
    EACH(k, OUTPUTS) {
        note_peak(run, COMPARTMENTS + k, first[k], t);
        note_peak(run, COMPARTMENTS + k, last[k], run->t);
    }
    EACH(k, OUTPUTS) {
        const double peak = run->peaks[COMPARTMENTS + k];
        const double fall = (last[k] - before[k]) / OUTPUT_NUDGE;
        if (!(fall < 0 && last[k] - fall > peak + NOISY * fabs(peak)))
            continue;
        if (!has_rises++) {
            if (slope_at(&run->stepper.motion, t + dt / 2, t, old, slope) != OK)
                return;
            outputs_beside(run, begin, OUTPUT_NUDGE * dt, old, slope, after);
        }
        const double rise = (after[k] - first[k]) / OUTPUT_NUDGE;
        const double part = dt * top_of_cubic(first[k], rise, last[k], fall, &top);
        if (rise > 0 && advance(&run->stepper, t, part, old, 1, there, NULL) == OK) {
            defined_outputs(run, t + part, there, tops);
            EACH(j, OUTPUTS) note_peak(run, COMPARTMENTS + j, tops[j], t + part);
        }
    }
}

/* A cubic through a step shows where a peak lies. Its height is that of the cubic, as in an
 * ensemble, only for fixed explicit steps: the slopes of a stiff model are too noisy for that.
 */
static void raise_peaks(Run *run, double t) {
    const double dt = run->t - t, middle = t + dt / 2, *old = run->state, *new = run->next;
    double *falls = run->adaptive.slope, *rises = run->adaptive.errors, outputs[OUTPUTS + 1], top;
    int has_rises = 0;
    note_peaks(run, new, outputs);
    if (slope_at(&run->stepper.motion, middle, run->t, new, falls) != OK)
        return;
    EACH(i, COMPARTMENTS) {
        const double fall = dt * falls[i];
        if (!(fall < 0 && new[i] - fall > run->peaks[i] * HIGHER))
            continue;
        if (!has_rises++ && slope_at(&run->stepper.motion, middle, t, old, rises) != OK)
            return;
        const double part = dt * top_of_cubic(old[i], dt * rises[i], new[i], fall, &top);
        if (!(rises[i] > 0 && top > run->peaks[i]))
            continue;
        if (run->dt != 0 && !HAS_LEGS)
            note_peak(run, i, top, t + part);
        else if (advance(&run->stepper, t, part, old, 1, run->stepper.half, NULL) == OK)
            note_peak(run, i, run->stepper.half[i], t + part);
    }
    if (OUTPUTS)
        raise_output_peaks(run, t);
}

/* Each row has the compartments, and then the outputs. */
static void add_member_rows(Job *job, double *rows) {
    Run *run = job->run;
    double outputs[OUTPUTS + 1];
    if (IS_EVENTFUL || run->rows)
        note_peaks(run, run->state, outputs);
    EACH(repeat, run->rows) {
        double *row = rows + COLUMNS * job->rows++;
        copy(row, run->state);
        EACH(k, OUTPUTS) row[COMPARTMENTS + k] = outputs[k];
    }
}

static Status begin_member(Job *job, const Request *request, const double *parameters,
                           const double *times, double *rows, double *peaks) {
    double outputs[OUTPUTS + 1];
    job->rows = 0;
    TRY(begin_job(job, request, parameters, parameters + PARAMETERS, times));
    job->run->on_step = raise_peaks;
    job->run->peaks = peaks;
    EACH(i, COLUMNS) peaks[i] = -INFINITY, peaks[COLUMNS + i] = 0;
    note_peaks(job->run, job->run->next, outputs); /* the start, before any events */
    add_member_rows(job, rows);
    return OK;
}

/* Each row of `members` has the parameters and the start. From member k on, each gets its rows,
 * its peaks, and an end with its status, its fault and its steps. After `budget` steps this pauses.
 * It returns the member that it has reached, with which the next call goes on.
 */
EXPORTED size_t symseir_members(Job *job, const Request *request, const double *times, size_t k,
                                size_t count, size_t budget, const double *members, double *states,
                                double *peaks, double *ends) {
    for (; k < count; k++) {
        const double *parameters = members + k * (PARAMETERS + COMPARTMENTS);
        double *rows = states + k * (size_t)request->count * COLUMNS, *end = ends + 7 * k;
        Status status = OK;
        if (!job->run)
            status = begin_member(job, request, parameters, times, rows, peaks + 2 * COLUMNS * k);
        while (status == OK) {
            if (!budget--)
                return k;
            if ((status = take_step(job->run)) != OK)
                break;
            add_member_rows(job, rows);
            status = is_stiff(&job->watch, job->run) ? STIFF : OK;
        }
        end[0] = end_job(job, status);
        end[1] = job->report.fault.time;
        end[2] = job->report.fault.share;
        end[3] = job->report.fault.compartment;
        end[4] = job->report.fault.flow;
        end[5] = job->report.fault.event;
        end[6] = (double)job->report.steps;
    }
    return k;
}

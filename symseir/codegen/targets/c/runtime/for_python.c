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
    double t_end, dt, rtol, atol, max_steps, checking, worth, count;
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
        if (keeps_all || job->run->is_wanted)
            add_row(job, columns, room);
    }
    for (; budget && !(keeps_all && job->rows == room); budget--) {
        const Status status = take_step(job->run);
        if (status != OK)
            return end_job(job, status);
        if (keeps_all || job->run->is_wanted)
            add_row(job, columns, room);
        if (is_stiff(&job->watch, job->run))
            return end_job(job, STIFF);
    }
    job->t = job->run->t;
    return PAUSED;
}

EXPORTED void symseir_abandon(Job *job) { end_job(job, OK); }

static Status follow_member(Job *job, double *states, double *peaks) {
    Run *run = job->run;
    copy(peaks, run->state);
    for (;;) {
        EACH(i, COMPARTMENTS) peaks[i] = greater(peaks[i], greater(run->state[i], run->next[i]));
        if (run->is_wanted)
            copy(states + COMPARTMENTS * job->rows++, run->state);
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

/* The choice of adaptive steps. */

#define FIRST_STEP PYTHON(FIRST_STEP)
#define SAFETY PYTHON(SAFETY)
#define MOST_GROWTH ((double)PYTHON(MOST_GROWTH))
#define MOST_SHRINKING PYTHON(MOST_SHRINKING)
#define MEMORY PYTHON(MEMORY)
#define NEGLIGIBLE PYTHON(NEGLIGIBLE)
#define AIMED_SHARE PYTHON(AIMED_SHARE)
#define ASSUMED_SHARE ((double)PYTHON(ASSUMED_SHARE))
#define MOST_RETREAT PYTHON(MOST_RETREAT)
#define PROBING PYTHON(PROBING)
#define FILLED PYTHON(FILLED)

/* Errors are relative, however small a compartment is, because a trough decides what follows. Only
 * one that is filling from 0 is measured against a floor, since its first values cannot be
 * relatively accurate. It keeps that until it is above it, or one step has not needed it. While all
 * are empty, the steps that were tried give the scale for the floor.
 */
typedef struct {
    double rtol, scale;
    double least[COMPARTMENTS], floors[COMPARTMENTS], errors[COMPARTMENTS];
    int filling, has_errors, is_filling[COMPARTMENTS];
} Tolerance;

static void mark_filling(Tolerance *tolerance, int i, int is_filling) {
    tolerance->filling += is_filling - tolerance->is_filling[i];
    tolerance->is_filling[i] = is_filling;
}

static void begin_tolerance(Tolerance *tolerance, double rtol, double atol, const double *state) {
    tolerance->rtol = rtol;
    EACH(i, COMPARTMENTS) {
        tolerance->floors[i] = tolerance->least[i] = atol + ALL_BUT_ZERO;
        mark_filling(tolerance, i, state[i] == 0);
    }
}

static double largest_of(double first, const double *state) {
    EACH(i, COMPARTMENTS) first = greater(first, state[i]);
    return first;
}

/* Only a short step may begin to fill roughly. */
static void set_floors(Tolerance *tolerance, const double *state, const double *next,
                       const double *errors, int is_short) {
    const double largest = largest_of(tolerance->scale, next);
    const double rough = tolerance->rtol * (FILLED * largest);
    int are_all_empty = 1;
    EACH(i, COMPARTMENTS) {
        are_all_empty &= state[i] == 0;
        if (tolerance->is_filling[i])
            tolerance->floors[i] = tolerance->least[i] + (is_short || state[i] != 0 ? rough : 0);
    }
    tolerance->scale = are_all_empty ? largest : tolerance->scale;
    tolerance->has_errors = 1;
    copy(tolerance->errors, errors);
}

/* The largest of the errors, each against what is allowed. */
static double error_ratio(Tolerance *tolerance, const double *state, const double *next,
                          const double *errors, int is_short, int *worst) {
    double most = 0;
    if (tolerance->filling)
        set_floors(tolerance, state, next, errors, is_short);
    EACH(i, COMPARTMENTS) {
        const double size = fabs(state[i] > next[i] ? state[i] : next[i]);
        const double ratio = fabs(errors[i]) / (tolerance->floors[i] + tolerance->rtol * size);
        if (!(ratio <= most)) {
            most = isnan(ratio) ? INFINITY : ratio;
            *worst = i;
        }
    }
    return most;
}

static void note_accepted(Tolerance *tolerance, const double *state, const double *next) {
    if (tolerance->filling) {
        const double filled = FILLED * largest_of(tolerance->scale, next);
        const double *errors = tolerance->has_errors ? tolerance->errors : next;
        EACH(i, COMPARTMENTS) {
            const int is_accurate = state[i] != 0 && fabs(errors[i]) < tolerance->rtol * next[i];
            if (is_accurate || next[i] > filled) {
                mark_filling(tolerance, i, 0);
                tolerance->floors[i] = tolerance->least[i];
            }
        }
    }
    EACH(i, COMPARTMENTS) {
        if (next[i] == 0)
            mark_filling(tolerance, i, 1);
    }
}

/* `dt` is the step that accuracy allows, and `ceiling` the one that the last fault allows. */
typedef struct {
    double first, dt, ceiling, recent;
} Controller;

static void restart(Controller *control) {
    control->dt = control->first;
    control->ceiling = INFINITY;
    control->recent = 0;
}

/* Of the time that is left to the next stop, it leaves no sliver. */
static double next_size(const Controller *control, double left) {
    const double size = control->dt < control->ceiling ? control->dt : control->ceiling;
    return size >= left ? left : 2 * size <= left ? size : left / 2;
}

static void after_a_fault(Controller *control, double size, double share) {
    const double retreat = fmax(AIMED_SHARE / (share != 0 ? share : ASSUMED_SHARE), MOST_RETREAT);
    control->dt = control->ceiling = size * retreat;
}

static void after_rejecting(Controller *control, double size, double ratio) {
    control->dt = size * fmax(MOST_SHRINKING, SAFETY * pow(ratio, -1.0 / ERROR_ORDER));
}

/* Returns the factor by which accuracy would change this step. */
static double after_accepting(Controller *control, double size, double ratio) {
    const double tiny = pow(SAFETY / MOST_GROWTH, ERROR_ORDER); /* this allows the most growth */
    /* An estimate that has just passed through 0 would invite a step that is too long. */
    double recent = MEMORY * control->recent;
    if (ratio > recent || ratio < NEGLIGIBLE * tiny)
        recent = ratio;
    const double factor = recent > tiny ? SAFETY * pow(recent, -1.0 / ERROR_ORDER) : MOST_GROWTH;
    const int was_cut_short = size < control->dt && factor > 1;
    control->dt = was_cut_short ? greater(control->dt, size * factor) : size * factor;
    control->recent = recent;
    control->ceiling *= PROBING;
    return factor;
}

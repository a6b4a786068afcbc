/* What happens when an Euler step would take more than a compartment holds. */

/* At a step equal to the bound, a compartment may seem to lose this share more than it holds. The
 * total behind its exit rate may drift by as much with each Euler step, up to MOST_DRIFT times.
 */
#define EXCESS PYTHON(EXCESS)
#define MOST_DRIFT PYTHON(MOST_DRIFT)

typedef struct {
    symseir_fault fault; /* the last one, which a shorter step may have got past */
    double taken[COMPARTMENTS], rounding[COMPARTMENTS];
} Guard;

static Status negative(Guard *guard, double t, int compartment, int flow, double share) {
    guard->fault = (symseir_fault){t, share, compartment, flow, NOBODY};
    return SYMSEIR_NEGATIVE;
}

static Status undefined_flow(Guard *guard, double t, int flow) {
    guard->fault = (symseir_fault){t, 0, CHANGES[FIRST_CHANGE[flow]].compartment, flow, NOBODY};
    return SYMSEIR_UNDEFINED;
}

static Status stopped(Guard *guard, Status status, double t, int compartment) {
    guard->fault = (symseir_fault){t, 0, compartment, NOBODY, NOBODY};
    return status;
}

static double moved_by(const Change *change, const double *amounts) {
    return change->by * amounts[change->flow];
}

static void add_up_losses(const double *amounts, double *taken) {
    EACH(i, COMPARTMENTS) taken[i] = 0;
    EACH(k, FIRST_CHANGE[FLOWS]) {
        taken[CHANGES[k].compartment] -= lesser(moved_by(&CHANGES[k], amounts), 0);
    }
}

static int strongest_outflow(int compartment, const double *amounts) {
    int strongest = NOBODY;
    double lowest = 0;
    EACH(k, FIRST_CHANGE[FLOWS]) {
        if (CHANGES[k].compartment == compartment && moved_by(&CHANGES[k], amounts) < lowest) {
            lowest = moved_by(&CHANGES[k], amounts);
            strongest = CHANGES[k].flow;
        }
    }
    return strongest;
}

static Status require_held(Guard *guard, const Point *at, const double *amounts) {
    const double excess = at->g != 0 ? EXCESS * (1 + fmin(fabs(at->t / at->g), MOST_DRIFT)) : 0;
    int worst = NOBODY;
    double most = 0;
    EACH(i, COMPARTMENTS) {
        const double stock = at->state[i], share = stock > 0 ? guard->taken[i] / stock : INFINITY;
        if (!(guard->taken[i] <= stock * (1 + excess) + ALL_BUT_ZERO) && share > most) {
            worst = i;
            most = share;
        }
    }
    if (worst == NOBODY)
        return OK;
    return negative(guard, at->t, worst, strongest_outflow(worst, amounts), most);
}

/* An Euler step in which some compartment would lose all that it holds, or more. */
static Status settle(Guard *guard, const Point *at, const double *amounts, double *result) {
    const double *state = at->state, *taken = guard->taken;
    if (!are_finite(amounts, FLOWS) || !are_finite(state, COMPARTMENTS))
        return RETRY;
    add_up_losses(amounts, guard->taken);
    TRY(require_held(guard, at, amounts));
    /* Any excess is rounding. The flows give up that part, so that no mass is made. */
    EACH(i, COMPARTMENTS) result[i] = state[i] - lesser(taken[i], state[i]);
    EACH(flow, FLOWS) {
        const Change *first = CHANGES + FIRST_CHANGE[flow], *end = CHANGES + FIRST_CHANGE[flow + 1];
        double available = 1;
        for (const Change *each = first; each < end; each++) {
            if (moved_by(each, amounts) < 0)
                available = lesser(available, state[each->compartment] / taken[each->compartment]);
        }
        for (const Change *each = first; each < end; each++)
            result[each->compartment] += greater(moved_by(each, amounts), 0) * available;
    }
    return OK;
}

/* The change in each compartment. Rounding errors are kept apart, so that no slow flow is lost. */
static void net_changes(Guard *guard, const double *amounts, double *changes) {
    EACH(i, COMPARTMENTS) changes[i] = guard->rounding[i] = 0;
    EACH(k, FIRST_CHANGE[FLOWS]) {
        const int i = CHANGES[k].compartment;
        const double a = changes[i], b = moved_by(&CHANGES[k], amounts), sum = a + b;
        guard->rounding[i] += fabs(a) >= fabs(b) ? (a - sum) + b : (b - sum) + a;
        changes[i] = sum;
    }
    EACH(i, COMPARTMENTS) changes[i] += guard->rounding[i];
}

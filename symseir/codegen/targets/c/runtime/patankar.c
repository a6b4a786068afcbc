/* Modified Patankar steps, which are non-negative at any size. What a leg takes from a compartment
 * is multiplied by result/scale there. So of all that passes through a compartment in a step, it
 * keeps scale/(scale + outflows) and hands on the rest.
 */

#define TRACE PYTHON(TRACE)

typedef struct {
    double passed[LEG_ENTRIES];
    double scales[COMPARTMENTS], gains[COMPARTMENTS], kept[COMPARTMENTS], gone[COMPARTMENTS];
    double pivots[COMPARTMENTS], row[COMPARTMENTS];
    int diagonal[COMPARTMENTS], is_busy[COMPARTMENTS];
    int traced[COMPARTMENTS], traces; /* the empty compartments that something has reached */
    double state[COMPARTMENTS], amounts[FLOWS + 1];
    double tallies[FLOWS + 1], wholes[COMPARTMENTS]; /* a leg into a counter takes nothing */
} Patankar;

static Shape shape_of_legs(void) { return (Shape){LEG_ORDER, LEG_STARTS, LEG_COLUMNS}; }

/* The amounts with one compartment empty. If need be, what it held is moved on by this flow. */
static const double *if_empty(Patankar *work, Motion *motion, const Flows *flows, const Change *own) {
    Point at = flows->at;
    at.state = work->state;
    copy(work->state, flows->at.state);
    work->state[own->compartment] = 0;
    if (moved(motion, &at, work->amounts) == OK)
        return work->amounts;
    for (int k = FIRST_CHANGE[own->flow]; k < FIRST_CHANGE[own->flow + 1]; k++) {
        if (CHANGES[k].by * own->by < 0)
            work->state[CHANGES[k].compartment] += flows->at.state[own->compartment];
    }
    /* For such as 1/x, nothing shows that they vanish. */
    return moved(motion, &at, work->amounts) == OK ? work->amounts : flows->amounts;
}

/* The weights would hide a flow that takes from an empty compartment, such as x' = -1. So those
 * whose form leaves that open are tried. They are listed by compartment.
 */
static Status flows_at(Patankar *work, Motion *motion, Point at, Flows *flows) {
    const double *without = NULL;
    int emptied = NOBODY;
    flows->at = at;
    TRY(moved(motion, &at, flows->amounts));
    EACH(k, DOUBTS) {
        const Change *change = &DOUBTFUL[k];
        const double amount = flows->amounts[change->flow];
        if (!(change->by * amount < 0))
            continue;
        if (!without || change->compartment != emptied)
            without = if_empty(work, motion, flows, change);
        emptied = change->compartment;
        if (without[change->flow] / amount > NOISE + ALL_BUT_ZERO / fabs(amount))
            return negative(&motion->rates.guard, at.t, emptied, change->flow, INFINITY);
    }
    return OK;
}

/* A leg in the direction in which it runs, with what it moves for its share. */
static Leg running(const Leg *leg, const double *amounts, double weight) {
    const double amount = amounts[leg->flow], size = weight * leg->share * fabs(amount);
    if (amount < 0)
        return (Leg){leg->flow, leg->target, leg->source, size};
    return (Leg){leg->flow, leg->source, leg->target, size};
}

static void book(Patankar *work, Leg move) {
    const Shape shape = shape_of_legs();
    const int i = move.source, j = move.target;
    if (i != NOBODY && j >= FIRST_COUNTER)
        work->tallies[move.flow] += move.share;
    else if (i != NOBODY && j != NOBODY)
        work->passed[entry_of(&shape, i, j)] += move.share;
    else if (i != NOBODY)
        work->gone[i] += move.share;
    else if (j != NOBODY)
        work->gains[j] += move.share;
    if (j != NOBODY && j < FIRST_COUNTER && work->scales[j] == 0 && !work->is_busy[j]) {
        work->scales[j] = TRACE;
        work->traced[work->traces++] = j;
    }
}

static Status book_all(Patankar *work, Motion *motion, int count, const Term *terms) {
    double weights = 0;
    EACH(n, count) EACH(k, LEGS) {
        const Leg move = running(&LEG_TABLE[k], terms[n].flows->amounts, 1);
        if (terms[n].flows->amounts[move.flow] != 0 && move.source != NOBODY)
            work->is_busy[move.source] = 1;
    }
    EACH(n, count) {
        weights += terms[n].weight;
        EACH(k, LEGS) {
            if (terms[n].flows->amounts[LEG_TABLE[k].flow] != 0)
                book(work, running(&LEG_TABLE[k], terms[n].flows->amounts, terms[n].weight));
        }
    }
    /* An empty compartment has no outflows yet, but has the rates per head for them. */
    EACH(n, work->traces) { /* this list grows */
        Point at = terms[count - 1].flows->at;
        copy(work->state, at.state);
        work->state[work->traced[n]] = TRACE;
        at.state = work->state;
        TRY(moved(motion, &at, work->amounts));
        EACH(k, LEGS) {
            const Leg move = running(&LEG_TABLE[k], work->amounts, weights);
            if (work->amounts[move.flow] != 0 && move.source == work->traced[n])
                book(work, move);
        }
    }
    return OK;
}

/* The outflows of a compartment become shares of what passes through it. */
static void share_out(Patankar *work, int i) {
    double total = work->gone[i];
    for (int e = LEG_STARTS[i]; e < LEG_STARTS[i + 1]; e++)
        total += work->passed[e];
    const double trace = TRACE * total != 0 ? TRACE * total : 1;
    const double stock = work->scales[i] != 0 ? work->scales[i] : trace;
    work->wholes[i] = stock + total;
    work->kept[i] = stock / (stock + total);
    work->gone[i] = work->kept[i] + work->gone[i] / (stock + total);
    for (int e = LEG_STARTS[i]; e < LEG_STARTS[i + 1]; e++)
        work->passed[e] /= stock + total;
}

/* The rule of Grassmann, Taksar and Heyman: each pivot is what does not come back, as a sum and
 * not as 1 less what does. With no subtraction, nothing can turn negative, and every entry has a
 * small relative error.
 */
static void eliminate_legs(Patankar *work, int i) {
    double *passed = work->passed, *row = work->row, onwards = 0;
    int e = LEG_STARTS[i];
    for (int own = e; own < LEG_STARTS[i + 1]; own++)
        row[LEG_COLUMNS[own]] = passed[own];
    for (; LEG_COLUMNS[e] != i; e++) {
        const int p = LEG_COLUMNS[e];
        const double through = passed[e] = row[p];
        work->gone[i] += through * (work->gone[p] / work->pivots[p]);
        for (int other = work->diagonal[p] + 1; other < LEG_STARTS[p + 1]; other++)
            row[LEG_COLUMNS[other]] += through * (passed[other] / work->pivots[p]);
    }
    work->diagonal[i] = e;
    while (++e < LEG_STARTS[i + 1])
        onwards += passed[e] = row[LEG_COLUMNS[e]];
    work->pivots[i] = work->gone[i] + onwards != 0 ? work->gone[i] + onwards : 1;
    for (e = work->diagonal[i] + 1; e < LEG_STARTS[i + 1]; e++)
        work->gains[LEG_COLUMNS[e]] += work->gains[i] * (passed[e] / work->pivots[i]);
}

#ifdef CARRIES_ON
/* start·(stage/start)^power. From next to nothing it is power·stage, as if it grew evenly. */
static const double *carried_on(const double *start, const double *stage, double power, double *scale) {
    EACH(i, COMPARTMENTS) {
        const double x = start[i], y = stage[i];
        scale[i] = x > TRACE * y ? x * pow(y / x, power) : power * y;
    }
    return scale;
}
#endif

/* result = start + Σ weight·flows, with each outflow multiplied by result/scale. */
static Status patankar_step(Patankar *work, Motion *motion, const double *start, const double *scale,
                            int count, const Term *terms, double *result) {
    EACH(e, LEG_ENTRIES) work->passed[e] = 0;
    EACH(i, COMPARTMENTS) work->gone[i] = work->is_busy[i] = 0;
    EACH(k, FLOWS) work->tallies[k] = 0;
    work->traces = 0;
    copy(work->gains, start);
    copy(work->scales, scale);
    TRY(book_all(work, motion, count, terms));
    EACH(i, COMPARTMENTS) share_out(work, i);
    EACH(k, COMPARTMENTS) eliminate_legs(work, LEG_ORDER[k]);
    for (int k = COMPARTMENTS - 1; k >= 0; k--) {
        const int i = LEG_ORDER[k];
        const double throughput = work->gains[i] /= work->pivots[i];
        for (int e = LEG_STARTS[i]; e < work->diagonal[i]; e++)
            work->gains[LEG_COLUMNS[e]] += work->passed[e] * throughput;
        result[i] = work->kept[i] * throughput;
    }
    EACH(k, LEGS) {
        const int i = LEG_TABLE[k].source, j = LEG_TABLE[k].target;
        if (i != NOBODY && j >= FIRST_COUNTER)
            result[j] += work->tallies[LEG_TABLE[k].flow] / work->wholes[i] * work->gains[i];
    }
    return OK;
}

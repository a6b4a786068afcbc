/* Which events fire, and what they do to the state and the parameters. */

#define MOST_CASCADES PYTHON(MOST_CASCADES)
/* An event that fires again within these shares of the time and of the span, so often in a row, is
 * on its way to firing without end.
 */
#define AT_ONCE PYTHON(AT_ONCE)
#define AT_ONCE_IN_SPAN PYTHON(AT_ONCE_IN_SPAN)
#define TIMES_AT_ONCE PYTHON(TIMES_AT_ONCE)
#define MOST_BITS_SET PYTHON(MOST_BITS_SET)

/* `firing` lists the events of this round. `due` says how often each fires in it. */
typedef struct {
    Stepper *stepper;
    Clock *clock;
    long *count;
    int has_set; /* a parameter, since this was last cleared */
    double last[EVENTS + 1];
    int holds[EVENTS + 1], at_once[EVENTS + 1], due[EVENTS + 1], firing[EVENTS + 1], firings;
    int tests[TRIGGERS + WAITS + 1];
    double effects[EFFECTS + 1], parameters[PARAMETERS + 1];
    double taken[COMPARTMENTS], gained[COMPARTMENTS], before[COMPARTMENTS];
    int setters[COMPARTMENTS + PARAMETERS]; /* the event that has set each at this instant */
#if SETS_THE_CLOCK
    Line now, values[EXACT_PARAMETERS];
#endif
} Firings;

static Rates *rates_for(Firings *firings) { return &firings->stepper->motion.rates; }

static Status event_fault(Firings *firings, Status status, double t, int event, int compartment) {
    const double share = status == SYMSEIR_NEGATIVE ? INFINITY : 0;
    rates_for(firings)->guard.fault = (symseir_fault){t, share, compartment, NOBODY, event};
    return status;
}

static Status find_truth(Firings *firings, int k, const Point *at, int *holds) {
    double truth = 0;
    work_out(rates_for(firings), &EVENT_TABLE[k].condition, at, &truth);
    *holds = truth > 0;
    return isnan(truth) ? event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, NOBODY) : OK;
}

static Status begin_firings(Firings *firings, const double *state) {
    const Point at = {0, 0, 0, state, rates_for(firings)->unheld};
    EACH(n, TRIGGERS) {
        const int k = TRIGGERED[n];
        firings->last[k] = -INFINITY;
        if (!EVENT_TABLE[k].initially)
            TRY(find_truth(firings, k, &at, &firings->holds[k]));
    }
    return OK;
}

/* (1 - p - q)·S may come out just below 0 when it is 0. Anything lower is NaN. */
static double not_negative(Firings *firings, double value, double scale) {
    if (value >= 0 || !firings->stepper->check)
        return value;
    return value >= -NOISE * scale ? 0 : NAN;
}

#if SETS_THE_CLOCK
/* The clock's own values of what an event sets, and their doubles in its effects. */
static Status set_the_clock(Firings *firings, int k) {
    const Event *event = &EVENT_TABLE[k];
    Exact *exact = firings->clock->exact;
    for (int n = event->amounts; n < event->effects.results; n++) {
        const Target *target = &TARGETS[event->first_target + n - event->amounts];
        double *effect = &firings->effects[event->first_effect + n];
        if (target->given == NOBODY)
            continue;
        Line *value = &firings->values[target->given];
        copy_line(&exact->now, &firings->now);
        if (target->exact.length)
            copy_line(value, value_of(exact, target->exact, firings->clock->is_after));
        else
            set_decimal(value, *effect);
        if (exact->is_too_long || !isfinite(*effect = nearest(value)))
            return SYMSEIR_UNDEFINED;
        reduce(value);
        if (bits_in(&value->b) + bits_in(&value->d) > MOST_BITS_SET)
            set_decimal(value, *effect);
    }
    return OK;
}
#endif

/* As for a rate, a part such as S^60 may be too large for a double. */
static void work_out_widely(Rates *rates, const Table *table, const Point *at, double *results) {
    const WidePoint point = {at, wide(at->t), rates->wide_state};
    EACH(k, PARAMETERS + TIMERS) rates->wide_parameters[k] = wide(rates->parameters[k]);
    EACH(i, COMPARTMENTS) rates->wide_state[i] = wide(at->state[i]);
    run_wide(table, rates->wide_parameters, &point, rates->wide_values);
    EACH(k, table->results) results[k] = narrowed(wide_result(table, rates->wide_values, k));
}

static Status make_sets(Firings *firings, int k, const Point *at, double *state) {
    const Event *event = &EVENT_TABLE[k];
    double *effects = firings->effects + event->first_effect;
    work_out(rates_for(firings), &event->effects, at, effects);
    if (!are_finite(effects, event->effects.results))
        work_out_widely(rates_for(firings), &event->effects, at, effects);
    if (!are_finite(effects, event->effects.results))
        return event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, NOBODY);
#if SETS_THE_CLOCK
    if (set_the_clock(firings, k) != OK)
        return event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, NOBODY);
#endif
    for (int n = event->amounts; n < event->effects.results; n++) {
        const int target = TARGETS[event->first_target + n - event->amounts].place;
        const int compartment = target < 0 ? NOBODY : target;
        int *setter = &firings->setters[target < 0 ? COMPARTMENTS - 1 - target : target];
        double *old = target < 0 ? &firings->parameters[-1 - target] : &state[target];
        const double value = target < 0 ? effects[n] : not_negative(firings, effects[n], fabs(at->state[target]));
        if (isnan(value))
            return event_fault(firings, SYMSEIR_NEGATIVE, at->t, k, compartment);
        if (*setter != NOBODY && *old != value)
            return event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, compartment);
        *old = value;
        *setter = k;
    }
    return OK;
}

/* `state` has had its new values. */
static Status book_moves(Firings *firings, int k, const Point *at, const double *state) {
    const Event *event = &EVENT_TABLE[k];
    const Change *moves = MOVES + event->first_move;
    const double *effects = firings->effects + event->first_effect;
    EACH(m, event->moves) {
        const int i = moves[m].compartment;
        double scale = 0;
        EACH(n, effects[moves[m].flow] < 0 ? event->moves : 0) {
            if (moves[n].flow == moves[m].flow)
                scale = fmax(scale, fabs(at->state[moves[n].compartment]));
        }
        const double amount = firings->due[k] * not_negative(firings, effects[moves[m].flow], scale);
        (moves[m].by > 0 ? firings->gained : firings->taken)[i] += fabs(moves[m].by) * amount;
        const double most = state[i] * (1 + 2 * EXCESS) + ALL_BUT_ZERO;
        if (isnan(amount) || (firings->stepper->check && firings->taken[i] > most))
            return event_fault(firings, SYMSEIR_NEGATIVE, at->t, k, i);
    }
    return OK;
}

static Status take_parameters(Firings *firings) {
    firings->has_set = 1;
    TRY(bind_stepper(firings->stepper, firings->parameters));
#if SETS_THE_CLOCK
    Exact *exact = firings->clock->exact;
    EACH(k, EXACT_PARAMETERS) {
        if (firings->setters[COMPARTMENTS + STATED[k].parameter] != NOBODY)
            copy_line(&exact->given[k], &firings->values[k]);
    }
    round_constants(exact);
    TRY(HAS_RETIMED_TIMERS ? retime(firings->clock, &firings->now) : OK);
#endif
    return OK;
}

/* All are worked out from the state before. Then the sets apply, and then the moves. */
static Status apply_events(Firings *firings, double t, double *state) {
    Rates *rates = rates_for(firings);
    const Point at = {0, t, t, firings->before, rates->unheld};
    int has_set = 0;
    copy(firings->before, state);
    EACH(i, COMPARTMENTS) firings->taken[i] = firings->gained[i] = 0;
    EACH(i, COMPARTMENTS + PARAMETERS) firings->setters[i] = NOBODY;
    EACH(k, PARAMETERS) firings->parameters[k] = rates->parameters[k];
#if SETS_THE_CLOCK
    TRY(find_now(firings->clock, t, &firings->now));
#endif
    EACH(n, firings->firings) TRY(make_sets(firings, firings->firing[n], &at, state));
    EACH(n, firings->firings) TRY(book_moves(firings, firings->firing[n], &at, state));
    EACH(i, COMPARTMENTS) {
        const double taken = firings->taken[i];
        state[i] -= firings->stepper->check ? lesser(taken, state[i]) : taken;
        state[i] += firings->gained[i];
    }
    EACH(k, PARAMETERS) has_set |= firings->setters[COMPARTMENTS + k] != NOBODY;
    if (has_set && take_parameters(firings) != OK)
        return event_fault(firings, SYMSEIR_UNDEFINED, t, firings->firing[0], NOBODY);
    return require_valid(&rates->guard, t, state, 0);
}

static void add_firing(Firings *firings, int k) {
    if (!firings->due[k]++)
        firings->firing[firings->firings++] = k;
    ++*firings->count;
}

static Status check_trigger(Firings *firings, int k, const Point *at) {
    const int held_before = firings->holds[k];
    TRY(find_truth(firings, k, at, &firings->holds[k]));
    if (held_before || !firings->holds[k] || (firings->clock->is_over && !EVENT_TABLE[k].at_the_end))
        return OK;
    const double t = at->t, pause = t - firings->last[k];
    add_firing(firings, k);
    if (firings->clock->first < firings->clock->next && !HAS_RETIMED_TIMERS)
        return OK; /* its instants are listed, so there is an end to them */
    const int is_at_once = pause <= AT_ONCE * t + AT_ONCE_IN_SPAN * firings->clock->t_end;
    firings->at_once[k] = is_at_once ? firings->at_once[k] + (pause > 0) : 0;
    firings->last[k] = t;
    if (firings->at_once[k] >= TIMES_AT_ONCE)
        return event_fault(firings, SYMSEIR_CHATTERING, t, k, NOBODY);
    return OK;
}

/* Those that the clock has at this instant, where their conditions hold. */
static Status add_due(Firings *firings, double t, const double *state) {
    const Point at = {0, t, t, state, rates_for(firings)->unheld};
    for (size_t n = firings->clock->first; n < firings->clock->next; n++) {
        const int k = firings->clock->entries[n].event;
        int holds = k != NOBODY;
        if (holds && EVENT_TABLE[k].condition.results)
            TRY(find_truth(firings, k, &at, &holds));
        if (holds)
            add_firing(firings, k);
    }
    return OK;
}

static int order_of_ints(const void *a, const void *b) { return *(const int *)a - *(const int *)b; }

/* The triggers that may have changed: those that are always WATCHED, and those of the timers that
 * have changed. Each timer has a stretch of WAITING.
 */
static int list_tests(Firings *firings) {
    Clock *clock = firings->clock;
    int count = 0, kept = 0, *tests = firings->tests;
    EACH(n, WATCHES) tests[count++] = WATCHED[n];
    if (!WAITS || !clock->changes)
        return count;
    while (clock->changes) {
        const int timer = clock->changed[--clock->changes];
        clock->has_changed[timer] = 0;
        for (int n = FIRST_WAITING[timer]; n < FIRST_WAITING[timer + 1]; n++)
            tests[count++] = WAITING[n];
    }
    qsort(tests, (size_t)count, sizeof *tests, order_of_ints);
    EACH(n, count) {
        if (!kept || tests[n] != tests[kept - 1])
            tests[kept++] = tests[n];
    }
    return kept;
}

/* Those that were added, and those whose condition has turned true. One may set off another. */
static Status fire(Firings *firings, double t, double middle, double *state) {
    const Point at = {0, middle, t, state, rates_for(firings)->unheld};
    EACH(cascade, MOST_CASCADES) {
        const int count = list_tests(firings);
        EACH(n, count) TRY(check_trigger(firings, firings->tests[n], &at));
        if (!firings->firings)
            return OK;
        TRY(apply_events(firings, t, state));
        while (firings->firings)
            firings->due[firings->firing[--firings->firings]] = 0;
    }
    return event_fault(firings, SYMSEIR_CHATTERING, t, firings->firing[0], NOBODY);
}

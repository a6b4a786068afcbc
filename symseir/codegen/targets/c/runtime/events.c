/* Which events fire, and what they do to the state and the parameters. */

#define MOST_FIRINGS 1e6
#define MOST_CASCADES 1000 /* of events that set each other off at one instant */
/* An event that fires again within these shares of the time and of the span, so often in a row, is
 * on its way to firing without end.
 */
#define AT_ONCE 1e-9
#define AT_ONCE_IN_SPAN 1e-15
#define TIMES_AT_ONCE 3

typedef struct {
    Stepper *stepper;
    double t_end;
    long *count;
    int has_set; /* a parameter, since this was last cleared */
    double due[EVENTS + 1], last[EVENTS + 1];
    int holds[EVENTS + 1], at_once[EVENTS + 1], is_firing[EVENTS + 1];
    double times[MOST_TIMES + 2], effects[EFFECTS + 1], parameters[PARAMETERS + 1];
    double taken[COMPARTMENTS], gained[COMPARTMENTS];
    /* By compartment, and then by parameter: what has been done to it at this instant. */
    enum { UNTOUCHED, MOVED, SET } fates[COMPARTMENTS + PARAMETERS];
} Firings;

static Rates *rates_for(Firings *firings) { return &firings->stepper->motion.rates; }

static Status event_fault(Firings *firings, Status status, double t, int event, int compartment) {
    const double share = status == SYMSEIR_NEGATIVE ? INFINITY : 0;
    rates_for(firings)->guard.fault = (symseir_fault){t, share, compartment, NOBODY, event};
    return status;
}

/* The event's first time after t, or else infinity. It is NaN if it would fire too often. */
static double time_after(Firings *firings, const Event *event, double t) {
    work_out(rates_for(firings), &event->times, NULL, firings->times);
    const double every = firings->times[0], until = event->ends ? firings->times[1] : INFINITY;
    const double last = lesser(firings->t_end, until) * (1 + SAME_TIME);
    double next = INFINITY;
    for (int k = 2; k < event->times.results; k++) {
        const double first = defined(firings->times[k]);
        double own = first >= 0 || isnan(first) ? first : INFINITY;
        if (event->repeats) {
            if (!(every > 0 && last - fmax(first, 0) <= MOST_FIRINGS * every))
                return NAN;
            const double turn = greater(ceil(-first / every * (1 - SAME_TIME)), 0);
            const double passed = fmax(turn, floor((t - first) / every));
            own = greater(first + passed * every, 0);
            own = own > t ? own : first + (passed + 1) * every;
        }
        if (!(own <= t || own > last))
            next = lesser(next, own);
    }
    return next;
}

static Status add_event_stops(Firings *firings, Stops *stops) {
    EACH(k, EVENTS) {
        double t = time_after(firings, &EVENT_TABLE[k], -1);
        for (; t < firings->t_end; t = time_after(firings, &EVENT_TABLE[k], t * (1 + SAME_TIME)))
            TRY(add_stop(stops, t, FOUND));
        if (isnan(t))
            return event_fault(firings, SYMSEIR_BAD_ARGUMENT, 0, k, NOBODY);
    }
    return OK;
}

static Status find_truth(Firings *firings, int k, const Point *at, int *holds) {
    double truth = 0;
    work_out(rates_for(firings), &EVENT_TABLE[k].trigger, at, &truth);
    *holds = truth > 0;
    return isnan(truth) ? event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, NOBODY) : OK;
}

static Status begin_firings(Firings *firings, const double *state) {
    const Point at = {0, 0, 0, state, rates_for(firings)->unheld};
    EACH(k, EVENTS) {
        firings->due[k] = time_after(firings, &EVENT_TABLE[k], -1);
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

static Status book_moves(Firings *firings, int k, const Point *at) {
    const Event *event = &EVENT_TABLE[k];
    const Change *moves = MOVES + event->first_move;
    double *effects = firings->effects + event->first_effect;
    work_out(rates_for(firings), &event->effects, at, effects);
    if (!are_finite(effects, event->effects.results))
        return event_fault(firings, SYMSEIR_UNDEFINED, at->t, k, NOBODY);
    EACH(m, event->moves) {
        const int i = moves[m].compartment;
        double scale = 0;
        EACH(n, effects[moves[m].flow] < 0 ? event->moves : 0) {
            if (moves[n].flow == moves[m].flow)
                scale = fmax(scale, fabs(at->state[moves[n].compartment]));
        }
        const double amount = not_negative(firings, effects[moves[m].flow], scale);
        (moves[m].by > 0 ? firings->gained : firings->taken)[i] += fabs(moves[m].by) * amount;
        firings->fates[i] = MOVED;
        const double most = at->state[i] * (1 + 2 * EXCESS) + ALL_BUT_ZERO;
        if (isnan(amount) || (firings->stepper->check && firings->taken[i] > most))
            return event_fault(firings, SYMSEIR_NEGATIVE, at->t, k, i);
    }
    return OK;
}

static Status make_sets(Firings *firings, int k, double t, double *state) {
    const Event *event = &EVENT_TABLE[k];
    for (int n = event->amounts; n < event->effects.results; n++) {
        const int target = TARGETS[event->first_target + n - event->amounts];
        const int place = target < 0 ? COMPARTMENTS - 1 - target : target;
        const int compartment = target < 0 ? NOBODY : target;
        double *old = target < 0 ? &firings->parameters[-1 - target] : &state[target];
        double value = firings->effects[event->first_effect + n];
        if (firings->fates[place] == MOVED || (firings->fates[place] == SET && *old != value))
            return event_fault(firings, SYMSEIR_UNDEFINED, t, k, compartment);
        if (target >= 0 && isnan(value = not_negative(firings, value, fabs(*old))))
            return event_fault(firings, SYMSEIR_NEGATIVE, t, k, compartment);
        *old = value;
        firings->fates[place] = SET;
    }
    return OK;
}

/* All that are firing are worked out from the state before. */
static Status apply_events(Firings *firings, double t, double *state) {
    Rates *rates = rates_for(firings);
    const Point at = {0, t, t, state, rates->unheld};
    int has_set = 0;
    EACH(i, COMPARTMENTS) firings->taken[i] = firings->gained[i] = 0;
    EACH(i, COMPARTMENTS + PARAMETERS) firings->fates[i] = UNTOUCHED;
    EACH(k, PARAMETERS) firings->parameters[k] = rates->parameters[k];
    EACH(k, EVENTS) TRY(firings->is_firing[k] ? book_moves(firings, k, &at) : OK);
    EACH(i, COMPARTMENTS) {
        const double taken = firings->taken[i];
        state[i] -= firings->stepper->check ? lesser(taken, state[i]) : taken;
        state[i] += firings->gained[i];
    }
    EACH(k, EVENTS) TRY(firings->is_firing[k] ? make_sets(firings, k, t, state) : OK);
    EACH(k, PARAMETERS) has_set |= firings->fates[COMPARTMENTS + k] == SET;
    firings->has_set |= has_set;
    if (has_set && bind_stepper(firings->stepper, firings->parameters) != OK)
        return event_fault(firings, SYMSEIR_UNDEFINED, t, NOBODY, NOBODY);
    return require_valid(&rates->guard, t, state, 0);
}

static Status check_trigger(Firings *firings, int k, const Point *at) {
    const int held_before = firings->holds[k];
    TRY(find_truth(firings, k, at, &firings->holds[k]));
    if (held_before || !firings->holds[k])
        return OK;
    const double t = at->t, pause = t - firings->last[k];
    const int is_at_once = pause <= AT_ONCE * t + AT_ONCE_IN_SPAN * firings->t_end;
    firings->at_once[k] = is_at_once ? firings->at_once[k] + (pause > 0) : 0;
    firings->last[k] = t;
    firings->is_firing[k] = 1;
    if (firings->at_once[k] >= TIMES_AT_ONCE)
        return event_fault(firings, SYMSEIR_CHATTERING, t, k, NOBODY);
    return OK;
}

/* Those that are due, and those whose condition has turned true. One may set off another. */
static Status fire(Firings *firings, double t, double middle, double *state) {
    const Point at = {0, middle, t, state, rates_for(firings)->unheld};
    int last = NOBODY;
    EACH(cascade, MOST_CASCADES) {
        const long before = *firings->count;
        EACH(k, EVENTS) {
            firings->is_firing[k] = firings->due[k] <= t * (1 + SAME_TIME) && t < firings->t_end;
            if (firings->is_firing[k])
                firings->due[k] = time_after(firings, &EVENT_TABLE[k], t * (1 + SAME_TIME));
            TRY(check_trigger(firings, k, &at));
            *firings->count += firings->is_firing[k];
            last = firings->is_firing[k] ? k : last;
        }
        if (*firings->count == before)
            return OK;
        TRY(apply_events(firings, t, state));
    }
    return event_fault(firings, SYMSEIR_CHATTERING, t, last, NOBODY);
}

/* The clock. It lists the instants of a run, and reads the timers as the run passes. */

/* At this instant an event is due, or a timer takes one value and then another; or the run ends. */
typedef struct {
    Instant instant;
    int event, timer;
    double at, after;
} Entry;

/* The entries from `first` to before `next` are those of the present instant, if it is one. */
typedef struct {
    Exact *exact;
    Entry *entries;
    size_t count, room, first, next;
    double t_end;
    int is_cut_short; /* does the run stop for a last row, at a time that is not the model's end? */
    int is_after, is_over;
    int event, timer; /* whose entries are being listed */
    int changes, changed[TIMERS + 1], has_changed[TIMERS + 1]; /* since events last looked */
    Line *sought;     /* if this is set, none is listed: it receives the present time */
} Clock;

static int order_of_entries(const void *first, const void *second) {
    const Instant a = ((const Entry *)first)->instant, b = ((const Entry *)second)->instant;
    return a.t != b.t ? (a.t > b.t) - (a.t < b.t) : (a.rest > b.rest) - (a.rest < b.rest);
}

static Status add_entry(void *context, const Line *time, double at, double after) {
    Clock *clock = context;
    const Entry entry = {instant_of(time), clock->event, clock->timer, at, after};
    if (isnan(entry.instant.rest))
        return SYMSEIR_BAD_ARGUMENT;
    if (clock->sought) {
        if (!order_of_entries(&entry, &clock->entries[clock->first]))
            copy_line(clock->sought, time);
        return OK;
    }
    Entry *entries = grown(clock->entries, clock->count, &clock->room, sizeof *entries);
    if (!entries)
        return SYMSEIR_NO_MEMORY;
    clock->entries = entries;
    entries[clock->count++] = entry;
    return OK;
}

/* The whole part of (x - y)/period. */
static void count_periods(Integer *count, const Line *x, const Line *y, const Line *period) {
    Line gap;
    add_lines(&gap, x, -1, y);
    multiply_integers(&gap.b, &gap.b, &period->d);
    multiply_integers(&gap.d, &gap.d, &period->b);
    divide_integers(count, &gap.b, &gap.d);
}

/* first + k·period, for each k ≥ 0 that gives a time from `begin` to `last`. */
static Status add_turns(Clock *clock, const Line *first, const Line *period, const Line *begin,
                        const Line *last, const Line *end) {
    Line time;
    Integer stride, turns;
    set_integer(&turns, 0);
    if (period && is_before(clock->exact, first, begin))
        count_periods(&turns, first, begin, period);
    copy_line(&time, first);
    if (period) {
        multiply_integers(&stride, &period->b, &first->d);
        cross(&time.b, &first->b, &period->d, -1, &turns, &stride);
        multiply_integers(&time.d, &first->d, &period->d);
        count_periods(&turns, last, &time, period);
    }
    if (!(roughly(&turns, 0) <= MOST_INSTANTS))
        return SYMSEIR_BAD_ARGUMENT;
    while (!is_before(clock->exact, &time, begin) && !is_before(clock->exact, last, &time)) {
        if (clock->is_cut_short || is_before(clock->exact, &time, end))
            TRY(add_entry(clock, &time, 0, 0));
        if (!period || clock->exact->is_too_long)
            break;
        add_integers(&time.b, &time.b, 1, &stride);
    }
    return clock->exact->is_too_long ? SYMSEIR_BAD_ARGUMENT : OK;
}

static Status add_times(Clock *clock, const Repetition *own, const Line *begin, const Line *until,
                        const Line *end) {
    Exact *exact = clock->exact;
    Line period, last;
    copy_line(&period, own->every.length ? value_of(exact, own->every, 0) : end);
    copy_line(&last, own->until.length ? value_of(exact, own->until, 0) : end);
    if (!period.d.sign || !last.d.sign || (own->every.length && period.b.sign <= 0))
        return SYMSEIR_BAD_ARGUMENT;
    if (is_before(exact, until, &last))
        copy_line(&last, until);
    EACH(k, own->times) {
        const Line *first = value_of(exact, TIME_FORMULAS[own->first_time + k], 0);
        if (!first->d.sign)
            return SYMSEIR_BAD_ARGUMENT;
        TRY(add_turns(clock, first, own->every.length ? &period : NULL, begin, &last, end));
    }
    return OK;
}

static Status refuse_while_true(void *context, const Line *time, double at, double after) {
    const double t_end = *(const double *)context;
    (void)at;
    return after > 0 && nearest(time) < t_end ? SYMSEIR_BAD_ARGUMENT : OK;
}

/* A step reads the timers of a rate in doubles, which cannot tell 1e17 + t from 1e17. Each refusal
 * has two formulas: that a term is far, and that the timer may then be misread.
 */
static Status require_near_offsets(Clock *clock, const Line *begin, const Line *end) {
    Exact *exact = clock->exact;
    EACH(k, REFUSALS) {
        const Formula *own = &REFUSAL_FORMULAS[2 * k];
        const int was_too_long = exact->is_too_long;
        copy_line(&exact->now, end);
        const Line *is_far = value_of(exact, own[0], 0);
        if (is_far->d.sign && is_far->b.sign && !exact->is_too_long)
            TRY(follow_timer(exact, own[1], begin, end, refuse_while_true, &clock->t_end));
        exact->is_too_long = was_too_long;
    }
    return OK;
}

/* The entries from `begin` to `until`, in no order. */
static Status add_entries(Clock *clock, const Line *begin, const Line *until, int retimed_only) {
    Line end;
    set_exactly(&end, clock->t_end, STATED_T_END);
    until = until ? until : &end;
    clock->event = clock->timer = NOBODY;
    TRY(clock->sought ? OK : require_near_offsets(clock, begin, &end));
    TRY(retimed_only ? OK : add_entry(clock, &end, 0, 0));
    EACH(k, retimed_only ? 0 : REPETITIONS) {
        clock->event = REPETITION_TABLE[k].event;
        TRY(add_times(clock, &REPETITION_TABLE[k], begin, until, &end));
    }
    clock->event = NOBODY;
    EACH(k, TIMERS) {
        clock->timer = k;
        if (TIMER_TABLE[k].is_retimed || !retimed_only)
            TRY(follow_timer(clock->exact, TIMER_TABLE[k].formula, begin, until, add_entry, clock));
    }
    return OK;
}

/* An event at t_end does not fire, unless the run is cut short. */
static Status wind(Clock *clock, Exact *exact, double t_end) {
    Line start;
    set_whole(&start, 0);
    clock->exact = exact;
    clock->t_end = t_end;
    const Status status = add_entries(clock, &start, NULL, 0);
    if (status != OK) {
        exact->rates->guard.fault.event = clock->event;
        return status;
    }
    qsort(clock->entries, clock->count, sizeof *clock->entries, order_of_entries);
    return OK;
}

static Status add_clock_stops(const Clock *clock, Stops *stops) {
    for (size_t k = clock->next; k < clock->count; k++) {
        const Entry *entry = &clock->entries[k];
        if (entry->instant.t > 0 && (entry->timer == NOBODY || TIMER_TABLE[entry->timer].is_stop))
            TRY(add_stop(stops, entry->instant.t, KNOWN));
    }
    return OK;
}

#if IS_EVENTFUL
/* The readings follow the parameters, so that formulas take both alike. */
static void read_entries(Clock *clock, int is_after) {
    clock->is_after = is_after;
    for (size_t k = clock->first; k < clock->next; k++) {
        const Entry *entry = &clock->entries[k];
        const int timer = entry->timer;
        if (timer == NOBODY)
            continue;
        clock->exact->rates->parameters[PARAMETERS + timer] = is_after ? entry->after : entry->at;
        if (!clock->has_changed[timer])
            clock->changed[clock->changes++] = timer;
        clock->has_changed[timer] = 1;
    }
}

/* Is an instant left whose nearest double is t? Several may share one. */
static int is_at(const Clock *clock, double t) {
    return clock->next < clock->count && clock->entries[clock->next].instant.t == t;
}

static void take_instant(Clock *clock) {
    const Entry *present = &clock->entries[clock->first = clock->next];
    while (clock->next < clock->count && !order_of_entries(present, &clock->entries[clock->next]))
        clock->next++;
    clock->is_over = clock->next == clock->count && !clock->is_cut_short;
}

/* Goes on to t, and to the next instant there. */
static void arrive(Clock *clock, double t) {
    while (clock->next < clock->count && clock->entries[clock->next].instant.t < t)
        clock->next++; /* of a timer that steps need not land on */
    read_entries(clock, 1);
    clock->first = clock->next;
    if (is_at(clock, t))
        take_instant(clock);
    read_entries(clock, 0);
}
#endif

#if SETS_THE_CLOCK
/* The present time. An entry keeps only its instant, so the entries around it are worked out anew. */
static Status find_now(Clock *clock, double t, Line *now) {
    Line begin, until;
    set_decimal(now, t);
    if (clock->first == clock->next)
        return OK;
    set_binary(&begin, t * (1 - 4 * DBL_EPSILON));
    set_binary(&until, t * (1 + 4 * DBL_EPSILON));
    clock->sought = now;
    const Status status = add_entries(clock, &begin, &until, 0);
    clock->sought = NULL;
    return status;
}

/* In lowest terms, by Euclid's algorithm, so that a value which is set again and again stays short. */
static void reduce(Line *x) {
    Integer pair[2], quotient;
    int k = 0;
    copy_integer(&pair[0], &x->b, x->b.sign);
    copy_integer(&pair[1], &x->d, 1);
    for (; pair[1 - k].sign && pair[k].size != TOO_LONG; k = 1 - k)
        divide_integers(&quotient, &pair[k], &pair[1 - k]);
    divide_integers(&quotient, &x->b, &pair[k]);
    copy_integer(&x->b, &quotient, 1);
    divide_integers(&quotient, &x->d, &pair[k]);
    copy_integer(&x->d, &quotient, 1);
}

/* After events have set parameters that timers read. */
static Status retime(Clock *clock, const Line *now) {
    const int is_after = clock->is_after;
    size_t kept = 0;
    for (size_t k = clock->first; k < clock->count; k++) {
        const Entry entry = clock->entries[k];
        if (entry.timer == NOBODY || !TIMER_TABLE[entry.timer].is_retimed)
            clock->entries[kept++] = entry;
    }
    clock->count = kept;
    clock->first = clock->next = 0;
    TRY(add_entries(clock, now, NULL, 1));
    qsort(clock->entries, clock->count, sizeof *clock->entries, order_of_entries);
    take_instant(clock);
    read_entries(clock, is_after);
    return OK;
}
#endif

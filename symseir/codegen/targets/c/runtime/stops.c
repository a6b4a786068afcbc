/* The times that steps land on. */

#define SAME_TIME (64 * DBL_EPSILON)
#define MOST_PERIODS 1e6

/* Of two stops at one time, the later kind stays. */
typedef enum { FOUND, KNOWN, WANTED } Kind;

typedef struct {
    double t;
    Kind kind;
} Stop;

typedef struct {
    Stop *at;
    size_t count, room;
} Stops;

/* Room for one more item in a list that grows, or else NULL, with the list left as it was. */
static void *grown(void *items, size_t count, size_t *room, size_t size) {
    if (count < *room)
        return items;
    const size_t more = *room ? 2 * *room : 64;
    void *larger = more < (size_t)-1 / size ? realloc(items, more * size) : NULL;
    *room = larger ? more : *room;
    return larger;
}

static Status add_stop(Stops *stops, double t, Kind kind) {
    Stop *at = grown(stops->at, stops->count, &stops->room, sizeof *at);
    if (!at)
        return SYMSEIR_NO_MEMORY;
    stops->at = at;
    at[stops->count++] = (Stop){t, kind};
    return OK;
}

static int order_of_stops(const void *first, const void *second) {
    const Stop *a = first, *b = second;
    return a->t != b->t ? (a->t > b->t) - (a->t < b->t) : (int)b->kind - (int)a->kind;
}

/* Each time is left once. */
static void sort_stops(Stops *stops) {
    size_t kept = 0, in_order = 1;
    while (in_order < stops->count &&
           order_of_stops(&stops->at[in_order - 1], &stops->at[in_order]) <= 0)
        in_order++;
    if (in_order < stops->count)
        qsort(stops->at, stops->count, sizeof *stops->at, order_of_stops);
    for (size_t k = 0; k < stops->count; k++) {
        if (!kept || stops->at[k].t != stops->at[kept - 1].t)
            stops->at[kept++] = stops->at[k];
    }
    stops->count = kept;
}

/* A time that a search has found is left out if only rounding parts it from another stop. */
static void merge_stops(Stops *stops) {
    size_t kept = 0;
    sort_stops(stops);
    for (size_t k = 0; k < stops->count; k++) {
        const Stop stop = stops->at[k], last = kept ? stops->at[kept - 1] : (Stop){0, KNOWN};
        const int is_near = stop.t - last.t <= SAME_TIME * stop.t;
        if (is_near && stop.kind != FOUND && last.kind == FOUND)
            kept--;
        if (stop.kind != FOUND || !is_near)
            stops->at[kept++] = stop;
    }
    stops->count = kept;
}

/* Those between 0 and t_end that lie a whole number of periods from `time`. */
static Status add_periodic_stops(Stops *stops, double time, double period, double t_end) {
    if (period == 0)
        return OK;
    if (!(t_end <= MOST_PERIODS * period && fabs(time) < period / DBL_EPSILON))
        return SYMSEIR_BAD_ARGUMENT;
    for (double k = ceil(-time / period); time + k * period < t_end; k++) {
        if (time + k * period > 0)
            TRY(add_stop(stops, time + k * period, KNOWN));
    }
    return OK;
}

/* The jumps and kinks that have a formula, and t_end. */
static Status add_known_stops(Stops *stops, Rates *rates, double t_end) {
    TRY(add_stop(stops, t_end, KNOWN));
    work_out(rates, &JUMPS_TABLE, NULL, rates->lines);
    EACH(k, LINES) {
        const double slope = rates->lines[2 * k], t = -rates->lines[2 * k + 1] / nonzero(slope);
        if (isnan(t) && slope != 0)
            return SYMSEIR_BAD_ARGUMENT;
        if (0 < t && t < t_end)
            TRY(add_stop(stops, t, KNOWN));
    }
    work_out(rates, &PERIODS_TABLE, NULL, rates->lines);
    EACH(k, PERIODS) {
        TRY(add_periodic_stops(stops, rates->lines[2 * k], fabs(rates->lines[2 * k + 1]), t_end));
    }
#if HAS_SERIES
    EACH(k, BREAKS) {
        if (0 < BREAK_TIMES[k] && BREAK_TIMES[k] < t_end)
            TRY(add_stop(stops, BREAK_TIMES[k], KNOWN));
    }
#endif
    return OK;
}

/* The times that steps land on. */

#define SEARCH_ERROR PYTHON(SEARCH_ERROR)

/* Of two stops at one time, the later kind stays. */
typedef enum { FOUND, KNOWN, WANTED } Kind;

/* `rows` says how often the caller asked for it. */
typedef struct {
    double t;
    Kind kind;
    int rows, is_jump;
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
    at[stops->count++] = (Stop){t, kind, kind == WANTED, kind == KNOWN};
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
        const Stop stop = stops->at[k];
        if (kept && stop.t == stops->at[kept - 1].t) {
            stops->at[kept - 1].rows += stop.rows;
            stops->at[kept - 1].is_jump |= stop.is_jump;
        } else {
            stops->at[kept++] = stop;
        }
    }
    stops->count = kept;
}

/* A time that a search has found is left out if only rounding parts it from another stop. */
static void merge_stops(Stops *stops) {
    size_t kept = 0;
    sort_stops(stops);
    for (size_t k = 0; k < stops->count; k++) {
        const Stop stop = stops->at[k], last = kept ? stops->at[kept - 1] : (Stop){0, KNOWN, 0, 0};
        const int is_near = stop.t - last.t <= SEARCH_ERROR * stop.t;
        if (is_near && stop.kind != FOUND && last.kind == FOUND)
            kept--;
        if (stop.kind != FOUND || !is_near)
            stops->at[kept++] = stop;
    }
    stops->count = kept;
}

/* The jumps and kinks of the data, and t_end. */
static Status add_known_stops(Stops *stops, double t_end) {
    TRY(add_stop(stops, t_end, KNOWN));
#if HAS_SERIES
    EACH(k, BREAKS) {
        if (0 < BREAK_TIMES[k] && BREAK_TIMES[k] < t_end)
            TRY(add_stop(stops, BREAK_TIMES[k], KNOWN));
    }
#endif
    return OK;
}

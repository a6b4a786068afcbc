/* The jumps, kinks and pulses in time that have no formula, found with intervals. */

/* The intervals that one search may look at: at once, and in proportion as it nears t_end. */
#define FIRST_LOOKS ((double)PYTHON(FIRST_LOOKS))
#define LATER_LOOKS ((double)PYTHON(LATER_LOOKS))
#define LOOKS_FOR_A_PEAK PYTHON(LOOKS_FOR_A_PEAK)
/* A level is the logarithm of a factor. These are changes in one. */
#define DEPTH ((double)PYTHON(DEPTH))
#define FLAT ((double)PYTHON(FLAT))
#define GRADE ((double)PYTHON(GRADE))

typedef struct {
    double a, b, middle;
    Span values;
} Piece;

/* Between two breaks, every inner condition keeps its side. `at` has the middle of such a window. */
typedef struct {
    Rates *rates;
    Stops *stops, breaks;
    double t_end, looks;
    Point at;
    const Crossing *crossing;
    int has_sign, sign, first_sign;
    double bottom, top, lowest, highest; /* of a level: what matters, and since the last stop */
    Piece *pieces;
    size_t count, room;
    Span values[LONGEST_TABLE];
} Timing;

static int sign_of(double x) { return (x > 0) - (x < 0); }

static double rounding_at(const Timing *timing, double t) {
    return 4 * DBL_EPSILON * fmax(t, DBL_EPSILON * timing->t_end);
}

static int can_split(const Timing *timing, double a, double b) {
    return b - a > rounding_at(timing, b);
}

static Piece window(Timing *timing, size_t k) {
    const double a = timing->breaks.at[k].t, b = timing->breaks.at[k + 1].t;
    timing->at.middle = (a + b) / 2;
    return (Piece){a, b, timing->at.middle, {0, 0}};
}

static Status look(Timing *timing, const Table *table, double a, double b, Span *values) {
    const SpanPoint at = {&timing->at, {a, b}, timing->values};
    if ((++timing->looks - FIRST_LOOKS) * timing->t_end > LATER_LOOKS * a)
        return stopped(&timing->rates->guard, SYMSEIR_CHATTERING, a, NOBODY);
    *values = run_on_spans(table, timing->rates->parameters, &at, timing->values);
    return OK;
}

static double gap_in_time(Timing *timing, double t) {
    double gap = NAN;
    timing->at.t = t;
    work_out(timing->rates, &timing->crossing->gap, &timing->at, &gap);
    return gap;
}

static Status gap_on_its_first_side(void *context, double t, double *value) {
    Timing *timing = context;
    *value = timing->first_sign * gap_in_time(timing, t);
    return isnan(*value) ? RETRY : OK;
}

/* From t on the gap has this sign. */
static Status note_sign(Timing *timing, double t, int sign) {
    const int is_root = timing->has_sign && sign != timing->sign;
    timing->has_sign = 1;
    timing->sign = sign;
    if (is_root && timing->crossing->is_jump)
        TRY(add_stop(timing->stops, t, FOUND));
    return is_root ? add_stop(&timing->breaks, t, FOUND) : OK;
}

static Status monotone_signs(Timing *timing, double a, double b) {
    const double first = gap_in_time(timing, a), last = gap_in_time(timing, b);
    Row before = {a, fabs(first)}, after = {b, -fabs(last)};
    if (isnan(first) || isnan(last))
        return RETRY;
    if (sign_of(first) * sign_of(last) >= 0)
        return note_sign(timing, a, sign_of(first + last));
    timing->first_sign = sign_of(first);
    TRY(bracket(gap_on_its_first_side, timing, &before, &after, rounding_at(timing, b)));
    TRY(note_sign(timing, a, sign_of(first)));
    const double root = gap_in_time(timing, before.t) != 0 ? after.t : before.t;
    return note_sign(timing, root, -sign_of(first));
}

/* RETRY means that the slopes do not settle them. */
static Status signs_by_slope(Timing *timing, double a, double b) {
    Span slopes;
    TRY(look(timing, &timing->crossing->slope, a, b, &slopes));
    if (slopes.lo >= 0 || slopes.hi <= 0)
        return monotone_signs(timing, a, b);
    const double centre = gap_in_time(timing, (a + b) / 2);
    if (fabs(centre) > span_absolute(slopes).hi * (b - a) / 2)
        return note_sign(timing, a, sign_of(centre));
    return RETRY;
}

static Status find_signs(Timing *timing, double a, double b) {
    Span values;
    TRY(look(timing, &timing->crossing->gap, a, b, &values));
    if (is_empty(values))
        return OK;
    if (values.lo >= 0 || values.hi <= 0)
        return note_sign(timing, a, sign_of(values.lo + values.hi));
    /* Where a pole lies between the ends, the slope says nothing. */
    const Status status = isfinite(values.hi - values.lo) ? signs_by_slope(timing, a, b) : RETRY;
    if (status != RETRY)
        return status;
    if (!can_split(timing, a, b))
        return OK;
    TRY(find_signs(timing, a, (a + b) / 2));
    return find_signs(timing, (a + b) / 2, b);
}

/* All the roots become breaks, and those at which a rate jumps become stops. */
static Status find_roots(Timing *timing, const Crossing *crossing) {
    const size_t breaks = timing->breaks.count;
    timing->crossing = crossing;
    timing->looks = timing->has_sign = 0;
    for (size_t k = 0; k + 1 < breaks; k++) {
        const Piece piece = window(timing, k);
        TRY(find_signs(timing, piece.a, piece.b));
    }
    sort_stops(&timing->breaks);
    return OK;
}

static Status add_piece(Timing *timing, const Table *level, double a, double b) {
    Piece piece = {a, b, timing->at.middle, {0, 0}};
    TRY(look(timing, level, a, b, &piece.values));
    if (is_empty(piece.values))
        return OK;
    Piece *pieces = grown(timing->pieces, timing->count, &timing->room, sizeof piece);
    if (!pieces)
        return SYMSEIR_NO_MEMORY;
    timing->pieces = pieces;
    pieces[timing->count++] = piece;
    return OK;
}

/* Of two that may reach as high, the narrower comes first. */
static int is_more_promising(const Piece *p, const Piece *q) {
    if (p->values.hi != q->values.hi)
        return p->values.hi > q->values.hi;
    if (p->b - p->a != q->b - q->a)
        return p->b - p->a < q->b - q->a;
    return p->values.lo != q->values.lo ? p->values.lo > q->values.lo : p->a > q->a;
}

static Piece take_most_promising(Timing *timing) {
    Piece *best = timing->pieces;
    for (size_t k = 1; k < timing->count; k++)
        best = is_more_promising(&timing->pieces[k], best) ? &timing->pieces[k] : best;
    const Piece taken = *best;
    *best = timing->pieces[--timing->count];
    return taken;
}

/* The highest level, roughly, by splitting the piece that may reach highest. */
static Status find_peak(Timing *timing, const Table *level, double *peak) {
    timing->count = 0;
    timing->looks = -(double)timing->breaks.count;
    for (size_t k = 0; k + 1 < timing->breaks.count; k++) {
        const Piece piece = window(timing, k);
        TRY(add_piece(timing, level, piece.a, piece.b));
    }
    *peak = -INFINITY;
    for (int looks = 0; looks < LOOKS_FOR_A_PEAK && timing->count; looks++) {
        const Piece piece = take_most_promising(timing);
        *peak = piece.values.lo;
        if (piece.values.hi - piece.values.lo <= FLAT)
            break;
        timing->at.middle = piece.middle;
        if (can_split(timing, piece.a, piece.b)) {
            TRY(add_piece(timing, level, (piece.a + piece.b) / 2, piece.b));
            TRY(add_piece(timing, level, piece.a, (piece.a + piece.b) / 2));
        }
    }
    return OK;
}

static Status grade(Timing *timing, const Table *level, double a, double b) {
    Span values;
    TRY(look(timing, level, a, b, &values));
    /* Where it has no value, fmax gives the bottom. */
    const double lo = fmin(fmax(values.lo, timing->bottom), timing->top);
    const double hi = fmin(fmax(values.hi, timing->bottom), timing->top);
    if (!(hi - lo <= FLAT)) {
        if (!can_split(timing, a, b))
            return OK;
        TRY(grade(timing, level, a, (a + b) / 2));
        return grade(timing, level, (a + b) / 2, b);
    }
    timing->lowest = fmin(timing->lowest, lo);
    timing->highest = fmax(timing->highest, hi);
    if (!(timing->highest - timing->lowest > GRADE))
        return OK;
    timing->lowest = lo;
    timing->highest = hi;
    return add_stop(timing->stops, a, FOUND);
}

/* Stops up and down each pulse, so close that no error estimate can overlook it. */
static Status add_grades(Timing *timing, const Table *level, double bottom, double top) {
    timing->looks = 0;
    timing->bottom = bottom;
    timing->top = top;
    for (size_t k = 0; k + 1 < timing->breaks.count; k++) {
        const Piece piece = window(timing, k);
        timing->lowest = INFINITY;
        timing->highest = -INFINITY;
        TRY(grade(timing, level, piece.a, piece.b));
    }
    return OK;
}

static Status search(Timing *timing, int is_adaptive) {
    TRY(add_stop(&timing->breaks, 0, KNOWN));
    for (size_t k = 0; k < timing->stops->count; k++) {
        if (timing->stops->at[k].kind == KNOWN)
            TRY(add_stop(&timing->breaks, timing->stops->at[k].t, KNOWN));
    }
    sort_stops(&timing->breaks);
    EACH(k, CROSSINGS) TRY(find_roots(timing, &CROSSING_TABLES[k]));
    if (!is_adaptive)
        return OK;
    for (size_t k = 0; k < timing->breaks.count; k++)
        TRY(add_stop(timing->stops, timing->breaks.at[k].t, FOUND));
    EACH(k, LEVELS) {
        const Table *level = &LEVEL_TABLES[k];
        double peak;
        TRY(find_peak(timing, level, &peak));
        const double bottom = (peak > DEPTH ? peak : fmin(peak, 0)) - DEPTH;
        if (peak > -INFINITY)
            TRY(add_grades(timing, level, bottom, peak + GRADE));
        if (peak > DEPTH) /* another factor may be 0 there, as for e^(t0 - t) before t0 */
            TRY(add_grades(timing, level, -4 * DEPTH, DEPTH));
    }
    return OK;
}

/* Fixed steps land only on jumps. Adaptive ones also land on kinks, and follow pulses. */
static Status add_found_stops(Stops *stops, Rates *rates, double t_end, int is_adaptive) {
    int has_jumps = 0;
    EACH(k, CROSSINGS) has_jumps |= CROSSING_TABLES[k].is_jump;
    if (!is_adaptive && !has_jumps)
        return OK;
    Timing *timing = malloc(sizeof *timing);
    if (!timing)
        return SYMSEIR_NO_MEMORY;
    timing->rates = rates;
    timing->stops = stops;
    timing->breaks = (Stops){NULL, 0, 0};
    timing->t_end = t_end;
    timing->at = (Point){0, 0, 0, rates->evaluated, rates->unheld};
    timing->pieces = NULL;
    timing->room = 0;
    const Status status = search(timing, is_adaptive);
    free(timing->breaks.at);
    free(timing->pieces);
    free(timing);
    return status;
}

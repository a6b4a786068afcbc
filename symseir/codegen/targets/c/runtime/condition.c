/* One condition on the state. */

#define LOOKS_ALONG_A_STEP PYTHON(LOOKS_ALONG_A_STEP)
#define NARROWEST_WINDOW PYTHON(NARROWEST_WINDOW)

/* By time, and then by each compartment that the condition reads. It is 0 where there is none. */
typedef struct {
    const Switch *of;
    double by[1 + MOST_READS];
} Gradient;

static int read_by(const Switch *condition, int k) { return SWITCH_READS[condition->first_read + k]; }

/* NaN where it has none. */
static double gap_of(Rates *rates, int which, const Point *at) {
    double gap = NAN;
    work_out(rates, &CONDITIONS[which].gap, at, &gap);
    return defined(gap);
}

static void find_gradient(Rates *rates, int which, const Point *at, Gradient *gradient) {
    const Switch *condition = gradient->of = &CONDITIONS[which];
    work_out(rates, &condition->gradient, at, gradient->by);
    if (!are_finite(gradient->by, 1 + condition->reads))
        EACH(k, 1 + condition->reads) gradient->by[k] = 0;
}

static int nonzero_entries(const Gradient *gradient) {
    int count = 0;
    EACH(k, 1 + gradient->of->reads) count += gradient->by[k] != 0;
    return count;
}

static double by_compartment(const Gradient *gradient, int compartment) {
    EACH(k, gradient->of->reads) {
        if (read_by(gradient->of, k) == compartment)
            return gradient->by[1 + k];
    }
    return 0;
}

static double rise_of(const Gradient *gradient, const double *slope) {
    double rise = gradient->by[0];
    EACH(k, gradient->of->reads) rise += gradient->by[1 + k] * slope[read_by(gradient->of, k)];
    return rise;
}

/* What the rounding error of a gap is proportional to. */
static double size_of_gap(const Gradient *gradient, const Point *at) {
    double size = fabs(gradient->by[0] * at->t);
    EACH(k, gradient->of->reads) {
        size += fabs(gradient->by[1 + k] * at->state[read_by(gradient->of, k)]);
    }
    return size;
}

/* The straight line from the start of a step to its end. side·gap should stay at or above lowest. */
typedef struct {
    const Switch *condition;
    const double *parameters;
    Point start, end;
    double side, lowest;
    int looks;
    Span state[COMPARTMENTS], values[LONGEST_TABLE];
} Chord;

static Span part_way(double from, double to, Span share) {
    return span_sum(exactly(from), span_product(share, exactly(to - from)));
}

static Span margin_along(Chord *chord, Span share) {
    const SpanPoint at = {&chord->start, part_way(chord->start.t, chord->end.t, share), chord->state};
    EACH(k, chord->condition->reads) {
        const int i = read_by(chord->condition, k);
        chord->state[i] = part_way(chord->start.state[i], chord->end.state[i], share);
    }
    const Span gap = run_on_spans(&chord->condition->gap, chord->parameters, &at, chord->values);
    return span_sum(span_product(gap, exactly(chord->side)), exactly(-chord->lowest));
}

/* A share of the chord, from a to b, at which the margin is below 0; or else 1. A gap such as
 * |x - 50| - 1 may change far faster than the state, so intervals look for that.
 */
static double first_fault(Chord *chord, double a, double b) {
    const double half = (a + b) / 2;
    if (chord->looks++ >= LOOKS_ALONG_A_STEP)
        return 1;
    if (!(margin_along(chord, (Span){a, b}).lo < 0 && b - a > NARROWEST_WINDOW))
        return 1;
    if (margin_along(chord, exactly(half)).hi < 0)
        return half;
    const double share = first_fault(chord, a, half);
    return share < 1 ? share : first_fault(chord, half, b);
}

/* Intervals of doubles. They are not rounded outwards, for they prove nothing. */

/* It holds the values where an operation has any. Where that has none at all, its ends are NaN. */
typedef struct {
    double lo, hi;
} Span;

static Span exactly(double x) { return (Span){x, x}; }

static int is_empty(Span x) { return isnan(x.lo); }

static Span between(double lo, double hi) { /* ∞ - ∞ may be anything */
    return lo <= hi ? (Span){lo, hi} : (Span){-INFINITY, INFINITY};
}

static Span hull(Span a, Span b) { return (Span){fmin(a.lo, b.lo), fmax(a.hi, b.hi)}; }

static Span span_sum(Span a, Span b) { return between(a.lo + b.lo, a.hi + b.hi); }

static Span span_negative(Span x) { return (Span){-x.hi, -x.lo}; }

static Span span_absolute(Span x) { return (Span){fmax(fmax(x.lo, -x.hi), 0), fmax(-x.lo, x.hi)}; }

static Span end_product(double x, double y) { return exactly(x != 0 && y != 0 ? x * y : 0); }

static Span span_product(Span a, Span b) {
    if (is_empty(a) || is_empty(b))
        return exactly(NAN);
    return hull(hull(end_product(a.lo, b.lo), end_product(a.lo, b.hi)),
                hull(end_product(a.hi, b.lo), end_product(a.hi, b.hi)));
}

static Span reciprocal(Span x) {
    if (x.lo < 0)
        return x.hi > 0 ? between(NAN, NAN) : span_negative(reciprocal(span_negative(x)));
    return x.hi > 0 ? (Span){1 / x.hi, x.lo > 0 ? 1 / x.lo : INFINITY} : exactly(NAN);
}

static Span rising(double (*function)(double), Span x) {
    return (Span){function(x.lo), function(x.hi)};
}

static Span span_log(Span x) {
    if (!(x.hi > 0))
        return exactly(NAN);
    return (Span){x.lo > 0 && x.lo < INFINITY ? log(x.lo) : -INFINITY, log(x.hi)};
}

static Span span_power(Span x, Span y) {
    const double n = y.lo;
    if (n == y.hi && n == ceil(n)) {
        const Span base = fmod(n, 2) != 0 ? x : span_absolute(x);
        const Span raised = between(pow(base.lo, fabs(n)), pow(base.hi, fabs(n)));
        return n < 0 ? reciprocal(raised) : raised;
    }
    if (n == y.hi && x.hi == 0)
        return exactly(power(0, n));
    return rising(exp, span_product(span_log(x), y));
}

/* The extremes lie at (crest + k)·π: maxima for even k, and minima for odd k. */
static Span wave(double (*function)(double), Span x, double crest) {
    const double first = x.lo / PI - crest, last = x.hi / PI - crest;
    if (!(last - first < 2))
        return (Span){-1, 1};
    Span values = hull(exactly(function(x.lo)), exactly(function(x.hi)));
    EACH(k, 2) {
        if (ceil(first) + k < ceil(last))
            values = hull(values, exactly(fmod(ceil(first) + k, 2) != 0 ? -1 : 1));
    }
    return values;
}

/* It is convex above 0, and least at 1.46…. */
static Span span_lgamma(Span x) {
    if (!(x.lo > 0 && x.hi < 1e300))
        return between(NAN, NAN);
    const double lowest = log_gamma(fmin(fmax(x.lo, PYTHON(LEAST_GAMMA)), x.hi));
    return (Span){lowest, fmax(log_gamma(x.lo), log_gamma(x.hi))};
}

static Span span_equal(Span a, Span b) {
    return (Span){a.lo == b.hi && a.hi == b.lo, a.lo <= b.hi && b.lo <= a.hi};
}

/* `t` and `state` stand in for those of `at`. */
typedef struct {
    const Point *at;
    Span t;
    const Span *state;
} SpanPoint;

/* An operation on one span, a, or on a and b. */
static Span span_operation(const Instruction *in, Span a, Span b, const Point *at) {
    switch (in->operation) {
#if HAS_SERIES
    case STEPPED: return exactly(stepped(in->b, a.lo));
    case INTERPOLATED: /* a step ends at each row */
        return hull(exactly(interpolated(in->b, a.lo)), exactly(interpolated(in->b, a.hi)));
#endif
    case ADD: return span_sum(a, b);
    case SUBTRACT: return span_sum(a, span_negative(b));
    case MULTIPLY: return span_product(a, b);
    case DIVIDE: return span_product(a, reciprocal(b));
    case NEGATE: return span_negative(a);
    case POWER: return span_power(a, b);
    case SQRT: return span_power(a, exactly(0.5));
    case EXP: return rising(exp, a);
    case LOG: return span_log(a);
    case SIN: return wave(sin, a, 0.5);
    case COS: return wave(cos, a, 0);
    case SINH: return rising(sinh, a);
    case COSH: return rising(cosh, span_absolute(a));
    case TANH: return rising(tanh, a);
    case ATAN: return rising(atan, a);
    case ERF: return rising(erf, a);
    case LGAMMA: return span_lgamma(a);
    case DIGAMMA: return a.lo > 0 ? rising(digamma, a) : between(NAN, NAN);
    case FLOOR: return rising(floor, a);
    case MINIMUM: return (Span){fmin(a.lo, b.lo), fmin(a.hi, b.hi)};
    case MAXIMUM: return (Span){fmax(a.lo, b.lo), fmax(a.hi, b.hi)};
    case ABSOLUTE: return span_absolute(a);
    case ABOVE: return (Span){a.lo > b.hi, a.hi > b.lo};
    case AT_LEAST: return (Span){a.lo >= b.hi, a.hi >= b.lo};
    case EQUAL: return span_equal(a, b);
    case HELD: return (Span){held(at, in->b, a.lo), held(at, in->b, a.hi)};
    default: return between(NAN, NAN);
    }
}

static int has_two_operands(Operation operation) {
    switch (operation) {
    case ADD: case SUBTRACT: case MULTIPLY: case DIVIDE: case POWER:
    case MINIMUM: case MAXIMUM: case ABOVE: case AT_LEAST: case EQUAL: return 1;
    default: return 0;
    }
}

static Span span_of(const Instruction *in, const Span *v, const double *given, const SpanPoint *p) {
    switch (in->operation) {
    case GIVEN: return exactly(given[in->a]);
    case LITERAL: return exactly(LITERALS[in->a]);
    case STATE: return p->state[in->a];
    case MIDDLE: return exactly(p->at->middle);
    case TIME: return p->t;
    default: break;
    }
    const Span a = v[in->a], b = has_two_operands(in->operation) ? v[in->b] : a;
    if (is_empty(a) || is_empty(b))
        return exactly(NAN);
    if (in->operation == CHOICE)
        return a.lo > 0 ? v[in->b] : a.hi <= 0 ? v[in->c] : hull(v[in->b], v[in->c]);
    return span_operation(in, a, b, p->at);
}

/* The first result of a table. */
static Span run_on_spans(const Table *table, const double *given, const SpanPoint *at,
                         Span *values) {
    EACH(k, table->length) values[k] = span_of(&CODE[table->first + k], values, given, at);
    return values[RESULTS[table->first_result]];
}

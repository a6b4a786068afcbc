/* Numbers as mantissa and exponent, for parts of a rate that doubles cannot hold. */

#define ORDINARY PYTHON(ORDINARY)
#define INFINITESIMAL PYTHON(INFINITESIMAL)
#define LOG_2 0.69314718055994530942

/* mantissa·2^exponent. The exponent is whole, but a double cannot wrap around. */
typedef struct {
    double mantissa, exponent;
} Wide;

static Wide scaled(double x, double exponent) {
    int shift = 0;
    const double mantissa = isfinite(x) && isfinite(exponent) ? frexp(x, &shift) : NAN;
    return (Wide){mantissa, fabs(mantissa) > 0 ? exponent + shift : 0};
}

static Wide wide(double x) { return scaled(x, 0); }

static double shifted(double x, double exponent) {
    return ldexp(x, (int)fmax(fmin(exponent, 4 * ORDINARY), -4 * ORDINARY));
}

/* The nearest double, which may be 0 or infinite. */
static double narrowed(Wide x) { return shifted(x.mantissa, x.exponent); }

static Wide wide_sum(Wide a, Wide b) {
    if (a.mantissa == 0 || (b.mantissa != 0 && b.exponent > a.exponent))
        return scaled(b.mantissa + shifted(a.mantissa, a.exponent - b.exponent), b.exponent);
    return scaled(a.mantissa + shifted(b.mantissa, b.exponent - a.exponent), a.exponent);
}

static Wide wide_negative(Wide x) { return (Wide){-x.mantissa, x.exponent}; }

static Wide wide_difference(Wide a, Wide b) { return wide_sum(a, wide_negative(b)); }

static Wide wide_product(Wide a, Wide b) {
    return scaled(a.mantissa * b.mantissa, a.exponent + b.exponent);
}

static Wide wide_quotient(Wide a, Wide b) {
    return scaled(a.mantissa / b.mantissa, a.exponent - b.exponent);
}

/* A double with the sign of a - b. */
static double side_of(Wide a, Wide b) {
    const Wide gap = wide_difference(a, b);
    return gap.exponent > INFINITESIMAL ? gap.mantissa : 0;
}

static Wide wide_choice(double condition, Wide a, Wide b) {
    return condition > 0 ? a : condition <= 0 ? b : wide(NAN);
}

static Wide wide_exp(Wide x) {
    const double value = narrowed(x);
    if (value == -INFINITY)
        return wide(0);
    const double doublings = fabs(value) > ORDINARY * LOG_2 ? ceil(value / LOG_2) : 0;
    const double rest = value - doublings * LOG_2; /* of a huge x, only rounding is left */
    return scaled(exp(doublings == 0 || fabs(rest) < 1 ? rest : 0), doublings);
}

static Wide wide_log(Wide x) {
    if (fabs(x.exponent) < ORDINARY)
        return wide(log(narrowed(x)));
    return wide(log(x.mantissa) + x.exponent * LOG_2);
}

static Wide whole_power(Wide x, double n) {
    if (n < 1)
        return n != 0 ? wide_quotient(wide(1), whole_power(x, -n)) : wide(1);
    const Wide half = whole_power(x, floor(n / 2)), square = wide_product(half, half);
    return fmod(n, 2) != 0 ? wide_product(square, x) : square;
}

static Wide wide_power(Wide x, Wide y) {
    const double n = narrowed(y);
    if (isnan(x.mantissa))
        return x;
    if (n == ceil(n) && fabs(n) < 2 / DBL_EPSILON)
        return whole_power(x, n);
    return x.mantissa != 0 ? wide_exp(wide_product(wide_log(x), y)) : wide(pow(0, n));
}

static Wide wide_sqrt(Wide x) {
    const double half = floor(x.exponent / 2);
    return scaled(sqrt(x.mantissa * (1 + (x.exponent - 2 * half))), half);
}

/* For a function that is 0 at 0, with slope 1. */
static Wide through_zero(double (*function)(double), Wide x) {
    return x.exponent < -ORDINARY ? x : wide(function(narrowed(x)));
}

#if HAS_SERIES
static Wide wide_interpolated(int which, Wide t) {
    const Row *row = row_at(which, narrowed(t));
    if (narrowed(t) != row->t)
        return wide(interpolated(which, narrowed(t)));
    const Wide since = wide_difference(t, wide(row->t));
    return wide_sum(wide(row->value), wide_product(since, wide(steepness(which, row->t))));
}
#endif

/* (e^x + sign·e^-x)/2 */
static Wide halves(Wide x, double sign) {
    const Wide falling = wide_product(wide_exp(wide_negative(x)), wide(sign));
    return wide_quotient(wide_sum(wide_exp(x), falling), wide(2));
}

/* `t` and `state` stand in for those of `at`. */
typedef struct {
    const Point *at;
    Wide t;
    const Wide *state;
} WidePoint;

static Wide wide_of(const Instruction *in, const Wide *v, const Wide *given, const WidePoint *p) {
    const Wide one = wide(1);
    switch (in->operation) {
    case GIVEN: return given[in->a];
    case LITERAL: return wide(LITERALS[in->a]);
    case STATE: return p->state[in->a];
    case SUBSTEP: return wide(p->at->g);
    case MIDDLE: return wide(p->at->middle);
    case TIME: return p->t;
#if HAS_SERIES
    case STEPPED: return wide(stepped(in->b, narrowed(v[in->a])));
    case INTERPOLATED: return wide_interpolated(in->b, v[in->a]);
#endif
    case ADD: return wide_sum(v[in->a], v[in->b]);
    case SUBTRACT: return wide_difference(v[in->a], v[in->b]);
    case MULTIPLY: return wide_product(v[in->a], v[in->b]);
    case DIVIDE: return wide_quotient(v[in->a], v[in->b]);
    case NEGATE: return wide_negative(v[in->a]);
    case POWER: return wide_power(v[in->a], v[in->b]);
    case IN_RANGE: return v[in->a];
    case SQRT: return wide_sqrt(v[in->a]);
    case EXP: return wide_exp(v[in->a]);
    case EXPM1:
        return narrowed(v[in->a]) > 1 ? wide_difference(wide_exp(v[in->a]), one)
                                      : through_zero(expm1, v[in->a]);
    case LOG: return wide_log(v[in->a]);
    case LOG1P:
        return narrowed(v[in->a]) > 1 ? wide_log(wide_sum(v[in->a], one))
                                      : through_zero(log1p, v[in->a]);
    case SIN: return through_zero(sin, v[in->a]);
    case COS: return wide(cos(narrowed(v[in->a])));
    case SINH:
        return fabs(narrowed(v[in->a])) > 1 ? halves(v[in->a], -1) : through_zero(sinh, v[in->a]);
    case COSH:
        return fabs(narrowed(v[in->a])) > 1 ? halves(v[in->a], 1) : wide(cosh(narrowed(v[in->a])));
    case TANH: return through_zero(tanh, v[in->a]);
    case ATAN: return through_zero(atan, v[in->a]);
    case ERF:
        return v[in->a].exponent < -ORDINARY ? wide_product(v[in->a], wide(2 / sqrt(PI)))
                                             : wide(erf(narrowed(v[in->a])));
    case LGAMMA:
        return v[in->a].exponent < -ORDINARY ? wide_negative(wide_log(v[in->a]))
                                             : wide(log_gamma(narrowed(v[in->a])));
    case FLOOR: return wide(floor(narrowed(v[in->a])));
    case MINIMUM: return wide_choice(side_of(v[in->a], v[in->b]), v[in->b], v[in->a]);
    case MAXIMUM: return wide_choice(side_of(v[in->b], v[in->a]), v[in->b], v[in->a]);
    case ABSOLUTE: return (Wide){fabs(v[in->a].mantissa), v[in->a].exponent};
    case ABOVE: return wide(above(side_of(v[in->a], v[in->b]), 0));
    case AT_LEAST: return wide(at_least(side_of(v[in->a], v[in->b]), 0));
    case EQUAL: return wide(equal(side_of(v[in->a], v[in->b]), 0));
    case HELD: return wide(held(p->at, in->b, narrowed(v[in->a])));
    case CHOICE: return wide_choice(narrowed(v[in->a]), v[in->b], v[in->c]);
    default: return wide(NAN);
    }
}

static void run_wide(const Table *table, const Wide *given, const WidePoint *at, Wide *values) {
    EACH(k, table->length) values[k] = wide_of(&CODE[table->first + k], values, given, at);
}

static Wide wide_result(const Table *table, const Wide *values, int k) {
    return values[RESULTS[table->first_result + k]];
}

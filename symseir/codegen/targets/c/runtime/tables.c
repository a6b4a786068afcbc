/* Formulas from their tables, in doubles. */

static inline double double_of(const Instruction *in, const double *v, const double *given,
                               const Point *at) {
    switch (in->operation) {
    case GIVEN: return given[in->a];
    case LITERAL: return LITERALS[in->a];
    case STATE: return at->state[in->a];
    case SUBSTEP: return at->g;
    case MIDDLE: return at->middle;
    case TIME: return at->t;
#if HAS_SERIES
    case STEPPED: return stepped(in->b, v[in->a]);
    case INTERPOLATED: return interpolated(in->b, v[in->a]);
    case STEEPNESS: return steepness(in->b, v[in->a]);
#endif
    case ADD: return v[in->a] + v[in->b];
    case SUBTRACT: return v[in->a] - v[in->b];
    case MULTIPLY: return v[in->a] * v[in->b];
    case DIVIDE: return v[in->a] / nonzero(v[in->b]);
    case NEGATE: return -v[in->a];
    case POWER: return power(v[in->a], v[in->b]);
    case IN_RANGE: return in_range(v[in->a]);
    case SQRT: return sqrt(v[in->a]);
    case EXP: return defined(exp(v[in->a]));
    case EXPM1: return defined(expm1(v[in->a]));
    case LOG: return defined(log(v[in->a]));
    case LOG1P: return defined(log1p(v[in->a]));
    case SIN: return sin(v[in->a]);
    case COS: return cos(v[in->a]);
    case SINH: return defined(sinh(v[in->a]));
    case COSH: return defined(cosh(v[in->a]));
    case TANH: return tanh(v[in->a]);
    case ATAN: return atan(v[in->a]);
    case ERF: return erf(v[in->a]);
    case LGAMMA: return log_gamma(v[in->a]);
    case DIGAMMA: return digamma(v[in->a]);
    case FLOOR: return floor(v[in->a]);
    case MINIMUM: return lesser(v[in->a], v[in->b]);
    case MAXIMUM: return greater(v[in->a], v[in->b]);
    case ABSOLUTE: return fabs(v[in->a]);
    case ABOVE: return above(v[in->a], v[in->b]);
    case AT_LEAST: return at_least(v[in->a], v[in->b]);
    case EQUAL: return equal(v[in->a], v[in->b]);
    case HELD: return held(at, in->b, v[in->a]);
    case CHOICE: return choice(v[in->a], v[in->b], v[in->c]);
    default: return NAN;
    }
}

/* `values` is room for the longest table. */
static void run_table(const Table *table, const double *given, const Point *at, double *values,
                      double *results) {
    const Instruction *code = CODE + table->first;
    EACH(k, table->length) values[k] = double_of(&code[k], values, given, at);
    EACH(k, table->results) results[k] = values[RESULTS[table->first_result + k]];
}

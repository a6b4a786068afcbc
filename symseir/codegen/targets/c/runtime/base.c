/* Words that the model, the stages and the run time all use. */

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "The guards rest on IEEE arithmetic: compile this without -ffast-math or -Ofast."
#endif

/* A symseir_status, or RETRY: doubles gave no value, so the step is to be taken again with care. */
typedef int Status;
#define OK 0
#define RETRY (-1)
#define TRY(call)                      \
    do {                               \
        const Status outcome = (call); \
        if (outcome != OK)             \
            return outcome;            \
    } while (0)
#define EACH(i, count) for (int i = 0; i < (count); i++)

#define PI 3.14159265358979323846
/* A rate that is this little below 0, against the size of its terms, may well be 0. */
#define NOISE PYTHON(NOISE)
#define ALL_BUT_ZERO PYTHON(UNDERFLOW)
#define NOBODY (-1)

/* Where formulas are evaluated. A step never straddles a jump in time, so its middle tells on
 * which side all of its stages lie. For each condition on the state, `held` has 1 or -1 if the
 * run holds it true or false, and otherwise 0.
 */
typedef struct {
    double g, middle, t;
    const double *state;
    const signed char *held;
} Point;

/* What a flow does to one compartment, for each unit that it moves. */
typedef struct {
    int flow, compartment;
    double by;
} Change;

/* A formula with no value is NaN, and so is all that uses it, but for a branch that is not taken.
 * An infinity would not do, for 1/x or min(x, 1) would hide it.
 */
static inline double defined(double x) { return isfinite(x) ? x : NAN; }
static inline double nonzero(double x) { return x != 0 ? x : NAN; }
static inline double in_range(double x) { return fabs(x) > ALL_BUT_ZERO ? defined(x) : NAN; }
static inline double power(double x, double y) { return isnan(x + y) ? NAN : defined(pow(x, y)); }
static inline double lesser(double a, double b) { return b < a || isnan(b) ? b : a; }
static inline double greater(double a, double b) { return b > a || isnan(b) ? b : a; }
static inline double above(double a, double b) { return a > b ? 1 : a <= b ? 0 : NAN; }
static inline double at_least(double a, double b) { return a >= b ? 1 : a < b ? 0 : NAN; }
static inline double equal(double a, double b) { return at_least(a, b) * at_least(b, a); }

/* lgamma writes the global signgam, so tgamma and Stirling's series stand in for it. */
static inline double log_gamma(double x) {
    const double r = 1 / (x * x), series = (1.0 / 12 - r * (1.0 / 360 - r / 1260)) / x;
    return defined(x < 170 ? log(fabs(tgamma(x))) : (x - 0.5) * log(x) - x + log(2 * PI) / 2 + series);
}

/* ψ(x) = ψ(x + 1) - 1/x carries it up to where Stirling's series serves. */
static inline double digamma(double x) {
    double total = 0;
    if (!(x > -100))
        return NAN;
    for (; x < 20; x++)
        total -= 1 / nonzero(x);
    const double r = 1 / (x * x);
    const double series = r * (1.0 / 12 - r * (1.0 / 120 - r * (1.0 / 252 - r * (1.0 / 240 - r / 132))));
    return total + log(x) - 0.5 / x - series;
}

static inline double choice(double condition, double a, double b) {
    return condition > 0 ? a : condition <= 0 ? b : NAN;
}

static inline double held(const Point *at, int which, double condition) {
    return at->held[which] && !isnan(condition) ? at->held[which] > 0 : condition;
}

/* The same formulas stand in tables, from which they run on doubles, on intervals, and on numbers
 * with an exponent of any size. Each instruction makes one value from the earlier values a, b and
 * c of its table. GIVEN, LITERAL and STATE read entry a; HELD and the samples have a number in b.
 */
typedef enum {
    GIVEN, LITERAL, STATE, SUBSTEP, MIDDLE, TIME, STEPPED, INTERPOLATED, STEEPNESS,
    ADD, SUBTRACT, MULTIPLY, DIVIDE, NEGATE, POWER, IN_RANGE,
    SQRT, EXP, EXPM1, LOG, LOG1P, SIN, COS, SINH, COSH, TANH, ATAN, ERF, LGAMMA, DIGAMMA, FLOOR,
    MINIMUM, MAXIMUM, ABSOLUTE, ABOVE, AT_LEAST, EQUAL, HELD, CHOICE
} Operation;

typedef struct {
    Operation operation;
    int a, b, c;
} Instruction;

/* A stretch of CODE, and a stretch of RESULTS that picks some of its values. */
typedef struct {
    int first, length, first_result, results;
} Table;

/* A term of a long sum. `place` is that of its row and column among the weights: see sums.c. */
typedef struct {
    int row, column, place, scale, constant;
} Summand;

/* A stretch of SERIES_ROWS. */
typedef struct {
    int first, count;
} Series;

typedef struct {
    double t, value;
} Row;

/* A function of time, at whose changes of sign a rate jumps, or else only kinks. */
typedef struct {
    Table gap, slope;
    int is_jump;
} Crossing;

/* A condition on the state, which holds where its gap is above 0. `gradient` is by time, and then
 * by each compartment that it reads. It has stretches of SWITCH_READS and SWITCH_FLOWS.
 */
typedef struct {
    Table gap, gradient;
    int is_strict, is_curved, first_read, reads, first_flow, flows;
} Switch;

/* `condition` gives 0 or 1, if it has one. `effects` gives its amounts and then its new values. It
 * has stretches of MOVES, in which `flow` counts its own amounts, and of TARGETS.
 */
typedef struct {
    Table condition, effects;
    int initially, at_the_end, first_effect, amounts, first_move, moves, first_target;
} Event;

/* A stretch of EXACT_CODE, whose last instruction gives the value. There, LITERAL reads the text at
 * position a of FRACTIONS, and DIVIDE is 1/a.
 */
typedef struct {
    int first, length;
} Formula;

/* What an event sets: a compartment, or -1 - k for parameter k. If the clock reads that, `given`
 * is its place among the clock's own values, and there may be an `exact` formula for it.
 */
typedef struct {
    int place, given;
    Formula exact;
} Target;

/* A comparison or a floor that is piecewise linear in t. An event may move one that is retimed. */
typedef struct {
    Formula formula;
    int is_stop, is_retimed;
} Timer;

/* The times of an event. It has a stretch of TIME_FORMULAS. */
typedef struct {
    int event;
    Formula every, until;
    int first_time, times;
} Repetition;

/* A parameter that the clock reads. If its double does not stand for it, FRACTIONS has its text. */
typedef struct {
    int parameter, fraction;
} Stated;

/* A share of a flow, which goes from one compartment to another. NOBODY is outside. */
typedef struct {
    int flow, source, target;
    double share;
} Leg;

/* The amounts that the flows move at one stage of a Patankar step, and where that stage lies. */
typedef struct {
    Point at;
    double amounts[FLOWS + 1];
} Flows;

typedef struct {
    double weight;
    const Flows *flows;
} Term;

/* A stage. What an evaluation gives is longer: after it come the amounts, and the remainders. */
typedef double Vector[COMPARTMENTS + FLOWS + REMAINDERS];

static inline void copy(double *to, const double *from) {
    EACH(i, COMPARTMENTS) to[i] = from[i];
}

static inline int are_finite(const double *values, int count) {
    double total = 0;
    EACH(i, count) total += values[i];
    return isfinite(total);
}

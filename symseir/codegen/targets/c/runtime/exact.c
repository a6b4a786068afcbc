/* Formulas of time in exact arithmetic, so that 3·0.1 is 0.3. */

#define MOST_INSTANTS ((double)PYTHON(MOST_INSTANTS))
#define FIRST_INSTANTS ((double)PYTHON(FIRST_INSTANTS))

/* (a·t + b)/d, with d > 0. A number or a time has a = 0. One that is undefined has d = 0. */
typedef struct {
    Integer a, b, d;
} Line;

/* The nearest double to a time, and the nearest to what that leaves over. */
typedef struct {
    double t, rest;
} Instant;

/* Formulas are read at `now`, or just after. Up to `ends`, nothing that was read changes. */
typedef struct {
    Rates *rates;
    int is_after, has_end, is_too_long;
    Line now, ends;
    Line given[EXACT_PARAMETERS + ROUNDED + 1], lines[LONGEST_FORMULA];
} Exact;

/* What is called with each change of a timer: its value at that time, and just after. */
typedef Status Listener(void *context, const Line *time, double at, double after);

static void set_whole(Line *x, int64_t value) {
    set_integer(&x->a, 0);
    set_integer(&x->b, value);
    set_integer(&x->d, 1);
}

static void copy_line(Line *to, const Line *from) {
    copy_integer(&to->a, &from->a, 1);
    copy_integer(&to->b, &from->b, 1);
    copy_integer(&to->d, &from->d, 1);
}

static int is_too_long(const Line *x) {
    return x->a.size == TOO_LONG || x->b.size == TOO_LONG || x->d.size == TOO_LONG;
}

/* From text such as -1/12, or 5. */
static void read_fraction(Line *x, const char *text) {
    Integer digit, *part = &x->b;
    set_whole(x, 0);
    for (const char *c = text + (*text == '-'); *c; c++) {
        if (*c == '/') {
            set_integer(part = &x->d, 0);
            continue;
        }
        set_integer(&digit, *c - '0');
        scale_integer(part, 10, 1);
        add_integers(part, part, 1, &digit);
    }
    x->b.sign *= *text == '-' ? -1 : 1;
}

static void set_scaled(Line *x, int64_t digits, int base, int exponent) {
    set_whole(x, digits);
    scale_integer(exponent > 0 ? &x->b : &x->d, base, abs(exponent));
}

static void set_binary(Line *x, double value) {
    int exponent = 0;
    const double mantissa = frexp(value, &exponent);
    set_scaled(x, (int64_t)ldexp(mantissa, 53), 2, exponent - 53);
}

static double nearest(const Line *x) { return x->d.sign ? nearest_double(&x->b, &x->d) : NAN; }

/* Of the two decimals with so many places that lie next to a value above 0, the nearer comes first.
 * At a power of 2, the other may round to it though the nearer does not.
 */
static int has_a_decimal(Line *x, double value, int places) {
    Line rest;
    Integer digits, step;
    set_binary(&rest, value);
    scale_integer(places > 0 ? &rest.b : &rest.d, 10, abs(places));
    divide_integers(&digits, &rest.b, &rest.d);
    scale_integer(&rest.b, 2, 1);
    const int side = compare_sizes(&rest.b, &rest.d);
    const int is_up = side > 0 || (side == 0 && digits.size && digits.limbs[0] % 2);
    EACH(turn, 2) {
        set_scaled(x, 1, 10, -places);
        set_integer(&step, is_up != turn);
        add_integers(&step, &step, 1, &digits);
        multiply_integers(&x->b, &x->b, &step);
        if (nearest(x) == value)
            return 1;
    }
    return 0;
}

/* The shortest decimal that rounds to a double. No two of 15 digits or fewer share a double. */
static void set_decimal(Line *x, double value) {
    double scale = 1;
    for (int places = 0; places <= 22 && fabs(value * scale) < 1e15; places++, scale *= 10) {
        const double digits = floor(value * scale + 0.5);
        if (digits / scale == value) {
            set_scaled(x, (int64_t)digits, 10, -places);
            return;
        }
    }
    set_whole(x, 0);
    set_integer(&x->d, 0);
    if (!isfinite(value))
        return;
    const int places = 14 - (int)floor(log(fabs(value)) / log(10) + 1e-9);
    for (int more = 0; more < 4 && !has_a_decimal(x, fabs(value), places + more);)
        more++;
    x->b.sign *= value < 0 ? -1 : 1;
}

/* A double is its shortest decimal, unless it is the double of what the model states. */
static void set_exactly(Line *x, double value, int stated) {
    if (stated != NOBODY)
        read_fraction(x, FRACTIONS + stated);
    if (stated == NOBODY || nearest(x) != value)
        set_decimal(x, value);
}

static void add_lines(Line *sum, const Line *x, int sign, const Line *y) {
    cross(&sum->a, &x->a, &y->d, sign, &y->a, &x->d);
    cross(&sum->b, &x->b, &y->d, sign, &y->b, &x->d);
    multiply_integers(&sum->d, &x->d, &y->d);
}

/* Of two times. */
static int is_before(Exact *exact, const Line *x, const Line *y) {
    Integer gap;
    cross(&gap, &x->b, &y->d, -1, &y->b, &x->d);
    exact->is_too_long |= gap.size == TOO_LONG;
    return gap.sign < 0;
}

/* b/d - t, for its nearest double t and integers of 53 bits. With t = m/2^k it is (b·2^k - m·d)/d/2^k,
 * whose numerator is below d, and so is known from its last 64 bits.
 */
static double rest_of(double b, double d, double t) {
    int exponent = 0;
    const uint64_t m = (uint64_t)ldexp(frexp(t, &exponent), 53);
    const int k = 53 - exponent;
    const uint64_t top = (k < 64 ? (uint64_t)b << k : 0) - m * (uint64_t)d;
    return ldexp((top >> 63 ? -(double)-top : (double)top) / d, -k);
}

/* Of a time from 0 on. Equal times give equal pairs. */
static Instant instant_of(const Line *time) {
    Line left;
    const double t = nearest(time);
    if (bits_in(&time->b) <= 53 && bits_in(&time->d) <= 53)
        return (Instant){t, rest_of(roughly(&time->b, 0), roughly(&time->d, 0), t)};
    if (!isfinite(t))
        return (Instant){NAN, NAN};
    set_binary(&left, t);
    add_lines(&left, time, -1, &left);
    return (Instant){t, nearest(&left)};
}

/* The sign of a·t + b. Just after its root, that is the sign of a. */
static int side_of_line(Exact *exact, const Integer *a, const Integer *b) {
    Integer value;
    cross(&value, a, &exact->now.b, 1, b, &exact->now.d);
    exact->is_too_long |= value.size == TOO_LONG;
    if (a->sign * value.sign < 0) {
        Line root;
        set_integer(&root.a, 0);
        copy_integer(&root.b, b, -a->sign);
        copy_integer(&root.d, a, a->sign);
        if (!exact->has_end || is_before(exact, &root, &exact->ends))
            copy_line(&exact->ends, &root);
        exact->has_end = 1;
    }
    return value.sign ? value.sign : exact->is_after ? a->sign : 0;
}

/* The value of a line at `now`. */
static void put_in_now(const Exact *exact, Line *value, const Line *x) {
    cross(&value->b, &x->a, &exact->now.b, 1, &x->b, &exact->now.d);
    multiply_integers(&value->d, &x->d, &exact->now.d);
    set_integer(&value->a, 0);
}

static void take_floor(Exact *exact, Line *result, const Line *x) {
    Line value;
    Integer offset, *const one = &result->d, *const whole = &result->b;
    put_in_now(exact, &value, x);
    set_whole(result, 0);
    divide_integers(whole, &value.b, &value.d);
    cross(&offset, &x->b, one, -1, whole, &x->d);
    const int has_fallen = side_of_line(exact, &x->a, &offset) < 0;
    if (has_fallen)
        add_integers(whole, whole, -1, one);
    if (has_fallen || x->a.sign > 0) { /* it ends at the next whole number */
        add_integers(&offset, &offset, -x->a.sign, &x->d);
        side_of_line(exact, &x->a, &offset);
    }
}

static void carry_out(Exact *exact, Line *result, Operation operation, const Line *x, const Line *y) {
    set_whole(result, 0);
    if (!x->d.sign || !y->d.sign) {
        set_integer(&result->d, 0);
    } else if (operation == ADD) {
        add_lines(result, x, 1, y);
    } else if (operation == MULTIPLY) { /* at most one of the two has a slope */
        cross(&result->a, &x->a, &y->b, 1, &x->b, &y->a);
        multiply_integers(&result->b, &x->b, &y->b);
        multiply_integers(&result->d, &x->d, &y->d);
    } else if (operation == DIVIDE) { /* of 1 */
        copy_integer(&result->b, &x->d, x->b.sign < 0 ? -1 : 1);
        copy_integer(&result->d, &x->b, x->b.sign);
    } else if (operation == FLOOR) {
        take_floor(exact, result, x);
    } else {
        add_lines(result, x, -1, y);
        const int side = side_of_line(exact, &result->a, &result->b);
        set_whole(result, operation == ABOVE ? side > 0 : operation == AT_LEAST ? side >= 0 : !side);
    }
}

/* The value at `now`. It lasts until the next formula is read. */
static Line *value_of(Exact *exact, Formula formula, int is_after) {
    Line *lines = exact->lines, *last = lines;
    exact->is_after = is_after;
    exact->has_end = 0;
    EACH(k, formula.length) {
        const Instruction *in = &EXACT_CODE[formula.first + k];
        last = &lines[k];
        if (in->operation == TIME) {
            set_whole(last, 0);
            set_integer(&last->a, 1);
        } else if (in->operation == LITERAL) {
            read_fraction(last, FRACTIONS + in->a);
        } else if (in->operation == GIVEN) {
            copy_line(last, &exact->given[in->a]);
        } else if (in->operation == CHOICE) {
            const Line *test = &lines[in->a];
            copy_line(last, !test->d.sign ? test : &lines[test->b.sign ? in->b : in->c]);
        } else {
            carry_out(exact, last, in->operation, &lines[in->a], &lines[in->b]);
        }
        exact->is_too_long |= is_too_long(last);
    }
    if (last->a.sign)
        put_in_now(exact, last, last);
    return last;
}

static void round_constants(Exact *exact) {
    double rounded[ROUNDED + 1];
    work_out(exact->rates, &ROUNDED_TABLE, NULL, rounded);
    EACH(k, ROUNDED) set_decimal(&exact->given[EXACT_PARAMETERS + k], rounded[k]);
}

static void begin_exact(Exact *exact, Rates *rates) {
    exact->rates = rates;
    exact->is_too_long = 0;
    set_whole(&exact->now, 0);
    EACH(k, EXACT_PARAMETERS) {
        const Stated *own = &STATED[k];
        set_exactly(&exact->given[k], rates->parameters[own->parameter], own->fraction);
    }
    round_constants(exact);
}

static int is_same_level(double x, double y) { return x == y || (isnan(x) && isnan(y)); }

/* Each instant at which a timer changes, with `begin` itself. */
static Status follow_timer(Exact *exact, Formula timer, const Line *begin, const Line *end,
                           Listener *listen, void *context) {
    const double first = nearest(begin), span = nearest(end) - first;
    double before = 0;
    copy_line(&exact->now, begin);
    for (double count = 0;; count++) {
        const double at = nearest(value_of(exact, timer, 0));
        const double after = nearest(value_of(exact, timer, 1));
        if (count == 0 || !(is_same_level(before, at) && is_same_level(at, after)))
            TRY(listen(context, &exact->now, at, after));
        const int is_last = !exact->has_end || is_before(exact, end, &exact->ends);
        if (is_last || exact->is_too_long)
            return exact->is_too_long ? SYMSEIR_BAD_ARGUMENT : OK;
        if ((count - FIRST_INSTANTS) * span > MOST_INSTANTS * (nearest(&exact->now) - first))
            return SYMSEIR_BAD_ARGUMENT;
        copy_line(&exact->now, &exact->ends);
        before = after;
    }
}

#if OUTPUT_TIMERS
static Status note_for_a_row(void *context, const Line *time, double at, double after) {
    Row *row = context;
    const double t = nearest(time);
    row->value = t == row->t ? at : t < row->t ? after : row->value;
    return OK;
}

/* For a row. An instant whose nearest double is t has been reached. */
static void read_output_timers(Exact *exact, double t) {
    Line begin, end;
    set_binary(&begin, t - 4 * DBL_EPSILON * fabs(t));
    set_binary(&end, t + 4 * DBL_EPSILON * fabs(t));
    EACH(k, OUTPUT_TIMERS) {
        Row row = {t, NAN};
        const Formula timer = TIMER_TABLE[TIMERS + k].formula;
        const Status status = follow_timer(exact, timer, &begin, &end, note_for_a_row, &row);
        exact->rates->parameters[PARAMETERS + TIMERS + k] = status == OK ? row.value : NAN;
    }
}
#endif

/* The model's flows, also where doubles are not enough to work them out. */

#define NUDGE ((double)PYTHON(NUDGE))
#define NUDGE_IN_TIME PYTHON(NUDGE_IN_TIME)
#define FAR_OFF ((double)PYTHON(FAR))
#define SAME PYTHON(SAME)

typedef struct {
    Guard guard;
    int check;         /* is each Euler step guarded? */
    int bridges_poles; /* only a run that measures its error may do so */
    int pole_flow;
    double pole_time;
    signed char held[SWITCHES + 1], unheld[SWITCHES + 1];
    double parameters[PARAMETERS + TIMERS + OUTPUT_TIMERS + 1]; /* and then the clock's readings */
    double constants[CONSTANTS + ROOM_FOR_SUMS + 1], values[LONGEST_TABLE];
#if SUMS
    Sums sums;
#endif
    Vector evaluated;
    double other_amounts[FLOWS + 1], far_amounts[FLOWS + 1];
    int has_wide_constants;
    Wide wide_parameters[PARAMETERS + TIMERS + 1], wide_constants[CONSTANTS + SUMS + 1];
    Wide wide_state[COMPARTMENTS], wide_values[LONGEST_TABLE];
} Rates;

/* For the formulas of the parameters, with or without a time and a state. */
static void work_out(Rates *rates, const Table *table, const Point *at, double *results) {
    const Point nowhere = {0, 0, 0, rates->evaluated, rates->unheld};
    run_table(table, rates->parameters, at ? at : &nowhere, rates->values, results);
}

/* Returns whether they all have a value. */
static int widen_constants(Rates *rates) {
    const Point nowhere = {0, 0, 0, rates->evaluated, rates->unheld};
    const WidePoint at = {&nowhere, {0, 0}, rates->wide_state};
    int are_defined = 1;
    EACH(k, PARAMETERS) rates->wide_parameters[k] = wide(rates->parameters[k]);
    run_wide(&CONSTANTS_TABLE, rates->wide_parameters, &at, rates->wide_values);
    EACH(k, CONSTANTS) {
        rates->wide_constants[k] = wide_result(&CONSTANTS_TABLE, rates->wide_values, k);
        are_defined = are_defined && !isnan(rates->wide_constants[k].mantissa);
    }
    rates->has_wide_constants = 1;
    return are_defined;
}

static Status bind_rates(Rates *rates, const double *parameters) {
    rates->pole_flow = NOBODY;
    rates->has_wide_constants = 0;
#if SUMS
    rates->sums.has_weights = 0;
#endif
    EACH(k, PARAMETERS) {
        if (!isfinite(rates->parameters[k] = parameters[k]))
            return SYMSEIR_BAD_ARGUMENT;
    }
    work_out(rates, &CONSTANTS_TABLE, NULL, rates->constants);
    if (are_finite(rates->constants, CONSTANTS) || widen_constants(rates))
        return OK;
    return SYMSEIR_BAD_ARGUMENT;
}

static inline void evaluate_plainly(Rates *rates, const Point *at, double *result) {
#if SUMS
#if ARE_FACTORS_WRITTEN_OUT
    factors(rates->constants, at, rates->sums.factors);
#else
    run_table(&FACTORS_TABLE, rates->constants, at, rates->values, rates->sums.factors);
#endif
    multiply(&rates->sums, rates->constants);
#endif
#if IS_WRITTEN_OUT
    evaluation(rates->constants, at, result);
#else
    run_table(&EVALUATION_TABLE, rates->constants, at, rates->values, result);
#endif
}

typedef enum { AS_THEY_ARE, ALL_ALIKE, FIRST_IS_LARGEST, LAST_IS_LARGEST } Path;

/* With the empty compartments near 0 on a path. Returns the first flow that has no value. */
static int wide_amounts(Rates *rates, const Point *at, Wide t, Path path, double *amounts) {
    const WidePoint point = {at, t, rates->wide_state};
    EACH(i, COMPARTMENTS) {
        const int order = path == ALL_ALIKE ? 1 : path == FIRST_IS_LARGEST ? i + 1 : COMPARTMENTS - i;
        const int is_nudged = path != AS_THEY_ARE && at->state[i] == 0;
        rates->wide_state[i] = is_nudged ? scaled(1, -NUDGE * order) : wide(at->state[i]);
    }
#if SUMS
    multiply_widely(&point, rates->wide_constants, rates->wide_values);
#endif
    run_wide(&EVALUATION_TABLE, rates->wide_constants, &point, rates->wide_values);
    EACH(k, FLOWS) {
        amounts[k] = narrowed(wide_result(&EVALUATION_TABLE, rates->wide_values, COMPARTMENTS + k));
        if (isnan(amounts[k]))
            return k;
    }
    return NOBODY;
}

/* S·I/N tends to 0 whichever of S, I and R empties first. I/N has no such limit. */
static int limit_in_state(Rates *rates, const Point *at, Wide t, double *amounts) {
    const int guilty = wide_amounts(rates, at, t, AS_THEY_ARE, amounts);
    if (guilty == NOBODY || wide_amounts(rates, at, t, ALL_ALIKE, amounts) != NOBODY)
        return guilty;
    EACH(turn, 2) {
        double *other = rates->other_amounts;
        if (wide_amounts(rates, at, t, turn ? LAST_IS_LARGEST : FIRST_IS_LARGEST, other) != NOBODY)
            return guilty;
        EACH(k, FLOWS) {
            if (!(fabs(amounts[k] - other[k]) <= SAME * fabs(amounts[k]) + ALL_BUT_ZERO))
                return guilty;
        }
    }
    return NOBODY;
}

static Status amounts_at(Rates *rates, const Point *at, double *amounts);

/* From a time within the step that only rounding parts from t. One further off shows a pole. */
static Status limit_in_time(Rates *rates, const Point *at, int guilty, double *amounts) {
    const double t = at->t, nudge = t * (t <= at->middle ? NUDGE_IN_TIME : -NUDGE_IN_TIME);
    const Wide beside = t != 0 ? wide(t + nudge) : scaled(1, -2 * NUDGE);
    const Wide further = t != 0 ? wide(t + FAR_OFF * nudge) : scaled(1, -NUDGE);
    if (limit_in_state(rates, at, beside, amounts) != NOBODY ||
        limit_in_state(rates, at, further, rates->far_amounts) != NOBODY)
        return undefined_flow(&rates->guard, t, guilty);
    EACH(k, FLOWS) {
        const double most = fabs(rates->far_amounts[k]) * (1 + 1 / FAR_OFF) + ALL_BUT_ZERO;
        if (!isfinite(amounts[k]) || fabs(amounts[k]) > most) {
            Point inside = *at;
            inside.t = at->middle;
            rates->pole_flow = k;
            rates->pole_time = t;
            if (!rates->bridges_poles || t == at->middle)
                return undefined_flow(&rates->guard, t, k);
            /* The error falls as the step does, if and only if the integral is finite. */
            return amounts_at(rates, &inside, amounts);
        }
    }
    return OK;
}

/* What each flow moves in the time g: finite numbers, or else a fault. */
static Status amounts_at(Rates *rates, const Point *at, double *amounts) {
    evaluate_plainly(rates, at, rates->evaluated);
    EACH(k, FLOWS) amounts[k] = rates->evaluated[COMPARTMENTS + k];
    if (are_finite(amounts, FLOWS))
        return OK;
    if (!rates->has_wide_constants)
        widen_constants(rates);
    const int guilty = limit_in_state(rates, at, wide(at->t), amounts);
    if (guilty != NOBODY && SWITCHES > 0 && at->held != rates->unheld) {
        Point unheld = *at; /* a branch may have no value on the far side of its condition */
        unheld.held = rates->unheld;
        return amounts_at(rates, &unheld, amounts);
    }
    if (guilty != NOBODY)
        return limit_in_time(rates, at, guilty, amounts);
    EACH(k, FLOWS) {
        if (!isfinite(amounts[k]))
            return undefined_flow(&rates->guard, at->t, k);
    }
    return OK;
}

/* The fault that ended a run; but if that was at a pole, the pole is the cause. */
static Status blamed_on_a_pole(Rates *rates, Status status) {
    const double t = rates->pole_time;
    if (rates->pole_flow == NOBODY || fabs(t - rates->guard.fault.time) > SAME * t)
        return status;
    return undefined_flow(&rates->guard, t, rates->pole_flow);
}

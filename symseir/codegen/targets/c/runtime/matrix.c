/* The matrix I - g·J of a Rosenbrock step. As rows are never swapped, a compartment that nothing
 * reaches stays at exactly 0.
 */

#define LEAST_PIVOT PYTHON(LEAST_PIVOT)
#define VERY_STIFF PYTHON(VERY_STIFF)
#define LOST PYTHON(LOST)

/* Entries off the diagonal keep the sign that they have in g·J, so all updates add. */
typedef struct {
    Shape shape;
    double *entries, *drifts; /* g·J, and g²·∂F/∂t */
    double constants[JACOBIAN_CONSTANTS + 1], derivatives[MATRIX_ENTRIES + COMPARTMENTS];
    double pivots[COMPARTMENTS], row[COMPARTMENTS];
    int diagonal[COMPARTMENTS];
    /* Differences may fill any entry. Few runs need them, so their room is found when they do. */
    double *full_entries;
    int *full_columns, full_starts[COMPARTMENTS + 1];
    double slope[COMPARTMENTS], nudged[COMPARTMENTS], other_slope[COMPARTMENTS];
} Matrix;

static void derive(Matrix *matrix, Rates *rates, const Point *at) {
#if IS_JACOBIAN_WRITTEN_OUT
    (void)rates;
    jacobian(matrix->constants, at, matrix->derivatives);
#else
    run_table(&JACOBIAN_TABLE, matrix->constants, at, rates->values, matrix->derivatives);
#endif
    matrix->shape = (Shape){MATRIX_ORDER, MATRIX_STARTS, MATRIX_COLUMNS};
    matrix->entries = matrix->derivatives;
    matrix->drifts = matrix->derivatives + MATRIX_ENTRIES;
}

static Status make_full(Matrix *matrix) {
    const size_t size = (size_t)COMPARTMENTS * COMPARTMENTS;
    if (!matrix->full_entries)
        matrix->full_entries = malloc(size * sizeof(double));
    if (!matrix->full_columns)
        matrix->full_columns = malloc(size * sizeof(int));
    if (!matrix->full_entries || !matrix->full_columns)
        return SYMSEIR_NO_MEMORY;
    EACH(i, COMPARTMENTS + 1) matrix->full_starts[i] = i * COMPARTMENTS;
    EACH(e, COMPARTMENTS * COMPARTMENTS) {
        matrix->full_columns[e] = MATRIX_ORDER[e % COMPARTMENTS];
        matrix->full_entries[e] = 0;
    }
    matrix->shape = (Shape){MATRIX_ORDER, matrix->full_starts, matrix->full_columns};
    matrix->entries = matrix->full_entries;
    return OK;
}

/* Where there is no derivative, as for sqrt(x) at 0, or where the state slides. */
static Status take_differences(Matrix *matrix, Motion *motion, const Point *at) {
    const double nudge = sqrt(DBL_EPSILON), g = at->g, t = at->t;
    double *slope = matrix->slope, *nudged = matrix->nudged, *other = matrix->other_slope;
    TRY(make_full(matrix));
    TRY(slope_at(motion, at->middle, t, at->state, slope));
    EACH(k, COMPARTMENTS) {
        const int j = MATRIX_ORDER[k];
        const double x = at->state[j];
        copy(nudged, at->state);
        nudged[j] += nudge * fabs(x != 0 ? x : g * slope[j]);
        if (nudged[j] == x)
            continue;
        TRY(slope_at(motion, at->middle, t, nudged, other));
        EACH(i, COMPARTMENTS) {
            matrix->entries[i * COMPARTMENTS + k] = g * (other[i] - slope[i]) / (nudged[j] - x);
        }
    }
    const double later = t + fmin(nudge * (t + g), g);
    if (later > t)
        TRY(slope_at(motion, at->middle, later, at->state, other));
    EACH(i, COMPARTMENTS) {
        matrix->drifts[i] = later > t ? g * g * (other[i] - slope[i]) / (later - t) : 0;
    }
    return OK;
}

/* Row by row. Before the diagonal it leaves the multiples, and on it the entry of g·J. */
static void eliminate(Matrix *matrix) {
    const int *starts = matrix->shape.starts, *columns = matrix->shape.columns;
    double *entries = matrix->entries, *row = matrix->row;
    EACH(k, COMPARTMENTS) {
        const int i = matrix->shape.order[k];
        const int diagonal = matrix->diagonal[i] = entry_of(&matrix->shape, i, i);
        for (int e = starts[i]; e < starts[i + 1]; e++)
            row[columns[e]] = entries[e];
        row[i] -= 1;
        for (int e = starts[i]; e < diagonal; e++) {
            const int p = columns[e];
            const double multiple = entries[e] = row[p] / matrix->pivots[p];
            for (int other = matrix->diagonal[p] + 1; multiple != 0 && other < starts[p + 1]; other++)
                row[columns[other]] += multiple * entries[other];
        }
        matrix->pivots[i] = -row[i];
        for (int e = diagonal + 1; e < starts[i + 1]; e++)
            entries[e] = row[columns[e]];
    }
}

/* For the usual case. In any other, the step is taken again with care. */
static Status factor_quickly(Matrix *matrix, Motion *motion, const Point *at) {
    derive(matrix, &motion->rates, at);
    eliminate(matrix);
    EACH(i, COMPARTMENTS) {
        if (!(matrix->pivots[i] > LEAST_PIVOT && matrix->pivots[i] < VERY_STIFF))
            return RETRY;
    }
    return OK;
}

/* RETRY means that a pivot is too small, as where growth is as fast as 1/g. */
static Status factor_carefully(Matrix *matrix, Motion *motion, const Point *at) {
    int is_huge = 0, has_cancelled = 0;
    derive(matrix, &motion->rates, at);
    if (!are_finite(matrix->derivatives, MATRIX_ENTRIES + COMPARTMENTS) || is_sliding(motion))
        TRY(take_differences(matrix, motion, at));
    eliminate(matrix);
    EACH(i, COMPARTMENTS) {
        const double size = fabs(matrix->pivots[i]);
        if (!(size > LEAST_PIVOT))
            return RETRY;
        is_huge |= size * LOST > 1;
        has_cancelled |= size < LOST * fabs(matrix->entries[matrix->diagonal[i]]);
    }
    return is_huge && has_cancelled ? RETRY : OK;
}

/* x = (I - g·J)⁻¹·(vector + drift·g²·∂F/∂t) */
static void substitute(const Matrix *matrix, const double *vector, double drift, double *x) {
    const int *starts = matrix->shape.starts, *columns = matrix->shape.columns;
    EACH(k, COMPARTMENTS) {
        const int i = matrix->shape.order[k];
        double total = vector[i] + drift * matrix->drifts[i];
        for (int e = starts[i]; e < matrix->diagonal[i]; e++)
            total += matrix->entries[e] * x[columns[e]];
        x[i] = total;
    }
    for (int k = COMPARTMENTS - 1; k >= 0; k--) {
        const int i = matrix->shape.order[k];
        double total = x[i];
        for (int e = matrix->diagonal[i] + 1; e < starts[i + 1]; e++)
            total += matrix->entries[e] * x[columns[e]];
        x[i] = total / matrix->pivots[i];
    }
}

/* Long sums, as a matrix times a vector. The `factors` are the scales, and then the vector.
 *
 * Rows go side by side in blocks, so that no addition waits for the one before. A block has a
 * stretch of BLOCK_COLUMNS, and for each of those a weight in each of its rows, which may be 0.
 */

typedef struct {
    int has_weights;
    double scales[SCALES], weights[BLOCK_ROWS * BLOCK_ENTRIES];
    double factors[FACTORS];
} Sums;

/* The scales change only where a rate jumps, so this is needed once for each piece. */
static void weigh(Sums *sums, const double *constants) {
    memset(sums->weights, 0, sizeof sums->weights);
    EACH(k, SUMMANDS) {
        const Summand *term = &SUMMAND_TABLE[k];
        sums->weights[term->place] += sums->factors[term->scale] * constants[term->constant];
    }
    EACH(k, SCALES) sums->scales[k] = sums->factors[k];
    sums->has_weights = 1;
}

/* The sums follow the constants, where the evaluation reads them. */
static void multiply(Sums *sums, double *constants) {
    int are_same = sums->has_weights;
    EACH(k, SCALES) are_same &= sums->scales[k] == sums->factors[k];
    if (!are_same)
        weigh(sums, constants);
    const double *w = sums->weights, *vector = sums->factors + SCALES;
    double *out = constants + CONSTANTS;
    EACH(block, BLOCKS) {
        double a = 0, b = 0, c = 0, d = 0, e = 0, f = 0, g = 0, h = 0;
        for (int k = BLOCK_STARTS[block]; k < BLOCK_STARTS[block + 1]; k++, w += BLOCK_ROWS) {
            const double x = vector[BLOCK_COLUMNS[k]];
            a += w[0] * x, b += w[1] * x, c += w[2] * x, d += w[3] * x;
            e += w[4] * x, f += w[5] * x, g += w[6] * x, h += w[7] * x;
        }
        out[0] = a, out[1] = b, out[2] = c, out[3] = d;
        out[4] = e, out[5] = f, out[6] = g, out[7] = h;
        out += BLOCK_ROWS;
    }
}

/* Here an entry without a value spoils only the rows that read it. */
static void multiply_widely(const WidePoint *at, Wide *constants, Wide *values) {
    run_wide(&FACTORS_TABLE, constants, at, values);
    EACH(i, SUMS) constants[CONSTANTS + i] = wide(0);
    EACH(k, SUMMANDS) {
        const Summand *term = &SUMMAND_TABLE[k];
        const Wide scale = wide_result(&FACTORS_TABLE, values, term->scale);
        const Wide entry = wide_result(&FACTORS_TABLE, values, SCALES + term->column);
        Wide *sum = &constants[CONSTANTS + term->row];
        *sum = wide_sum(*sum, wide_product(wide_product(scale, constants[term->constant]), entry));
    }
}

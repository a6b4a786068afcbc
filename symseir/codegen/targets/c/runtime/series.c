/* Inputs that are known from data. */

/* The last row whose time is not after t, or else the first. */
static const Row *row_at(int which, double t) {
    const Row *rows = SERIES_ROWS + SERIES[which].first;
    int low = 0, high = SERIES[which].count;
    while (high - low > 1) {
        const int half = (low + high) / 2;
        if (rows[half].t <= t)
            low = half;
        else
            high = half;
    }
    return rows + low;
}

static int is_last_row(int which, const Row *row) {
    return row - SERIES_ROWS == SERIES[which].first + SERIES[which].count - 1;
}

static double stepped(int which, double t) { return row_at(which, t)->value; }

static double interpolated(int which, double t) {
    const Row *row = row_at(which, t);
    if (is_last_row(which, row) || t <= row->t)
        return row->value;
    const double weight = (t - row->t) / (row[1].t - row->t);
    return (1 - weight) * row->value + weight * row[1].value;
}

static double steepness(int which, double t) {
    const Row *row = row_at(which, t);
    if (is_last_row(which, row) || t < row->t)
        return 0;
    return (row[1].value - row->value) / (row[1].t - row->t);
}

/* Where a function passes 0. */

typedef Status OfTime(void *context, double t, double *value);

/* Brings a row with a value ≥ 0 and a later one below 0 within `width` of each other. This is the
 * Illinois rule, with a bisection whenever three of its steps have not halved the gap.
 */
static Status bracket(OfTime *function, void *context, Row *before, Row *after, double width) {
    double earlier[3];
    int last_side = 0;
    EACH(k, 3) earlier[k] = 2 * (after->t - before->t);
    for (int turn = 0; after->t - before->t > width; turn = (turn + 1) % 3) {
        const double a = before->t, b = after->t, fa = before->value, fb = after->value;
        const double guess = 2 * (b - a) > earlier[turn] ? (a + b) / 2 : a + (b - a) * fa / (fa - fb);
        Row found = {fmin(fmax(guess, a + width / 2), b - width / 2), 0};
        earlier[turn] = b - a;
        TRY(function(context, found.t, &found.value));
        if (found.value >= 0) {
            *before = found;
            after->value = last_side > 0 && fb / 2 != 0 ? fb / 2 : fb;
            last_side = 1;
        } else {
            *after = found;
            before->value = last_side < 0 ? fa / 2 : fa;
            last_side = -1;
        }
    }
    return OK;
}

/* How the state moves at a point: by the rates, or by their mixture if it slides. */

typedef struct {
    Rates rates;
#if SWITCHES
    Sliding sliding;
#endif
    double amounts[FLOWS + 1];
} Motion;

static Point point_of(const Motion *motion, double g, double middle, double t, const double *state) {
    return (Point){g, middle, t, state, motion->rates.held};
}

static inline int is_sliding(const Motion *motion) {
#if SWITCHES
    return motion->sliding.count > 0;
#else
    (void)motion;
    return 0;
#endif
}

static Status moved(Motion *motion, const Point *at, double *amounts) {
#if SWITCHES
    if (is_sliding(motion))
        return sliding_amounts(&motion->sliding, &motion->rates, at, amounts);
#endif
    return amounts_at(&motion->rates, at, amounts);
}

/* In the time g. It leaves the amounts in `motion`. */
static Status changes_at(Motion *motion, const Point *at, double *changes) {
    TRY(moved(motion, at, motion->amounts));
    net_changes(&motion->rates.guard, motion->amounts, changes);
#if SWITCHES
    pin_to_surfaces(&motion->sliding, changes);
#endif
    return OK;
}

static Status slope_at(Motion *motion, double middle, double t, const double *state, double *slope) {
    const Point at = point_of(motion, 1, middle, t, state);
    return changes_at(motion, &at, slope);
}

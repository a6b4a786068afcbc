/* Conditions on the state. Each is held during a step, which ends where one flips. */

#define ON_THE_SURFACE PYTHON(ON_THE_SURFACE)
#define A_JUMP PYTHON(A_JUMP)
#define DRIFT ((double)PYTHON(DRIFT))
#define PARALLEL PYTHON(PARALLEL)
#define NEAR_MISS PYTHON(NEAR_MISS)
#define SHORTEST_CUT PYTHON(SHORTEST_CUT)
#define MOST_CUTS PYTHON(MOST_CUTS)
#define SHORT_OF_A_FLIP PYTHON(SHORT_OF_A_FLIP)
#define CLEAR PYTHON(CLEAR)
#define FLIPS_IN_A_ROUND PYTHON(FLIPS_IN_A_ROUND)
#define STEPS_FOR_A_FLIP ((double)PYTHON(STEPS_FOR_A_FLIP))

typedef struct {
    double gaps[SWITCHES];  /* at the end of the last step; NaN for one that slides or has none */
    double rises[SWITCHES]; /* of those gaps, in unit time */
    Gradient gradients[SWITCHES];
    int is_touching[SWITCHES];
    signed char before[SWITCHES], as_found[SWITCHES];
    long flips;
    double round_began;
    double slope[COMPARTMENTS];
    Chord chord;
} Switches;

static void begin_switches(Switches *switches, Motion *motion) {
    EACH(k, SWITCHES) {
        switches->gaps[k] = NAN;
        switches->rises[k] = 0;
        motion->sliding.leader_of[k] = NOBODY;
    }
}

static void disband(Sliding *sliding, int leader) {
    EACH(k, SWITCHES) {
        if (sliding->leader_of[k] == leader)
            sliding->leader_of[k] = NOBODY;
    }
}

/* A slide ends when one side alone is left in the mixture, or the state has left. */
static Status release(Switches *switches, Motion *motion, const Point *at, double rtol) {
    Sliding *sliding = &motion->sliding;
    Rates *rates = &motion->rates;
    int kept = 0;
    if (!sliding->count)
        return OK;
    TRY(changes_at(motion, at, switches->slope));
    EACH(s, sliding->count) {
        Surface surface = sliding->surfaces[s];
        const double drift = fabs(gap_of(rates, surface.leader, at) - surface.entry);
        find_gradient(rates, surface.leader, at, &surface.gradient);
        const int is_near = drift <= DRIFT * rtol * size_of_gap(&surface.gradient, at);
        if (is_near && 0 < surface.share && surface.share < 1) {
            sliding->surfaces[kept++] = surface;
            continue;
        }
        hold_side(sliding, rates, surface.leader, surface.share > 0);
        EACH(k, is_near ? 0 : SWITCHES) {
            if (sliding->leader_of[k] == surface.leader)
                rates->held[k] = 0;
        }
        disband(sliding, surface.leader);
    }
    sliding->count = kept;
    return arrange_layers(sliding, rates, at->t);
}

/* Gives each condition that does not slide its own truth, and notes those on their surfaces. */
static void take_sides(Switches *switches, Motion *motion, const Point *at) {
    Rates *rates = &motion->rates;
    EACH(k, RATE_SWITCHES) {
        const double arrived = switches->gaps[k];
        switches->is_touching[k] = 0;
        switches->gaps[k] = NAN;
        if (motion->sliding.leader_of[k] != NOBODY)
            continue;
        const double gap = switches->gaps[k] = gap_of(rates, k, at);
        if (isnan(gap)) {
            rates->held[k] = 0;
            continue;
        }
        const int truth = gap > 0 || (gap == 0 && !CONDITIONS[k].is_strict);
        const int has_flipped = rates->held[k] == (truth ? -1 : 1);
        Gradient *gradient = &switches->gradients[k];
        find_gradient(rates, k, at, gradient);
        const double size = size_of_gap(gradient, at);
        const int has_jumped = fabs(gap) > A_JUMP * (size + fabs(switches->rises[k] * at->t));
        const int has_crossed = has_flipped && !has_jumped && (isnan(arrived) || arrived == gap);
        const int is_on_it = fabs(gap) <= ON_THE_SURFACE * size;
        switches->is_touching[k] = (has_crossed || is_on_it) && nonzero_entries(gradient) > 0;
        hold(rates, k, truth);
    }
}

/* The ratio of two gradients that are parallel, or else 0. */
static double ratio_of(const Gradient *own, const Gradient *other) {
    double first = 0, least = INFINITY, most = -INFINITY;
    EACH(k, 1 + other->of->reads) {
        if (other->by[k] == 0)
            continue;
        const double by = k ? by_compartment(own, read_by(other->of, k - 1)) : own->by[0];
        first = least > most ? by / other->by[k] : first;
        least = fmin(least, by / other->by[k]);
        most = fmax(most, by / other->by[k]);
    }
    const int is_alike = nonzero_entries(own) == nonzero_entries(other);
    return is_alike && most - least <= PARALLEL * fabs(first) ? first : 0;
}

/* H < beds and H/beds ≥ 1 are one surface, as their parallel gradients show. */
static void gather(Switches *switches, Sliding *sliding, int leader) {
    for (int k = leader; k < SWITCHES; k++) {
        if (!switches->is_touching[k])
            continue;
        const Gradient *gradients = switches->gradients;
        const double ratio = k == leader ? 1 : ratio_of(&gradients[k], &gradients[leader]);
        if (ratio != 0) {
            sliding->leader_of[k] = leader;
            sliding->agrees[k] = ratio > 0;
            switches->is_touching[k] = 0;
        }
    }
}

static Status find_rise(Switches *switches, Motion *motion, int which, const Point *at, double *rise) {
    TRY(changes_at(motion, at, switches->slope));
    *rise = rise_of(&switches->gradients[which], switches->slope);
    return OK;
}

/* The state rests on the surface, or takes a side that does not lead back, or else it slides. */
static Status choose_side(Switches *switches, Motion *motion, int leader, const Point *at,
                          int *slides) {
    const Sliding *sliding = &motion->sliding;
    Rates *rates = &motion->rates;
    double first, rise;
    EACH(k, SWITCHES) {
        switches->as_found[k] = rates->held[k];
        if (sliding->leader_of[k] == leader)
            hold(rates, k, !CONDITIONS[k].is_strict);
    }
    TRY(find_rise(switches, motion, leader, at, &rise));
    if (rise == 0)
        return OK;
    EACH(k, SWITCHES) {
        if (sliding->leader_of[k] == leader)
            rates->held[k] = switches->as_found[k];
    }
    TRY(find_rise(switches, motion, leader, at, &first));
    if (first == 0)
        return OK;
    EACH(turn, 2) {
        const int side = turn ? first < 0 : first > 0;
        hold_side(sliding, rates, leader, side);
        TRY(find_rise(switches, motion, leader, at, &rise));
        if (side ? rise >= 0 : rise <= 0)
            return OK;
    }
    *slides = 1;
    return OK;
}

static Status meet_surface(Switches *switches, Motion *motion, int leader, const Point *at) {
    Sliding *sliding = &motion->sliding;
    int slides = 0;
    gather(switches, sliding, leader);
    TRY(choose_side(switches, motion, leader, at, &slides));
    if (!slides) {
        disband(sliding, leader);
        return OK;
    }
    sliding->surfaces[sliding->count++] =
        (Surface){leader, 0, 0, switches->gaps[leader], switches->gradients[leader]};
    EACH(k, SWITCHES) {
        if (sliding->leader_of[k] == leader)
            switches->gaps[k] = NAN;
    }
    return arrange_layers(sliding, &motion->rates, at->t);
}

/* Notes where the conditions of events stand, so that a step can be cut where one flips. */
static Status watch_triggers(Switches *switches, Motion *motion, const Point *at) {
    TRY(changes_at(motion, at, switches->slope));
    for (int k = RATE_SWITCHES; k < SWITCHES; k++) {
        const double gap = switches->gaps[k] = gap_of(&motion->rates, k, at);
        hold(&motion->rates, k, gap > 0 || (gap == 0 && !CONDITIONS[k].is_strict));
        find_gradient(&motion->rates, k, at, &switches->gradients[k]);
        switches->rises[k] = rise_of(&switches->gradients[k], switches->slope);
    }
    return OK;
}

/* The side of each condition for the next step. `middle` lies before the next stop. */
static Status decide(Switches *switches, Motion *motion, double t, double middle,
                     const double *state, double rtol) {
    const Point at = point_of(motion, 1, middle, t, state);
    EACH(round, RATE_SWITCHES) { /* a flip may make the gap of an outer condition jump */
        memcpy(switches->before, motion->rates.held, SWITCHES);
        TRY(release(switches, motion, &at, rtol));
        take_sides(switches, motion, &at);
        EACH(k, SWITCHES) {
            if (switches->is_touching[k])
                TRY(meet_surface(switches, motion, k, &at));
        }
        if (!memcmp(switches->before, motion->rates.held, SWITCHES))
            break;
    }
    TRY(changes_at(motion, &at, switches->slope));
    EACH(k, RATE_SWITCHES) {
        if (!isnan(switches->gaps[k]))
            switches->rises[k] = rise_of(&switches->gradients[k], switches->slope);
    }
    return SWITCHES > RATE_SWITCHES ? watch_triggers(switches, motion, &at) : OK;
}

/* A step that may be cut short. `end` holds the state after the time `reached`. */
typedef struct {
    Switches *switches;
    Stepper *stepper;
    Point start;
    double *end, reached;
    int which, is_adaptive;
} Cut;

static Status reach(Cut *cut, double size, Point *at) {
    *at = cut->start;
    if (size == 0)
        return OK;
    Stepper *stepper = cut->stepper;
    if (size != cut->reached && cut->is_adaptive)
        TRY(trial(stepper, at->t, size, at->state, cut->end, stepper->unused_error));
    else if (size != cut->reached)
        TRY(advance(stepper, at->t, size, at->state, stepper->check, cut->end, NULL));
    cut->reached = size;
    at->t += size;
    at->state = cut->end;
    return OK;
}

static double side_held(const Cut *cut) { return cut->start.held[cut->which] > 0 ? 1 : -1; }

/* Below 0 once the gap is on the wrong side, and further than it was at the start. */
static Status margin_in_doubt(Cut *cut, double size, double in_doubt, double *margin) {
    Point at;
    TRY(reach(cut, size, &at));
    const double first = cut->switches->gaps[cut->which], side = side_held(cut);
    const double gap = gap_of(&cut->stepper->motion.rates, cut->which, &at);
    *margin = isnan(gap) ? in_doubt * fabs(first) : side * gap - fmin(side * first, 0);
    return OK;
}

static Status margin_after(Cut *cut, double size, double *margin) {
    return margin_in_doubt(cut, size, 1, margin);
}

/* A flip may lie just where the gap has no value. */
static Status margin_before_a_flip(void *cut, double size, double *margin) {
    return margin_in_doubt(cut, size, -1, margin);
}

/* The share of a step at which Hermite's cubic comes near 0, or else 1. */
static double lowest_point(double first, double fall, double last, double rise) {
    if (!(fall < 0 && 0 < rise))
        return 1;
    const double s = fall / (fall - rise);
    const double lowest =
        first + s * s * (3 - 2 * s) * (last - first) + s * (1 - s) * ((1 - s) * fall - s * rise);
    return lowest < NEAR_MISS * (fmin(first, last) - lowest) ? fmax(s, SHORTEST_CUT) : 1;
}

/* It ends in a window of the chord, if there is one. The run may have passed that.
 * Where it leaves a surface along a tangent, every chord has a window, so once is enough.
 */
static Status cut_at_a_window(Cut *cut, double *size) {
    Chord *chord = &cut->switches->chord;
    double first, last;
    EACH(round, CONDITIONS[cut->which].is_curved ? MOST_CUTS : 0) {
        TRY(reach(cut, *size, &chord->end));
        chord->condition = &CONDITIONS[cut->which];
        chord->parameters = cut->stepper->motion.rates.parameters;
        chord->start = cut->start;
        chord->start.middle = (chord->start.t + chord->end.t) / 2;
        chord->side = side_held(cut);
        chord->lowest = fmin(chord->side * cut->switches->gaps[cut->which], 0);
        chord->looks = 0;
        const double share = first_fault(chord, 0, 1);
        if (share == 1)
            break;
        *size *= share;
        TRY(margin_after(cut, 0, &first));
        TRY(margin_after(cut, *size, &last));
        if (!(0 <= last && last < first + fabs(cut->switches->rises[cut->which] * *size)))
            break;
    }
    return OK;
}

static Status cut_at_a_flip(Cut *cut, double *size, int *has_flipped) {
    Switches *switches = cut->switches;
    Motion *motion = &cut->stepper->motion;
    Row before = {0, 0}, after;
    TRY(margin_after(cut, 0, &before.value));
    const double fall = side_held(cut) * switches->rises[cut->which] * *size;
    TRY(margin_after(cut, *size, &after.value));
    if (after.value >= 0 && before.value + 2 * fall < 0) { /* it may have been there and come back */
        Point at;
        double rise;
        TRY(reach(cut, *size, &at));
        find_gradient(&motion->rates, cut->which, &at, &switches->gradients[cut->which]);
        TRY(find_rise(switches, motion, cut->which, &at, &rise));
        *size *= lowest_point(before.value, fall, after.value, side_held(cut) * rise * *size);
        TRY(margin_after(cut, *size, &after.value));
    }
    *has_flipped = after.value < 0;
    if (!*has_flipped)
        return OK;
    /* Just after a firing, rounding could seem to undo it, and it would fire again. */
    Row clear = {CLEAR * *size, 0};
    if (cut->which >= RATE_SWITCHES && fall > 0)
        TRY(margin_after(cut, clear.t, &clear.value));
    before = clear.value > 0 ? clear : before;
    after.t = *size;
    TRY(bracket(margin_before_a_flip, cut, &before, &after, 4 * DBL_EPSILON * (cut->start.t + *size)));
    *size = after.t;
    return OK;
}

static Status cut_for_one(Cut *cut, double *size) {
    /* So near to the start, the chord may move where rounding keeps the state still. */
    const double nearest_cut = NARROWEST_WINDOW * *size;
    int has_flipped;
    TRY(cut_at_a_window(cut, size));
    TRY(cut_at_a_flip(cut, size, &has_flipped));
    /* Of many flips, such as those of a wave, the bracket may have found a later one. */
    EACH(round, CONDITIONS[cut->which].is_curved && has_flipped && *size > nearest_cut ? MOST_CUTS : 0) {
        const double just_short = SHORT_OF_A_FLIP * *size;
        double earlier = just_short, margin;
        TRY(cut_at_a_window(cut, &earlier));
        TRY(margin_after(cut, earlier, &margin));
        if (margin >= 0 && earlier == just_short)
            break;
        *size = earlier;
        has_flipped = 0;
        if (margin < 0)
            TRY(cut_at_a_flip(cut, size, &has_flipped));
    }
    cut->switches->flips += has_flipped;
    return OK;
}

/* Shortens a step, and its result, to just past the first flip in it. */
static Status cut_step(Switches *switches, Stepper *stepper, double t, const double *state,
                       int is_adaptive, double *size, double *next) {
    const Point start = point_of(&stepper->motion, 1, t + *size / 2, t, state);
    Cut cut = {switches, stepper, start, next, *size, 0, is_adaptive};
    Point end;
    for (; cut.which < SWITCHES; cut.which++) {
        if (!isnan(switches->gaps[cut.which]))
            TRY(cut_for_one(&cut, size));
    }
    TRY(reach(&cut, *size, &end));
    EACH(k, SWITCHES) {
        if (!isnan(switches->gaps[k]))
            switches->gaps[k] = gap_of(&stepper->motion.rates, k, &end);
    }
    return OK;
}

/* A condition that acts on its own compartment with a delay flips ever faster. */
static Status require_progress(Switches *switches, Guard *guard, double t, double t_end,
                               long max_steps) {
    if (switches->flips < FLIPS_IN_A_ROUND)
        return OK;
    if (switches->flips * STEPS_FOR_A_FLIP * (t_end - t) > max_steps * (t - switches->round_began))
        return stopped(guard, SYMSEIR_CHATTERING, t, NOBODY);
    switches->flips = 0;
    switches->round_began = t;
    return OK;
}

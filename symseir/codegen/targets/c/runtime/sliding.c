/* Motion along surfaces on which a condition flips back as soon as it has flipped. There the flows
 * of the two sides mix, in the shares that keep the state on the surface: Filippov's solution.
 */

#define MOST_LAYERS (SWITCHES < PYTHON(MOST_LAYERS) ? SWITCHES : PYTHON(MOST_LAYERS))
#define MOST_SWEEPS PYTHON(MOST_SWEEPS)

/* Where the gap of a leading condition is 0, as are those of others that say the same. */
typedef struct {
    int leader, layer;
    double share; /* of the side on which the leader holds */
    double entry; /* the gap as the state began to slide */
    Gradient gradient;
} Surface;

/* Surfaces that decide no flow in common form a layer, and are flipped all at once. */
typedef struct {
    int count, layers;
    Surface surfaces[SWITCHES];
    /* For each condition: its leader, and whether it holds on the side where that does. */
    int leader_of[SWITCHES], agrees[SWITCHES];
    const Surface *deciders[FLOWS + 1][MOST_LAYERS];
    double corners[1 << MOST_LAYERS][FLOWS + 1];
} Sliding;

static void hold(Rates *rates, int which, int truth) { rates->held[which] = truth ? 1 : -1; }

static void hold_side(const Sliding *sliding, Rates *rates, int leader, int side) {
    EACH(k, SWITCHES) {
        if (sliding->leader_of[k] == leader)
            hold(rates, k, sliding->agrees[k] == side);
    }
}

static int decided_by(int which, int k) { return SWITCH_FLOWS[CONDITIONS[which].first_flow + k]; }

static int is_layer_free(const Sliding *sliding, int leader, int layer) {
    EACH(which, SWITCHES) {
        EACH(k, sliding->leader_of[which] == leader ? CONDITIONS[which].flows : 0) {
            if (sliding->deciders[decided_by(which, k)][layer])
                return 0;
        }
    }
    return 1;
}

/* After any change to the surfaces. */
static Status arrange_layers(Sliding *sliding, Rates *rates, double t) {
    EACH(flow, FLOWS) EACH(layer, MOST_LAYERS) sliding->deciders[flow][layer] = NULL;
    sliding->layers = 0;
    EACH(s, sliding->count) {
        Surface *surface = &sliding->surfaces[s];
        int layer = 0;
        while (layer < MOST_LAYERS && !is_layer_free(sliding, surface->leader, layer))
            layer++;
        if (layer == MOST_LAYERS)
            return stopped(&rates->guard, SYMSEIR_CHATTERING, t, NOBODY);
        EACH(which, SWITCHES) {
            EACH(k, sliding->leader_of[which] == surface->leader ? CONDITIONS[which].flows : 0) {
                sliding->deciders[decided_by(which, k)][layer] = surface;
            }
        }
        surface->layer = layer;
        sliding->layers = layer < sliding->layers ? sliding->layers : layer + 1;
    }
    return OK;
}

/* The amount of a flow, mixed over the layers from this one on. */
static double mixed(const Sliding *sliding, int flow, int layer, int corner) {
    if (layer >= sliding->layers || layer >= MOST_LAYERS)
        return sliding->corners[corner][flow];
    const Surface *surface = sliding->deciders[flow][layer];
    const double off = mixed(sliding, flow, layer + 1, corner);
    if (!surface)
        return off;
    const double on = mixed(sliding, flow, layer + 1, corner | 1 << layer);
    return (1 - surface->share) * off + surface->share * on;
}

static double rise_at_share(Sliding *sliding, Surface *surface, double share, double g) {
    double by_flows = 0;
    surface->share = share;
    EACH(flow, FLOWS) {
        double effect = 0;
        for (int k = FIRST_CHANGE[flow]; k < FIRST_CHANGE[flow + 1]; k++)
            effect += by_compartment(&surface->gradient, CHANGES[k].compartment) * CHANGES[k].by;
        if (effect != 0)
            by_flows += effect * mixed(sliding, flow, 0, 0);
    }
    return g * surface->gradient.by[0] + by_flows;
}

/* Sets the share at which the gap does not change, and returns how far it has moved. */
static double balance(Sliding *sliding, Surface *surface, double g) {
    const double before = surface->share;
    const double off = rise_at_share(sliding, surface, 0, g);
    const double on = rise_at_share(sliding, surface, 1, g);
    surface->share = off > 0 && on < 0 ? off / (off - on) : off + on > 0;
    return fabs(surface->share - before);
}

static Status sliding_amounts(Sliding *sliding, Rates *rates, const Point *at, double *amounts) {
    Surface *surfaces = sliding->surfaces;
    EACH(corner, 1 << sliding->layers) {
        EACH(s, sliding->count) {
            hold_side(sliding, rates, surfaces[s].leader, corner >> surfaces[s].layer & 1);
        }
        TRY(amounts_at(rates, at, sliding->corners[corner]));
    }
    EACH(s, sliding->count) find_gradient(rates, surfaces[s].leader, at, &surfaces[s].gradient);
    EACH(sweep, sliding->count > 1 ? MOST_SWEEPS : 1) { /* Gauss–Seidel */
        double furthest = 0;
        EACH(s, sliding->count) furthest = fmax(furthest, balance(sliding, &surfaces[s], at->g));
        if (furthest < 4 * DBL_EPSILON)
            break;
    }
    EACH(flow, FLOWS) amounts[flow] = mixed(sliding, flow, 0, 0);
    return OK;
}

/* A compartment that a surface fixes changes only by rounding, and it may sit at 0. */
static void pin_to_surfaces(const Sliding *sliding, double *changes) {
    EACH(s, sliding->count) {
        const Gradient *gradient = &sliding->surfaces[s].gradient;
        const double share = sliding->surfaces[s].share;
        EACH(k, 0 < share && share < 1 && nonzero_entries(gradient) == 1 ? gradient->of->reads : 0) {
            if (gradient->by[1 + k] != 0)
                changes[read_by(gradient->of, k)] = 0;
        }
    }
}

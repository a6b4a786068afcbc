/* What all steppers share, so that one program may include several. */
#ifndef SYMSEIR_INTERFACE
#define SYMSEIR_INTERFACE

typedef enum {
    SYMSEIR_OK,
    SYMSEIR_FINISHED,       /* the run is at t_end, and has no next step */
    SYMSEIR_NEGATIVE,       /* a compartment would go negative */
    SYMSEIR_UNDEFINED,      /* a rate or a compartment has no finite value, or events clash */
    SYMSEIR_COLLAPSED,      /* adaptive steps have become too short for time to resolve */
    SYMSEIR_TOO_MANY_STEPS, /* the model may be stiff */
    SYMSEIR_CHATTERING,     /* conditions, events or pulses come too fast to follow */
    SYMSEIR_BAD_ARGUMENT,   /* or parameters that leave a constant undefined */
    SYMSEIR_NO_MEMORY
} symseir_status;

/* A field that is 0 has its default. Give either dt or tolerances. */
typedef struct {
    double t_end;   /* by default the model's, but the run stops at the last of the times asked for */
    double dt;      /* a fixed step; by default the step adapts */
    double rtol;    /* 1e-6 by default */
    double atol;    /* by default even the smallest compartment is relatively accurate */
    long max_steps; /* by default 1e8 fixed steps, or 1e6 adaptive ones and 1e4 for each jump */
    int unchecked;  /* lifts the guards, so that values may be negative */
} symseir_options;

/* Why a run has stopped. An index is -1 where nothing of its kind is to blame. */
typedef struct {
    double time;
    double share; /* of what the compartment held, that it would have lost; or else 0 */
    int compartment, flow, event;
} symseir_fault;

typedef struct {
    long steps, rejected_for_accuracy, rejected_for_positivity, held_by_positivity, events;
    symseir_fault fault;
} symseir_report;

#endif

/* The shape of a sparse matrix, with all that elimination fills in. Rows are never swapped. */

/* Row i has the entries from starts[i] up to starts[i + 1], and is eliminated as order[] says. Its
 * columns are in that order too: those of earlier pivots, its own, and those of later ones.
 */
typedef struct {
    const int *order, *starts, *columns;
} Shape;

static int entry_of(const Shape *shape, int i, int j) {
    int entry = shape->starts[i];
    while (shape->columns[entry] != j)
        entry++;
    return entry;
}

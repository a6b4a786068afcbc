/* Long integers, for the clock. One that has outgrown its room stays too long through all that follows. */

#define LIMBS 128
#define TOO_LONG (LIMBS + 1)

typedef struct {
    int sign, size;
    uint32_t limbs[LIMBS]; /* the lowest first */
} Integer;

static void trim(Integer *x) {
    while (x->size && !x->limbs[x->size - 1])
        x->size--;
    x->sign = x->size ? x->sign : 0;
}

/* Marks the result as too long, if that is so. */
static int has_outgrown(Integer *result, int size) {
    if (size > LIMBS)
        result->size = TOO_LONG, result->sign = 1;
    return size > LIMBS;
}

static void set_integer(Integer *x, int64_t value) {
    const uint64_t size = (uint64_t)(value < 0 ? -value : value);
    x->sign = value < 0 ? -1 : 1;
    x->size = 2;
    x->limbs[0] = (uint32_t)size;
    x->limbs[1] = (uint32_t)(size >> 32);
    trim(x);
}

static void copy_integer(Integer *to, const Integer *from, int sign) {
    to->sign = sign * from->sign;
    to->size = from->size;
    EACH(i, from->size == TOO_LONG ? 0 : from->size) to->limbs[i] = from->limbs[i];
}

static int bits_in(const Integer *x) {
    int exponent = 0;
    if (x->size && x->size != TOO_LONG)
        frexp(x->limbs[x->size - 1], &exponent);
    return x->size ? 32 * (x->size - 1) + exponent : 0;
}

/* The sign of |x| - |y|. */
static int compare_sizes(const Integer *x, const Integer *y) {
    if (x->size != y->size || x->size == TOO_LONG)
        return (x->size > y->size) - (x->size < y->size);
    for (int i = x->size - 1; i >= 0; i--) {
        if (x->limbs[i] != y->limbs[i])
            return x->limbs[i] > y->limbs[i] ? 1 : -1;
    }
    return 0;
}

/* x + sign·y. Here and below, the result may be one of the operands. */
static void add_integers(Integer *result, const Integer *x, int sign, const Integer *y) {
    const int is_x_larger = compare_sizes(x, y) >= 0, way = x->sign * sign * y->sign;
    const Integer *large = is_x_larger ? x : y, *small = is_x_larger ? y : x;
    const int size = large->size, own_sign = is_x_larger ? x->sign : sign * y->sign;
    int64_t carry = 0;
    if (has_outgrown(result, size + 1))
        return;
    EACH(i, size) {
        carry += (int64_t)large->limbs[i] + (i < small->size ? way * (int64_t)small->limbs[i] : 0);
        result->limbs[i] = (uint32_t)carry;
        carry = (carry - (uint32_t)carry) / 0x100000000;
    }
    result->limbs[size] = (uint32_t)carry;
    result->size = size + 1;
    result->sign = own_sign;
    trim(result);
}

static void multiply_integers(Integer *result, const Integer *x, const Integer *y) {
    Integer product;
    if (has_outgrown(result, x->size + y->size))
        return;
    product.sign = x->sign * y->sign;
    product.size = x->size + y->size;
    EACH(j, y->size) product.limbs[j] = 0;
    EACH(i, x->size) {
        uint64_t carry = 0;
        EACH(j, y->size) {
            carry += (uint64_t)x->limbs[i] * y->limbs[j] + product.limbs[i + j];
            product.limbs[i + j] = (uint32_t)carry;
            carry >>= 32;
        }
        product.limbs[i + y->size] = (uint32_t)carry;
    }
    trim(&product);
    copy_integer(result, &product, 1);
}

/* x·y + sign·u·v */
static void cross(Integer *result, const Integer *x, const Integer *y, int sign, const Integer *u,
                  const Integer *v) {
    Integer first, second;
    multiply_integers(&first, x, y);
    multiply_integers(&second, u, v);
    add_integers(result, &first, sign, &second);
}

/* Multiplies by base^count, for a base of 2 or 10. */
static void scale_integer(Integer *x, int base, int count) {
    Integer factor;
    while (count > 0) {
        int64_t some = 1;
        for (; count > 0 && some < INT64_MAX / 10; count--)
            some *= base;
        set_integer(&factor, some);
        multiply_integers(x, x, &factor);
    }
}

/* It is exact up to 2^53. */
static double roughly(const Integer *x, int shift) {
    double total = 0;
    if (x->size == TOO_LONG)
        return NAN;
    for (int i = x->size > 3 ? x->size - 3 : 0; i < x->size; i++)
        total += ldexp(x->limbs[i], 32 * i - shift);
    return x->sign * total;
}

/* The whole part of x/y for y > 0, rounded down. x becomes the remainder. Each round takes off the
 * next 48 bits of the quotient, as doubles estimate them.
 */
static void divide_integers(Integer *quotient, Integer *x, const Integer *y) {
    Integer part, one;
    set_integer(quotient, 0);
    set_integer(&one, 1);
    while (x->sign < 0 || compare_sizes(x, y) >= 0) {
        if (has_outgrown(quotient, x->size > y->size ? x->size : y->size))
            return;
        const int below = bits_in(y), spare = bits_in(x) - below - 48, shift = spare > 0 ? spare : 0;
        const double estimate = floor(roughly(x, below + shift) / roughly(y, below));
        set_integer(&part, estimate != 0 ? (int64_t)estimate : x->sign);
        scale_integer(&part, 2, shift);
        add_integers(quotient, quotient, 1, &part);
        cross(x, x, &one, -1, &part, y);
    }
}

/* The double nearest to x/y, for y > 0. It is NaN if either is too long. */
static double nearest_double(const Integer *x, const Integer *y) {
    Integer top, bottom, quotient;
    if (bits_in(x) <= 53 && bits_in(y) <= 53)
        return roughly(x, 0) / roughly(y, 0);
    const int shift = 57 - bits_in(x) + bits_in(y);
    copy_integer(&top, x, x->sign);
    copy_integer(&bottom, y, 1);
    scale_integer(shift > 0 ? &top : &bottom, 2, abs(shift));
    divide_integers(&quotient, &top, &bottom);
    if (quotient.size != 2)
        return quotient.size ? NAN : 0;
    /* The lowest bit stands for any remainder, so the one rounding of the sum below is right. */
    const uint32_t low = quotient.limbs[0] | (top.size != 0);
    return x->sign * ldexp(ldexp(quotient.limbs[1], 32) + low, -shift);
}

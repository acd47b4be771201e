/* level_recursion.py in C, step for step. That file explains the method, and stands in where this is not built. */

#define PY_SSIZE_T_CLEAN
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define LARGEST_PRICE 1e150

typedef struct {
    double price;
    double jump;  /* level gained at this price */
    double ramp;  /* level gained between this price and the next knot's */
    double share; /* of the piece that made the jump, what is still undecided */
    double *fill; /* of that piece */
} Knot;

typedef struct {
    Knot *first, *end;
} Curve;

static double clip(double value, double low, double high) { return value < low ? low : value > high ? high : value; }

static Knot *insert_knot(Curve *curve, double price, int before_equals) {
    Knot *at = curve->first;
    for (Py_ssize_t count = curve->end - at; count > 0;) {
        Py_ssize_t half = count / 2;
        int passed = before_equals ? at[half].price < price : at[half].price <= price;
        at = passed ? at + half + 1 : at;
        count = passed ? count - half - 1 : half;
    }
    double ramp = 0;
    if (at > curve->first && at < curve->end && at[-1].ramp > 0) {
        ramp = at[-1].ramp * (at->price - price) / (at->price - at[-1].price);
        at[-1].ramp -= ramp;
    }
    memmove(at + 1, at, (size_t)(curve->end++ - at) * sizeof(Knot));
    *at = (Knot){price, 0, ramp, 0, NULL};
    return at;
}

static void add_piece(Curve *curve, double start, double stop, double length, double *fill, int wins_ties) {
    if (stop <= start) {
        Knot *knot = insert_knot(curve, start, wins_ties);
        knot->jump = length, knot->share = 1, knot->fill = fill;
        return;
    }
    Knot *from = insert_knot(curve, start, 0), *to = insert_knot(curve, stop, 1);
    for (double slope = length / (stop - start); from < to; from++)
        from->ramp += slope * (from[1].price - from->price);
}

static double take_cheapest(Curve *curve, double amount) {
    double price = -INFINITY;
    for (Knot *knot = curve->first; knot < curve->end; curve->first = ++knot) {
        price = knot->price;
        if (amount < knot->jump) {
            double taken = knot->share * amount / knot->jump;
            *knot->fill += taken, knot->share -= taken, knot->jump -= amount;
            return price;
        }
        if (knot->fill) *knot->fill += knot->share;
        amount -= knot->jump;
        if (amount < knot->ramp) {
            price += (knot[1].price - price) * amount / knot->ramp;
            if (price >= knot[1].price) {
                curve->first++;
                return knot[1].price;
            }
            *knot = (Knot){price, 0, knot->ramp - amount, 0, NULL};
            return price;
        }
        amount -= knot->ramp;
    }
    return price;
}

static double drop_dearest(Curve *curve, double amount) {
    double price = INFINITY;
    for (; curve->end > curve->first; curve->end--) {
        Knot *knot = curve->end - 1;
        price = knot->price;
        if (amount < knot->jump) {
            knot->share *= 1 - amount / knot->jump, knot->jump -= amount;
            return price;
        }
        amount -= knot->jump;
        if (knot == curve->first) continue;
        if (amount < knot[-1].ramp) {
            price -= (price - knot[-1].price) * amount / knot[-1].ramp;
            knot[-1].ramp -= amount;
            if (price <= knot[-1].price) {
                knot[-1].ramp = 0, curve->end--;
                return knot[-1].price;
            }
            *knot = (Knot){price, 0, 0, 0, NULL};
            return price;
        }
        amount -= knot[-1].ramp;
        knot[-1].ramp = 0;
    }
    return price;
}

static void leak(Curve *curve, double keep) {
    double growth = 1 / keep;
    for (Knot *knot = curve->first; knot < curve->end; knot++) {
        knot->price = clip(knot->price * growth, -LARGEST_PRICE, LARGEST_PRICE);
        knot->jump *= keep, knot->ramp *= keep;
    }
    for (Knot *knot = curve->first; knot + 1 < curve->end; knot++)
        if (knot->price == knot[1].price) knot->ramp = 0;
}

enum { START, STOP, LENGTH, BASE, FLOOR, CEILING, INITIAL, KEEP, END_VALUE, FILL, ARRAYS };

static void fill_store(double *const *in, Py_ssize_t store, Py_ssize_t stores, Py_ssize_t periods, Py_ssize_t kinds,
                       Knot *knots, double *cheapest, double *dearest) {
    Curve curve = {knots, knots};
    double keep = in[KEEP][store], low = in[INITIAL][store], high = low;
    for (Py_ssize_t t = 0; t < periods; t++) {
        Py_ssize_t cell = store * periods + t;
        if (keep < 1) leak(&curve, keep);
        low = keep * low + in[BASE][cell], high = keep * high + in[BASE][cell];
        for (Py_ssize_t kind = kinds - 1; kind >= 0; kind--) {
            Py_ssize_t piece = kind * stores * periods + cell;
            if (in[LENGTH][piece] > 0) {
                add_piece(&curve, in[START][piece], in[STOP][piece], in[LENGTH][piece], in[FILL] + piece,
                          kind < kinds - 1);
                high += in[LENGTH][piece];
            }
        }
        cheapest[t] = -INFINITY, dearest[t] = INFINITY;
        if (low < in[FLOOR][cell]) {
            cheapest[t] = take_cheapest(&curve, in[FLOOR][cell] - low);
            low = fmin(in[FLOOR][cell], high);
        }
        if (high > in[CEILING][cell]) {
            dearest[t] = fmax(drop_dearest(&curve, high - in[CEILING][cell]), cheapest[t]);
            high = fmax(in[CEILING][cell], low);
        }
    }
    double price = in[END_VALUE][store];
    const double *losing_ties = in[FILL] + (kinds - 1) * stores * periods;
    for (Knot *knot = curve.first; knot < curve.end && knot->price <= price; knot++)
        if (knot->fill && (knot->price < price || knot->fill < losing_ties)) *knot->fill += knot->share;
    for (Py_ssize_t t = periods - 1; t >= 0; t--, price *= keep) {
        price = clip(price, cheapest[t], dearest[t]);
        for (Py_ssize_t kind = 0; kind < kinds; kind++) {
            Py_ssize_t piece = (kind * stores + store) * periods + t;
            double start = in[START][piece], stop = in[STOP][piece];
            if (stop > start) in[FILL][piece] = clip((price - start) / (stop - start), 0, 1);
        }
    }
}

static PyObject *fill_pieces(PyObject *module, PyObject *arguments) {
    Py_buffer b[ARRAYS];
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*y*y*y*y*y*w*", b, b + 1, b + 2, b + 3, b + 4, b + 5, b + 6, b + 7, b + 8,
                          b + 9))
        return NULL;
    Py_ssize_t stores = b[KEEP].len / (Py_ssize_t)sizeof(double);
    Py_ssize_t periods = stores ? b[BASE].len / b[KEEP].len : 0, kinds = periods ? b[FILL].len / b[BASE].len : 0;
    double *in[ARRAYS];
    int shaped = 1;
    for (int n = 0; n < ARRAYS; n++) {
        Py_ssize_t each = n <= LENGTH || n == FILL ? kinds * periods : n <= CEILING ? periods : 1;
        shaped &= b[n].len == each * stores * (Py_ssize_t)sizeof(double);
        in[n] = b[n].buf;
    }
    Knot *knots = malloc((size_t)(2 * kinds * periods + 1) * sizeof(Knot));
    double *prices = malloc((size_t)(2 * periods + 1) * sizeof(double));
    if (!shaped)
        PyErr_SetString(PyExc_ValueError, "the arrays do not have matching sizes");
    else if (!knots || !prices)
        PyErr_NoMemory();
    else
        for (Py_ssize_t store = 0; store < stores && kinds; store++)
            fill_store(in, store, stores, periods, kinds, knots, prices, prices + periods);
    free(knots), free(prices);
    for (int n = 0; n < ARRAYS; n++) PyBuffer_Release(b + n);
    return PyErr_Occurred() ? NULL : Py_BuildValue("");
}

static PyMethodDef methods[] = {{"fill_pieces", fill_pieces, METH_VARARGS, NULL}, {NULL, NULL, 0, NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_level_recursion", NULL, 0, methods};

PyMODINIT_FUNC PyInit__level_recursion(void) { return PyModule_Create(&definition); }

/* What the binding and the loops share. kernels/twins states each formula in NumPy. */
#ifndef CDOPRICE_KERNELS_H
#define CDOPRICE_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define LANES 8     /* factor nodes in a panel, the last axis of most arrays */
#define MAX_ARGS 14
#define MAX_RANK 4

#if defined(__x86_64__)
#define HAVE_X86 1
#endif

/* One argument of a kernel: a contiguous array, or a number. */
typedef struct {
    double *d;
    int32_t *i;
    ptrdiff_t shape[MAX_RANK];
    double number;
} Arg;

/* Returns 0, or -1 when memory runs out. */
typedef int (*Kernel)(const Arg *);

/* Each kernel and its arguments. `d` and `i` are double and int32 arrays that are read, `D` and
 * `I` are written, `x` is a number. The letters that follow name the axes: the binding checks that
 * axes with one letter have one length, and that a digit is the length itself. Indices held in
 * the arrays are the caller's to get right. */
#define KERNELS(X)                                                                 \
    X(normal_cdf, "dn Dn")                                                         \
    X(normal_quantile, "dn Dn")                                                    \
    X(spline, "d3k dn D2n")                                                        \
    X(conditional, "x dt4 ddn dn ip dp dp8 x Dpn8")                                \
    X(plan, "x dt4 ddn dn ir dr d3k in dn dr d4 Dr Dr Ir")                         \
    X(trapezoid, "dr dr ir ic Ig Ip Dp8 Dp8")                                      \
    X(panel_sums, "dpk8 dp8 Dpk")                                                  \
    X(moments, "dpn8 dn6 Dp38")                                                    \
    X(corrected, "dp38 dk x x Dpk8")                                               \
    X(recursion, "dpn8 in im it dt ics Dps8")                                      \
    X(adjoint, "dpn8 im it dt ics du dks dwpn8 ip Ddwkn")                          \
    X(panjer, "dps8 iy Dps8")

#define AS_FIELD(name, signature) Kernel name;
typedef struct {
    void (*prepare)(void);
    KERNELS(AS_FIELD)
} KernelSet;

extern const KernelSet kernels_baseline;
#ifdef HAVE_X86
extern const KernelSet kernels_avx2, kernels_avx512;
#endif

#endif

/* What the binding and the loops share. kernels/twins states each formula in NumPy. */
#ifndef CDOPRICE_KERNELS_H
#define CDOPRICE_KERNELS_H

#include <stddef.h>
#include <stdint.h>

#define LANES 8 /* factor nodes in a panel, the last axis of most arrays */
#define MAX_ARGS 20
#define MAX_RANK 4

#if defined(__x86_64__)
#define HAVE_X86 1
#endif

/* The kinds of argument: contiguous arrays that are read, arrays that are written, and numbers. */
typedef struct { const double *at; ptrdiff_t shape[MAX_RANK]; } Floats;
typedef struct { const int32_t *at; ptrdiff_t shape[MAX_RANK]; } Ints;
typedef struct { double *at; ptrdiff_t shape[MAX_RANK]; } FloatsOut;
typedef struct { int32_t *at; ptrdiff_t shape[MAX_RANK]; } IntsOut;
typedef double Number;

/* Each kernel's arguments, in order: kind, name and axes. The binding checks that axes with one
 * letter have one length, and that a digit is the length itself. Indices held in the arrays are
 * the caller's to get right. K is the kernel's name, for the macro A. */
#define ELEMENTWISE_ARGS(A, K) A(K, Floats, x, "n") A(K, FloatsOut, out, "n")
#define SPLINE_ARGS(A, K) A(K, Floats, knots, "3k") A(K, Floats, z, "n") A(K, FloatsOut, out, "2n")
#define LOCATION_ARGS(A, K)                                                             \
    A(K, Number, link, "") A(K, Floats, table, "t4") A(K, Floats, level, "dn")          \
    A(K, Floats, slope, "n") A(K, Ints, date, "p") A(K, Floats, scale, "p")
#define CONDITIONAL_ARGS(A, K)                                                          \
    LOCATION_ARGS(A, K) A(K, Floats, x, "p8") A(K, Number, density, "")                 \
    A(K, FloatsOut, out, "pn8")
#define GROUPED_CONDITIONAL_ARGS(A, K)                                                  \
    A(K, Floats, level, "dn") A(K, Floats, slope, "n") A(K, Ints, group, "n")           \
    A(K, Ints, date, "p") A(K, Floats, scale, "p8") A(K, Floats, x, "pg8")              \
    A(K, Number, density, "") A(K, FloatsOut, out, "pn8")
#define PLAN_ARGS(A, K)                                                                 \
    LOCATION_ARGS(A, K) A(K, Floats, law, "3k") A(K, Ints, count, "n")                  \
    A(K, Floats, loss, "n") A(K, Floats, error, "p") A(K, Number, top_strike, "")       \
    A(K, Number, steepness, "") A(K, Number, largest_loss, "")                          \
    A(K, Number, recovery_variance, "") A(K, FloatsOut, start, "p")                     \
    A(K, FloatsOut, step, "p") A(K, IntsOut, panels, "p")
#define TRAPEZOID_ARGS(A, K)                                                            \
    A(K, Floats, start, "r") A(K, Floats, step, "r") A(K, Ints, panels, "r")            \
    A(K, Ints, probes, "c") A(K, IntsOut, firsts, "g") A(K, IntsOut, rows, "p")         \
    A(K, FloatsOut, z, "p8") A(K, FloatsOut, weights, "p8")
#define PANEL_SUMS_ARGS(A, K)                                                           \
    A(K, Floats, values, "pk8") A(K, Floats, weights, "p8") A(K, FloatsOut, out, "pk")
#define MOMENTS_ARGS(A, K)                                                              \
    A(K, Floats, p, "pn8") A(K, Floats, coefficients, "n6") A(K, FloatsOut, out, "p38")
#define POOLED_MOMENTS_ARGS(A, K)                                                       \
    A(K, Floats, level, "dn") A(K, Number, slope, "") A(K, Ints, date, "p")             \
    A(K, Floats, scale, "p") A(K, Floats, x, "p8") A(K, Floats, coefficients, "n6")     \
    A(K, FloatsOut, out, "p38")
#define NEXT_TERMS_ARGS(A, K)                                                           \
    A(K, Floats, sums, "p38") A(K, Floats, strikes, "k") A(K, Number, threshold, "")    \
    A(K, Number, cumulants, "") A(K, Number, loss, "") A(K, Number, unevenness, "")     \
    A(K, Floats, ripple, "k") A(K, FloatsOut, out, "pk8")
#define POWER_SUMS_ARGS(A, K)                                                           \
    A(K, Floats, p, "pn8") A(K, Floats, coefficients, "n66") A(K, FloatsOut, out, "p68")
#define POWER_SLOPES_ARGS(A, K)                                                         \
    A(K, Floats, p, "pn8") A(K, Floats, coefficients, "n66") A(K, Floats, by_sum, "pk68") \
    A(K, Floats, mixes, "wpn8") A(K, Ints, date, "p") A(K, FloatsOut, out, "dwkn")
#define LOAN_CUMULANTS_ARGS(A, K)                                                       \
    A(K, Ints, first, "f") A(K, Floats, loading, "n") A(K, Floats, threshold, "ls")     \
    A(K, Floats, amount, "ls") A(K, Floats, balance, "ns") A(K, Floats, z, "g")         \
    A(K, Floats, scale, "g") A(K, FloatsOut, out, "s23g")
#define SECTOR_SUMS_ARGS(A, K)                                                          \
    A(K, Floats, table, "swgc") A(K, Floats, place, "ps") A(K, Floats, scale_place, "p") \
    A(K, FloatsOut, out, "pc")
#define DRAW_DEFAULTS_ARGS(A, K)                                                        \
    A(K, Ints, sector, "n") A(K, Floats, loading, "n") A(K, Floats, threshold, "n")     \
    A(K, Floats, z, "ps") A(K, Floats, scale, "p") A(K, Ints, streams, "p2")            \
    A(K, IntsOut, point, "d") A(K, IntsOut, borrower, "d") A(K, FloatsOut, uniform, "d") \
    A(K, IntsOut, count, "1")
#define DEFAULT_EFFECTS_ARGS(A, K)                                                      \
    A(K, Ints, point, "d") A(K, Ints, borrower, "d") A(K, Floats, time, "d")            \
    A(K, Ints, first, "f") A(K, Floats, terms, "l4") A(K, Ints, repaid_by, "l")         \
    A(K, Number, held_until, "") A(K, Floats, ends, "s") A(K, FloatsOut, out, "p3s")
#define CONTROLLED_GAPS_ARGS(A, K)                                                      \
    A(K, Floats, sums, "p2c") A(K, Floats, cumulants, "pq38") A(K, Floats, strikes, "k") \
    A(K, Floats, call_weights, "kc") A(K, Floats, weights, "p") A(K, Number, order, "") \
    A(K, FloatsOut, out, "4kc")
#define CORRECTED_ARGS(A, K)                                                            \
    A(K, Floats, sums, "p38") A(K, Floats, strikes, "k") A(K, Number, unit, "")         \
    A(K, Number, threshold, "") A(K, FloatsOut, out, "pk8")
#define MOVES_ARGS(A, K)                                                                \
    A(K, Ints, first, "m") A(K, Ints, shift, "t") A(K, Floats, weight, "t")             \
    A(K, Ints, maps, "cs")
#define RECURSION_ARGS(A, K)                                                            \
    A(K, Floats, p, "pn8") A(K, Ints, counts, "n") MOVES_ARGS(A, K)                     \
    A(K, FloatsOut, out, "ps8")
#define ADJOINT_ARGS(A, K)                                                              \
    A(K, Floats, p, "pn8") MOVES_ARGS(A, K) A(K, Floats, probe, "u")                    \
    A(K, Floats, payoffs, "ks") A(K, Floats, mixes, "wpn8") A(K, Ints, date, "p")       \
    A(K, FloatsOut, out, "dwkn")
#define PANJER_ARGS(A, K)                                                               \
    A(K, Floats, exponent, "ps8") A(K, Ints, jumps, "y") A(K, FloatsOut, out, "ps8")
#define HIPP_EXPONENT_ARGS(A, K)                                                        \
    A(K, Floats, p, "pn8") A(K, Ints, counts, "n") A(K, Ints, groups, "e")              \
    A(K, Ints, lowest, "g") A(K, Ints, taps, "g") A(K, Floats, laws, "gjw")             \
    A(K, Floats, binomials, "kj") A(K, FloatsOut, out, "ps8")
#define DIVERGED_ARGS(A, K)                                                             \
    A(K, Floats, p, "pn8") A(K, Floats, puts, "pk8") A(K, Floats, strikes, "k")         \
    A(K, Floats, raw_moments, "2n") A(K, Number, worst, "") A(K, Floats, margins, "k")  \
    A(K, FloatsOut, out, "p8")
#define BUCKET_PUTS_ARGS(A, K)                                                          \
    A(K, Floats, p, "pn8") A(K, Ints, counts, "n") A(K, Floats, loss, "n")              \
    A(K, Floats, strikes, "k") A(K, Number, step, "") A(K, Number, buckets, "")         \
    A(K, FloatsOut, out, "pk8")
#define TRANSFORMS_ARGS(A, K)                                                           \
    A(K, Floats, p, "pn8") A(K, Ints, counts, "n") A(K, Floats, transforms, "nh2")      \
    A(K, FloatsOut, product, "p2h8")
#define SADDLE_POINTS_ARGS(A, K)                                                        \
    A(K, Floats, p, "pn8") A(K, Floats, counts, "n") A(K, Floats, loss, "n")            \
    A(K, Floats, strikes, "k") A(K, FloatsOut, out, "4pk8")
#define TREE_ARGS(A, K)                                                                 \
    A(K, Ints, groups, "g") A(K, Ints, slots, "g") A(K, Ints, levels, "l")              \
    A(K, Number, split, "") A(K, Ints, parent, "t") A(K, Ints, slot, "t")               \
    A(K, Floats, loss, "t") A(K, Ints, cuts, "ka") A(K, Floats, strikes, "k")
#define HALVES_ARGS(A, K)                                                               \
    A(K, Floats, p, "pn8") A(K, Ints, counts, "n") TREE_ARGS(A, K)                      \
    A(K, FloatsOut, out, "pk8")
#define HALVES_ADJOINT_ARGS(A, K)                                                       \
    A(K, Floats, p, "pn8") TREE_ARGS(A, K) A(K, Floats, mixes, "wpn8")                  \
    A(K, Ints, date, "p") A(K, FloatsOut, out, "dwkn")
#define SPREAD_ARGS(A, K)                                                               \
    A(K, Floats, chance, "pno8") A(K, Floats, place, "pno8") A(K, Number, cubic, "")
#define OUTCOMES_ARGS(A, K) SPREAD_ARGS(A, K) A(K, Ints, counts, "n") A(K, FloatsOut, out, "ps8")
#define OUTCOME_VALUES_ARGS(A, K)                                                       \
    SPREAD_ARGS(A, K) A(K, Floats, probes, "pnq8") A(K, Floats, payoffs, "ks")          \
    A(K, FloatsOut, out, "pkm8")
#define COUNT_PUTS_ARGS(A, K)                                                           \
    A(K, Floats, p, "pn8") A(K, Floats, amount, "pn8") A(K, Ints, counts, "n")          \
    A(K, Floats, strikes, "k") A(K, FloatsOut, out, "pm8")
#define PATH_NORMALS_ARGS(A, K)                                                         \
    A(K, Number, seed, "") A(K, Number, first, "") A(K, FloatsOut, out, "fp")
#define LOAN_PATHS_ARGS(A, K)                                                           \
    A(K, Number, seed, "") A(K, Number, first, "") A(K, Floats, factors, "sp")          \
    A(K, Floats, scale, "p") A(K, Ints, sector, "n") A(K, Floats, latent, "n3")         \
    A(K, Floats, table, "t4") A(K, Floats, starts, "j") A(K, Floats, rates, "nj")       \
    A(K, Ints, first_loan, "e") A(K, Floats, loans, "l4") A(K, Ints, live_dates, "l")   \
    A(K, Number, held_until, "") A(K, Floats, times, "d") A(K, Floats, schedule, "2d")  \
    A(K, Floats, points, "k") A(K, Number, trigger, "") A(K, Number, clean_up, "")      \
    A(K, FloatsOut, out, "2dmb")
#define SURVIVAL_ARGS(A, K)                                                             \
    A(K, Floats, known, "nc") A(K, Floats, unknown, "nc") A(K, Floats, x, "n")          \
    A(K, Ints, piece, "s") A(K, Floats, steps, "s5") A(K, FloatsOut, out, "4n")

#define KERNELS(X)                         \
    X(normal_cdf, ELEMENTWISE_ARGS)        \
    X(normal_quantile, ELEMENTWISE_ARGS)   \
    X(spline, SPLINE_ARGS)                 \
    X(conditional, CONDITIONAL_ARGS)       \
    X(grouped_conditional, GROUPED_CONDITIONAL_ARGS) \
    X(plan, PLAN_ARGS)                     \
    X(trapezoid, TRAPEZOID_ARGS)           \
    X(panel_sums, PANEL_SUMS_ARGS)         \
    X(moments, MOMENTS_ARGS)               \
    X(pooled_moments, POOLED_MOMENTS_ARGS) \
    X(next_terms, NEXT_TERMS_ARGS)         \
    X(power_sums, POWER_SUMS_ARGS)         \
    X(power_slopes, POWER_SLOPES_ARGS)     \
    X(corrected, CORRECTED_ARGS)           \
    X(loan_cumulants, LOAN_CUMULANTS_ARGS) \
    X(sector_sums, SECTOR_SUMS_ARGS)       \
    X(draw_defaults, DRAW_DEFAULTS_ARGS)   \
    X(default_effects, DEFAULT_EFFECTS_ARGS) \
    X(controlled_gaps, CONTROLLED_GAPS_ARGS) \
    X(recursion, RECURSION_ARGS)           \
    X(adjoint, ADJOINT_ARGS)               \
    X(halves, HALVES_ARGS)                 \
    X(halves_adjoint, HALVES_ADJOINT_ARGS) \
    X(count_puts, COUNT_PUTS_ARGS)         \
    X(outcomes, OUTCOMES_ARGS)             \
    X(outcome_values, OUTCOME_VALUES_ARGS) \
    X(path_normals, PATH_NORMALS_ARGS)     \
    X(loan_paths, LOAN_PATHS_ARGS)         \
    X(survival_legs, SURVIVAL_ARGS)        \
    X(hipp_exponent, HIPP_EXPONENT_ARGS)   \
    X(diverged, DIVERGED_ARGS)             \
    X(bucket_puts, BUCKET_PUTS_ARGS)       \
    X(multiply_transforms, TRANSFORMS_ARGS) \
    X(saddle_points, SADDLE_POINTS_ARGS)   \
    X(panjer, PANJER_ARGS)

/* A kernel `name` takes a `name_args`, and returns 0, or -1 when memory runs out. */
#define AS_MEMBER(kernel, kind, name, axes) kind name;
#define AS_STRUCT(name, ARGS) typedef struct { ARGS(AS_MEMBER, name) } name##_args;
KERNELS(AS_STRUCT)

#define AS_FIELD(name, ARGS) int (*name)(const name##_args *);
typedef struct {
    void (*prepare)(void);
    KERNELS(AS_FIELD)
} KernelSet;

extern const KernelSet kernels_baseline;
#ifdef HAVE_X86
extern const KernelSet kernels_avx2, kernels_avx512;
#endif

#endif

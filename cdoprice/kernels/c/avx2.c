/* The loops for processors with AVX2 and FMA. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#ifdef HAVE_X86
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#else
#pragma GCC target("avx2,fma")
#endif

#define WIDTH 4
#define ANY(mask) (_mm256_movemask_pd((__m256d)(mask)) != 0)
#define MIN(a, b) _mm256_min_pd(a, b)
#define MAX(a, b) _mm256_max_pd(a, b)
#define KERNEL_SET kernels_avx2
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif

/* The loops for processors with AVX-512. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#ifdef HAVE_X86
#include <immintrin.h>

#ifdef __clang__
#pragma clang attribute push(__attribute__((target("avx512f,avx512dq,fma"))), apply_to = function)
#else
#pragma GCC target("avx512f,avx512dq,fma")
#endif

#define WIDTH 8
#define ANY(mask) (_mm512_movepi64_mask((__m512i)(mask)) != 0)
#define MIN(a, b) _mm512_min_pd(a, b)
#define MAX(a, b) _mm512_max_pd(a, b)
#define KERNEL_SET kernels_avx512
#include "loops.h"

#ifdef __clang__
#pragma clang attribute pop
#endif
#endif

/* The loops for any processor: two doubles a vector, as in SSE2 and NEON. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "kernels.h"

#define WIDTH 2
#define ANY(mask) (((mask)[0] | (mask)[1]) != 0)
#define KERNEL_SET kernels_baseline
#include "loops.h"

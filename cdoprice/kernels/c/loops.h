/* Every loop, compiled once for each instruction set. The including file gives WIDTH. */
#include "vector.h"

#include "factor.h"
#include "grid.h"
#include "lattice.h"
#include "moments.h"
#include "stein.h"
#include "survival.h"

#include "loan_moments.h"
#include "loan_defaults.h"

#include "adjoint.h"
#include "buckets.h"
#include "halves.h"
#include "hipp.h"
#include "loan_paths.h"
#include "outcomes.h"
#include "counts.h"
#include "transforms.h"

#define AS_ENTRY(name, ARGS) name,
const KernelSet KERNEL_SET = {prepare, KERNELS(AS_ENTRY)};

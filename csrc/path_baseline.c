/* The portable path: plain C99, with vectors of one lane.
 *
 * It also documents the operations that every path gives to kernels/. */
#include <math.h>
#include <string.h>

#include "paths.h"

#define PATH_TABLE pyde_baseline
#define PATH_NAME "baseline"
#define LANES 1

typedef double vec;
typedef int vmask;
typedef uint64_t vbits;

static inline vec vset(double a) { return a; }
static inline vec vload(const double *p) { return *p; }
/* The first `count` lanes, from 1 to LANES, without reading the others. */
static inline vec vload_first(const double *p, size_t count) { return (void)count, *p; }
static inline void vstore(double *p, vec a) { *p = a; }
static inline vec vadd(vec a, vec b) { return a + b; }
static inline vec vsub(vec a, vec b) { return a - b; }
static inline vec vmul(vec a, vec b) { return a * b; }
static inline vec vdiv(vec a, vec b) { return a / b; }
static inline vec vfma(vec a, vec b, vec c) { return a * b + c; }
static inline vec vfms(vec a, vec b, vec c) { return a * b - c; }
static inline vec vfnma(vec a, vec b, vec c) { return c - a * b; }
static inline vec vsqrt(vec a) { return sqrt(a); }
static inline vec vabs(vec a) { return fabs(a); }

/* Both return b when either is NaN. */
static inline vec vmax(vec a, vec b) { return a > b ? a : b; }
static inline vec vmin(vec a, vec b) { return a < b ? a : b; }

/* To the nearest integer. Adding 2^52 leaves no fraction, and costs less than a call to libm. */
static inline vec vround(vec a)
{
    const double big = copysign(0x1p52, a);
    return fabs(a) < 0x1p52 ? (a + big) - big : a;
}
static inline vec vtrunc(vec a) { return trunc(a); }

static inline vmask vless(vec a, vec b) { return a < b; }
static inline vmask vequal(vec a, vec b) { return a == b; }
static inline vmask vload_mask(const int16_t *p) { return *p; }
static inline vec vselect(vmask m, vec yes, vec no) { return m ? yes : no; }

/* Across the lanes. */
static inline double vsum(vec a) { return a; }

static inline vbits bset(uint64_t a) { return a; }
static inline vbits bload(const void *p) { vbits a; memcpy(&a, p, sizeof a); return a; }
static inline void bstore(void *p, vbits a) { memcpy(p, &a, sizeof a); }
static inline vbits badd(vbits a, vbits b) { return a + b; }
static inline vbits bsub(vbits a, vbits b) { return a - b; }
/* The 64-bit product of the low halves. */
static inline vbits bmul32(vbits a, vbits b) { return (uint64_t)(uint32_t)a * (uint32_t)b; }
static inline vbits band(vbits a, vbits b) { return a & b; }
static inline vbits bxor(vbits a, vbits b) { return a ^ b; }
static inline vbits bor(vbits a, vbits b) { return a | b; }
#define bleft(a, count) ((a) << (count))
#define bright(a, count) ((a) >> (count))
static inline vbits as_bits(vec a) { return bload(&a); }
static inline vec as_vec(vbits a) { vec b; bstore(&b, a); return b; }

#include "kernels/table.h"

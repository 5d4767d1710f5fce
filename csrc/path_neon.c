/* The NEON path, for 64-bit ARM. path_baseline.c documents the operations. */
#include "paths.h"

#ifdef PYDE_HAS_NEON
#include <arm_neon.h>
#include <string.h>

#define PATH_TABLE pyde_neon
#define PATH_NAME "neon"
#define LANES 2

typedef float64x2_t vec;
typedef uint64x2_t vmask;
typedef uint64x2_t vbits;

static inline vec vset(double a) { return vdupq_n_f64(a); }
static inline vec vload(const double *p) { return vld1q_f64(p); }
static inline vec vload_first(const double *p, size_t count)
{
    return count > 1 ? vload(p) : vset(*p);
}
static inline void vstore(double *p, vec a) { vst1q_f64(p, a); }
static inline vec vadd(vec a, vec b) { return vaddq_f64(a, b); }
static inline vec vsub(vec a, vec b) { return vsubq_f64(a, b); }
static inline vec vmul(vec a, vec b) { return vmulq_f64(a, b); }
static inline vec vdiv(vec a, vec b) { return vdivq_f64(a, b); }
static inline vec vfma(vec a, vec b, vec c) { return vfmaq_f64(c, a, b); }
static inline vec vfms(vec a, vec b, vec c) { return vfmaq_f64(vnegq_f64(c), a, b); }
static inline vec vfnma(vec a, vec b, vec c) { return vfmsq_f64(c, a, b); }
static inline vec vsqrt(vec a) { return vsqrtq_f64(a); }
static inline vec vabs(vec a) { return vabsq_f64(a); }
static inline vec vmax(vec a, vec b) { return vbslq_f64(vcgtq_f64(a, b), a, b); }
static inline vec vmin(vec a, vec b) { return vbslq_f64(vcltq_f64(a, b), a, b); }
static inline vec vround(vec a) { return vrndnq_f64(a); }
static inline vec vtrunc(vec a) { return vrndq_f64(a); }

static inline vmask vless(vec a, vec b) { return vcltq_f64(a, b); }
static inline vmask vequal(vec a, vec b) { return vceqq_f64(a, b); }
static inline vmask vload_mask(const int16_t *p)
{
    return vreinterpretq_u64_s64(vcombine_s64(vdup_n_s64(p[0]), vdup_n_s64(p[1])));
}
static inline vec vselect(vmask m, vec yes, vec no) { return vbslq_f64(m, yes, no); }

static inline double vsum(vec a) { return vaddvq_f64(a); }

static inline vbits bset(uint64_t a) { return vdupq_n_u64(a); }
static inline vbits bload(const void *p) { return vreinterpretq_u64_u8(vld1q_u8(p)); }
static inline void bstore(void *p, vbits a) { vst1q_u8(p, vreinterpretq_u8_u64(a)); }
static inline vbits badd(vbits a, vbits b) { return vaddq_u64(a, b); }
static inline vbits bsub(vbits a, vbits b) { return vsubq_u64(a, b); }
static inline vbits bmul32(vbits a, vbits b) { return vmull_u32(vmovn_u64(a), vmovn_u64(b)); }
static inline vbits band(vbits a, vbits b) { return vandq_u64(a, b); }
static inline vbits bxor(vbits a, vbits b) { return veorq_u64(a, b); }
static inline vbits bor(vbits a, vbits b) { return vorrq_u64(a, b); }
#define bleft vshlq_n_u64
#define bright vshrq_n_u64
static inline vbits as_bits(vec a) { return vreinterpretq_u64_f64(a); }
static inline vec as_vec(vbits a) { return vreinterpretq_f64_u64(a); }

#include "kernels/table.h"
#endif

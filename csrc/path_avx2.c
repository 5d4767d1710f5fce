/* The AVX2 + FMA path. path_baseline.c documents the operations. */
#include "paths.h"

#ifdef PYDE_HAS_AVX2
#include <immintrin.h>
#include <string.h>

/* Only this file may use the instructions, so it asks for them itself, not the build. */
#if defined(__clang__)
#pragma clang attribute push(__attribute__((target("avx2,fma"))), apply_to = function)
#elif defined(__GNUC__)
#pragma GCC target("avx2,fma")
#endif

#define PATH_TABLE pyde_avx2
#define PATH_NAME "avx2"
#define LANES 4

typedef __m256d vec;
typedef __m256d vmask;
typedef __m256i vbits;

static inline vec vset(double a) { return _mm256_set1_pd(a); }
static inline vec vload(const double *p) { return _mm256_loadu_pd(p); }
static inline vec vload_first(const double *p, size_t count)
{
    const __m256i lanes = _mm256_set_epi64x(3, 2, 1, 0);
    return _mm256_maskload_pd(p, _mm256_cmpgt_epi64(_mm256_set1_epi64x((long long)count), lanes));
}
static inline void vstore(double *p, vec a) { _mm256_storeu_pd(p, a); }
static inline vec vadd(vec a, vec b) { return _mm256_add_pd(a, b); }
static inline vec vsub(vec a, vec b) { return _mm256_sub_pd(a, b); }
static inline vec vmul(vec a, vec b) { return _mm256_mul_pd(a, b); }
static inline vec vdiv(vec a, vec b) { return _mm256_div_pd(a, b); }
static inline vec vfma(vec a, vec b, vec c) { return _mm256_fmadd_pd(a, b, c); }
static inline vec vfms(vec a, vec b, vec c) { return _mm256_fmsub_pd(a, b, c); }
static inline vec vfnma(vec a, vec b, vec c) { return _mm256_fnmadd_pd(a, b, c); }
static inline vec vsqrt(vec a) { return _mm256_sqrt_pd(a); }
static inline vec vabs(vec a) { return _mm256_andnot_pd(vset(-0.0), a); }
static inline vec vmax(vec a, vec b) { return _mm256_max_pd(a, b); }
static inline vec vmin(vec a, vec b) { return _mm256_min_pd(a, b); }
static inline vec vround(vec a)
{
    return _mm256_round_pd(a, _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC);
}
static inline vec vtrunc(vec a)
{
    return _mm256_round_pd(a, _MM_FROUND_TO_ZERO | _MM_FROUND_NO_EXC);
}

static inline vmask vless(vec a, vec b) { return _mm256_cmp_pd(a, b, _CMP_LT_OQ); }
static inline vmask vequal(vec a, vec b) { return _mm256_cmp_pd(a, b, _CMP_EQ_OQ); }
static inline vmask vload_mask(const int16_t *p)
{
    return _mm256_castsi256_pd(_mm256_cvtepi16_epi64(_mm_loadl_epi64((const void *)p)));
}
static inline vec vselect(vmask m, vec yes, vec no) { return _mm256_blendv_pd(no, yes, m); }

static inline double vsum(vec a)
{
    const __m128d pair = _mm_add_pd(_mm256_castpd256_pd128(a), _mm256_extractf128_pd(a, 1));
    return _mm_cvtsd_f64(_mm_add_sd(pair, _mm_unpackhi_pd(pair, pair)));
}

static inline vbits bset(uint64_t a) { return _mm256_set1_epi64x((long long)a); }
static inline vbits bload(const void *p) { return _mm256_loadu_si256(p); }
static inline void bstore(void *p, vbits a) { _mm256_storeu_si256(p, a); }
static inline vbits badd(vbits a, vbits b) { return _mm256_add_epi64(a, b); }
static inline vbits bsub(vbits a, vbits b) { return _mm256_sub_epi64(a, b); }
static inline vbits bmul32(vbits a, vbits b) { return _mm256_mul_epu32(a, b); }
static inline vbits band(vbits a, vbits b) { return _mm256_and_si256(a, b); }
static inline vbits bxor(vbits a, vbits b) { return _mm256_xor_si256(a, b); }
static inline vbits bor(vbits a, vbits b) { return _mm256_or_si256(a, b); }
#define bleft _mm256_slli_epi64
#define bright _mm256_srli_epi64
static inline vbits as_bits(vec a) { return _mm256_castpd_si256(a); }
static inline vec as_vec(vbits a) { return _mm256_castsi256_pd(a); }

#include "kernels/table.h"

#if defined(__clang__)
#pragma clang attribute pop
#endif
#endif

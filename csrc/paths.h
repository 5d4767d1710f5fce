/* Which vector paths this build holds. */
#ifndef PYDE_PATHS_H
#define PYDE_PATHS_H

#include "pyde.h"

extern const pyde_kernels pyde_baseline;

#if (defined(__x86_64__) && defined(__GNUC__)) || (defined(_M_X64) && !defined(_M_ARM64EC))
#define PYDE_HAS_AVX2
extern const pyde_kernels pyde_avx2;
#endif

#if defined(__x86_64__) && defined(__GNUC__)
#define PYDE_HAS_AVX512
extern const pyde_kernels pyde_avx512;
#endif

#if defined(__aarch64__) && defined(__GNUC__)
#define PYDE_HAS_NEON
extern const pyde_kernels pyde_neon;
#endif

#endif

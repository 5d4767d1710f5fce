/* Finds the vector paths that this CPU can run. */
#include "paths.h"

#if defined(PYDE_HAS_AVX2) && defined(_MSC_VER)
#include <intrin.h>

static int runs_avx2(void)
{
    const int fma_osxsave_avx = 1 << 12 | 1 << 27 | 1 << 28;
    int registers[4];
    __cpuid(registers, 1);
    if ((registers[2] & fma_osxsave_avx) != fma_osxsave_avx || (_xgetbv(0) & 6) != 6)
        return 0;
    __cpuidex(registers, 7, 0);
    return registers[1] >> 5 & 1;
}
#elif defined(PYDE_HAS_AVX2)
static int runs_avx2(void)
{
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
}
#endif

#ifdef PYDE_HAS_AVX512
static int runs_avx512(void)
{
    return runs_avx2() && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq")
        && __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl");
}
#endif

const pyde_kernels *pyde_path(size_t index)
{
#ifdef PYDE_HAS_AVX512
    if (runs_avx512() && index-- == 0)
        return &pyde_avx512;
#endif
#ifdef PYDE_HAS_AVX2
    if (runs_avx2() && index-- == 0)
        return &pyde_avx2;
#endif
#ifdef PYDE_HAS_NEON
    if (index-- == 0)
        return &pyde_neon;
#endif
    return index == 0 ? &pyde_baseline : NULL;
}

#define QUOTE(text) #text
#define TEXT(macro) QUOTE(macro)

const char *pyde_compiler(void)
{
#if defined(__clang__)
    return "clang " __clang_version__;
#elif defined(__GNUC__)
    return "gcc " __VERSION__;
#elif defined(_MSC_VER)
    return "MSVC " TEXT(_MSC_FULL_VER);
#else
    return "unknown";
#endif
}

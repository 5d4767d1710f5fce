/* Random numbers: Blackman and Vigna's xoshiro256++, seeded through SplitMix64. */
#ifndef PYDE_RANDOM_H
#define PYDE_RANDOM_H

#include <math.h>
#include <stdint.h>

#define PYDE_STREAMS 4
#define PYDE_PI 3.14159265358979323846

/* One generator for single draws, and four side by side for the kernels' bulk draws. */
typedef struct {
    uint64_t bulk[4][PYDE_STREAMS];
    uint64_t single[4];
} pyde_random;

/* Element `index` of the SplitMix64 sequence that starts at `key`. */
static inline uint64_t pyde_hash(uint64_t key, uint64_t index)
{
    uint64_t z = key + (index + 1) * UINT64_C(0x9e3779b97f4a7c15);
    z = (z ^ (z >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
    z = (z ^ (z >> 27)) * UINT64_C(0x94d049bb133111eb);
    return z ^ (z >> 31);
}

static inline void pyde_seed(pyde_random *random, const uint64_t key[4])
{
    for (int word = 0; word < 4; word++) {
        random->single[word] = pyde_hash(key[word], PYDE_STREAMS);
        for (int stream = 0; stream < PYDE_STREAMS; stream++)
            random->bulk[word][stream] = pyde_hash(key[word], (uint64_t)stream);
    }
}

static inline uint64_t pyde_bits(pyde_random *random)
{
    uint64_t *s = random->single;
    const uint64_t sum = s[0] + s[3], carry = s[1] << 17;
    const uint64_t bits = ((sum << 23) | (sum >> 41)) + s[0];
    s[2] ^= s[0];
    s[3] ^= s[1];
    s[1] ^= s[2];
    s[0] ^= s[3];
    s[2] ^= carry;
    s[3] = (s[3] << 45) | (s[3] >> 19);
    return bits;
}

static inline double pyde_unit(uint64_t bits) { return (double)(int64_t)(bits >> 11) * 0x1p-53; }

/* Uniform on [0, 1). */
static inline double pyde_uniform(pyde_random *random) { return pyde_unit(pyde_bits(random)); }

/* Uniform on 0 .. limit - 1, to within limit / 2^32. */
static inline uint32_t pyde_below(pyde_random *random, uint32_t limit)
{
    return (uint32_t)(((pyde_bits(random) >> 32) * limit) >> 32);
}

/* Standard normal draw number `index` of the stream `key`. Having no state, it gives the same
 * noise to an evaluation whatever batch, thread or process that runs in. */
static inline double pyde_noise(uint64_t key, uint64_t index)
{
    const double u = 1.0 - pyde_unit(pyde_hash(key, 2 * index));
    const double v = pyde_unit(pyde_hash(key, 2 * index + 1));
    return sqrt(-2.0 * log(u)) * cos(2.0 * PYDE_PI * v);
}

#endif

/* Random numbers in bulk. Every path draws the same bits. */

#define ROUND_BYTES (PYDE_STREAMS * sizeof(uint64_t))
#define rotate_left(a, count) bor(bleft(a, count), bright(a, 64 - (count)))

/* Fills `bytes`, rounded up to whole rounds of the four generators. */
INLINE void fill(pyde_random *random, void *out, size_t bytes)
{
    for (int lane = 0; lane < PYDE_STREAMS; lane += LANES) {
        vbits s0 = bload(random->bulk[0] + lane), s1 = bload(random->bulk[1] + lane);
        vbits s2 = bload(random->bulk[2] + lane), s3 = bload(random->bulk[3] + lane);
        for (size_t at = 0; at < bytes; at += ROUND_BYTES) {
            const vbits sum = badd(s0, s3), carry = bleft(s1, 17);
            bstore((char *)out + at + lane * sizeof(uint64_t), badd(rotate_left(sum, 23), s0));
            s2 = bxor(s2, s0);
            s3 = bxor(s3, s1);
            s1 = bxor(s1, s2);
            s0 = bxor(s0, s3);
            s2 = bxor(s2, carry);
            s3 = rotate_left(s3, 45);
        }
        bstore(random->bulk[0] + lane, s0);
        bstore(random->bulk[1] + lane, s1);
        bstore(random->bulk[2] + lane, s2);
        bstore(random->bulk[3] + lane, s3);
    }
}

static void uniform(pyde_random *random, double *out, size_t count)
{
    fill(random, out, count * sizeof *out);
    /* 52 random bits under the exponent of 1 make a number in [1, 2). */
    for (size_t k = 0; k < count; k += LANES)
        vstore(out + k, vsub(as_vec(bor(bright(bload(out + k), 12), bset(UINT64_C(1023) << 52))),
                             vset(1.0)));
}

/* Box and Muller: radius sqrt(-2 log u) and a uniform angle give two normal draws. */
static void normal(pyde_random *random, double *out, size_t count)
{
    enum { PAIRS = 16 };
    double u[2 * PAIRS];
    for (size_t done = 0; done < count; done += 2 * PAIRS) {
        uniform(random, u, 2 * PAIRS);
        for (int k = 0; k < PAIRS; k += BLOCK) {
            vec radius[WAYS], x[WAYS], y[WAYS];
            EACH radius[w] = vsub(vset(1.0), vload(u + k + w * LANES));
            log_positive(radius);
            EACH radius[w] = vsqrt(vmul(radius[w], vset(-2.0)));
            load_block(x, u + PAIRS + k);
            EACH y[w] = vsub(x[w], vset(0.25));
            cos_turns(x);
            cos_turns(y);
            EACH vstore(u + k + w * LANES, vmul(radius[w], x[w]));
            EACH vstore(u + PAIRS + k + w * LANES, vmul(radius[w], y[w]));
        }
        memcpy(out + done, u, (count - done < 2 * PAIRS ? count - done : 2 * PAIRS) * sizeof *u);
    }
}

/* Two 32-bit draws share a 64-bit lane; each is scaled to the range by a multiplication. */
INLINE void below(pyde_random *random, uint32_t *out, size_t count, uint32_t limit)
{
    fill(random, out, count * sizeof *out);
    for (size_t i = 0; i < count; i += 2 * LANES) {
        const vbits pair = bload(out + i), range = bset(limit);
        const vbits low = bright(bmul32(pair, range), 32);
        const vbits high = bright(bmul32(bright(pair, 32), range), 32);
        bstore(out + i, bor(low, bleft(high, 32)));
    }
}

/* Renumbers picks made among the members other than `taken`: pick += (pick >= taken). Numbers
 * are below 2^31, so bit 31 of pick + 2^31 - taken is that comparison, for two at a time. */
INLINE void step_over(uint32_t *picks, const uint32_t *taken, size_t n)
{
    const vbits top = bset(UINT64_C(0x8000000080000000));
    for (size_t i = 0; i < n; i += 2 * LANES) {
        const vbits pick = bload(picks + i);
        const vbits reached = band(bsub(bor(pick, top), bload(taken + i)), top);
        bstore(picks + i, badd(pick, bright(reached, 31)));
    }
}

/* Donor k is drawn among the size - 1 - k members still free, so nothing is ever redrawn. */
static void donors(pyde_random *random, uint32_t *out, size_t pitch, size_t each,
                   const uint32_t *target, size_t n, uint32_t size)
{
    for (size_t k = each; k-- > 0;) {
        below(random, out + k * pitch, n, size - 1 - (uint32_t)k);
        for (size_t later = k + 1; later < each; later++)
            step_over(out + later * pitch, out + k * pitch, n);
    }
    for (size_t k = 0; k < each; k++)
        step_over(out + k * pitch, target, n);
}

static void masks(pyde_random *random, int16_t *out, size_t count, double p)
{
    const int32_t share = (int32_t)(p * 65536.0 + 0.5);
    if (share > 65535) {
        memset(out, 0xff, count * sizeof *out);
        return;
    }
    const int16_t threshold = (int16_t)(share - 32768);
    fill(random, out, count * sizeof *out);
    /* Whole groups, into the slack, become vector instructions with no remainder loop. */
    for (size_t i = 0; i < count; i += 16)
        for (int k = 0; k < 16; k++)
            out[i + k] = (int16_t)-(out[i + k] < threshold);
}

static void row_masks(pyde_random *random, int16_t *out, const double *p, size_t n, size_t dim)
{
    const size_t stride = pyde_stride(dim), size = n * stride;
    fill(random, out, size * sizeof *out);
    for (size_t i = 0; i < n; i++, out += stride) {
        const int32_t share = (int32_t)(p[i] * 65536.0 + 0.5);
        const int16_t most = (int16_t)(share > 0 ? share - 32769 : 0), any = (int16_t)-(share > 0);
        size_t j = 0;
        for (; j + 16 <= stride; j += 16)
            for (int k = 0; k < 16; k++)
                out[j + k] = (int16_t)(-(out[j + k] <= most) & any);
        for (; j < stride; j += 4)
            for (int k = 0; k < 4; k++)
                out[j + k] = (int16_t)(-(out[j + k] <= most) & any);
    }
}

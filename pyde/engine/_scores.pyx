"""Sorts scores without the GIL and without allocating."""

from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from pyde.engine._kernels cimport hash_of


cdef void rank(uint32_t* order, const Score* scores, Py_ssize_t n) noexcept nogil:
    # A bottom-up merge sort between the two halves of `order`.
    cdef uint32_t* runs = order
    cdef uint32_t* merged = order + n
    cdef Py_ssize_t width = 1, start, left, right, middle, end, k
    cdef bint take_right
    for k in range(n):
        runs[k] = <uint32_t>k
    while width < n:
        start = 0
        while start < n:
            left = k = start
            right = middle = min(start + width, n)
            start = end = min(middle + width, n)
            while left < middle and right < end:
                take_right = better(scores[runs[right]], scores[runs[left]])
                merged[k] = runs[right] if take_right else runs[left]
                right += take_right
                left += 1 - take_right
                k += 1
            if left == middle:
                left = right
            while k < end:
                merged[k] = runs[left]
                left += 1
                k += 1
        runs, merged = merged, runs
        width *= 2
    if runs != order:
        memcpy(order, runs, n * sizeof(uint32_t))


cdef void single_out(uint32_t* order, const Score* scores, Py_ssize_t n,
                     Py_ssize_t k) noexcept nogil:
    # Hoare's selection, without branches on the scores. Ties with the pivot go to alternate sides.
    cdef Py_ssize_t low = 0, high = n, front, back, i
    cdef uint32_t* spare = order + n
    cdef uint32_t chosen
    cdef Score pivot
    cdef bint ahead
    for i in range(n):
        order[i] = <uint32_t>i
    while low < k < high:
        i = low + <Py_ssize_t>((hash_of(low, high) >> 32) * <uint64_t>(high - low) >> 32)
        chosen, order[i] = order[i], order[high - 1]
        pivot, front, back = scores[chosen], low, high - 1
        for i in range(low, high - 1):
            spare[front] = spare[back] = order[i]
            if i & 1:
                ahead = better(scores[order[i]], pivot)
            else:
                ahead = not better(pivot, scores[order[i]])
            front, back = front + ahead, back - 1 + ahead
        spare[front] = chosen
        memcpy(order + low, spare + low, (high - low) * sizeof(uint32_t))
        if front < k:
            low = front + 1
        else:
            high = front

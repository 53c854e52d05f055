// The few things that kernels need from the compiler and the processor.
#pragma once

#include <bitset>
#include <chrono>
#include <cstdint>

#if defined(_MSC_VER)
#include <intrin.h>
#endif

namespace coterie {

#if defined(__GNUC__) && defined(__x86_64__) && !defined(__POPCNT__)
// Builds are portable, so POPCNT is chosen at run time. The branch always goes the same way.
static const bool has_popcnt = (__builtin_cpu_init(), __builtin_cpu_supports("popcnt"));

inline int count_ones(uint64_t word) {
    if (__builtin_expect(!has_popcnt, 0)) return __builtin_popcountll(word);
    __asm__ volatile("popcntq %0, %0" : "+r"(word) : : "cc");
    return static_cast<int>(word);
}
#else
inline int count_ones(uint64_t word) { return static_cast<int>(std::bitset<64>(word).count()); }
#endif

#if defined(_MSC_VER)
inline int lowest_one(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return static_cast<int>(index);
}
inline void prefetch(const void*) {}
#else
inline int lowest_one(uint64_t word) { return __builtin_ctzll(word); }
inline void prefetch(const void* address) {
    __builtin_prefetch(address);
    __asm__ volatile("");  // or GCC takes a function that only prefetches for one with no effect
}
#endif

inline double seconds_now() {
    return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace coterie

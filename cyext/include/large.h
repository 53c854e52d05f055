// Arrays that are read at random, and are too large for the processor's table of small pages.
#pragma once

#include <cstdint>
#include <vector>

#if defined(__linux__)
#include <sys/mman.h>
#endif

namespace coterie {

// As `assign`, but asks for huge pages first, as NumPy does for its own arrays.
template <typename T>
void assign_large(std::vector<T>& values, std::size_t count, T value) {
    values.reserve(count);
#if defined(MADV_HUGEPAGE)
    constexpr std::uintptr_t page = 1 << 12, huge_page = 1 << 21;
    auto begin = reinterpret_cast<std::uintptr_t>(values.data()) & ~(page - 1);
    std::size_t n_bytes = count * sizeof(T);
    if (n_bytes >= huge_page) madvise(reinterpret_cast<void*>(begin), n_bytes, MADV_HUGEPAGE);
#endif
    values.assign(count, value);
}

}  // namespace coterie

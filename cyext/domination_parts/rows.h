// The inner loop of propagation, in explicit vectors: compilers do not keep a plain loop's sums in registers.
#pragma once

#include <cstdint>
#include <cstring>

#include "machine.h"

namespace coterie {

constexpr int LANES = 8;  // the columns that are propagated together: a cache line for each node
constexpr int PREFETCH_DISTANCE = 32;  // `at` must be padded with this many entries

#if defined(__GNUC__)
typedef double Doubles __attribute__((vector_size(16), may_alias));  // SSE2 or NEON, which all have
#else
typedef double Doubles;
#endif

// Adds up the rows at[0], ..., at[count - 1], each times its weight if there are weights. Rows are aligned.
inline void sum_rows(
    const double* rows, const int32_t* at, const double* weight, int64_t count, double* total
) {
    constexpr int width = LANES * sizeof(double) / sizeof(Doubles);
    Doubles sum[width] = {};
    for (int64_t i = 0; i < count; i++) {
        prefetch(rows + int64_t{at[i + PREFETCH_DISTANCE]} * LANES);
        const Doubles* row = reinterpret_cast<const Doubles*>(rows) + int64_t{at[i]} * width;
        for (int k = 0; k < width; k++) sum[k] += weight ? weight[i] * row[k] : row[k];
    }
    std::memcpy(total, sum, sizeof(sum));
}

}  // namespace coterie

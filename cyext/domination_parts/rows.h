// The inner loop of spreading. Compilers do not keep the sums of a plain version in vector registers.
#pragma once

#include <cstdint>
#include <cstring>

#include "machine.h"

namespace coterie {

constexpr int LANES = 8;
constexpr int AHEAD = 32;  // `at` must have this many more entries, whose rows are asked for early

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
        prefetch(rows + int64_t{at[i + AHEAD]} * LANES);
        const Doubles* row = reinterpret_cast<const Doubles*>(rows) + int64_t{at[i]} * width;
        for (int k = 0; k < width; k++) sum[k] += weight ? weight[i] * row[k] : row[k];
    }
    std::memcpy(total, sum, sizeof(sum));
}

}  // namespace coterie

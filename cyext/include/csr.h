// A graph in compressed sparse row (CSR) form. It is C++ only because Cython has no generic structs.
#pragma once

#include <cstdint>

namespace coterie {

// Node v's arcs are indptr[v] to indptr[v + 1], and arc a leads to indices[a]. The arrays are borrowed.
template <typename Weight>
struct Csr {
    static constexpr Weight one = 1;

    int32_t n_nodes = 0;
    const int64_t* indptr = nullptr;
    const int32_t* indices = nullptr;
    const Weight* weights = &one;
    int64_t stride = 0;  // of weights: 0 if every arc weighs 1, which then costs no memory and no branch

    int64_t degree(int32_t node) const { return indptr[node + 1] - indptr[node]; }
    Weight weight(int64_t arc) const { return weights[arc * stride]; }
};

}  // namespace coterie

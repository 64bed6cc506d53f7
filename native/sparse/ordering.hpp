// Fill-reducing orderings. Each returns `order`, where `order[k]` is the row to eliminate k-th.
#pragma once
#include "sparse/pattern.hpp"

namespace busbar::sparse {

/// SuiteSparse's approximate minimum degree (Amestoy, Davis and Duff, 1996).
Buffer<Index> amd_order(const Pattern& pattern);

/// Reverse Cuthill-McKee (George, 1971), from a far end of each component. It has more fill than AMD on a mesh and
/// none on a tree, and keeps neighbours close in memory.
Buffer<Index> rcm_order(const Pattern& pattern);

/// Leaves and chains first, in linear time, then AMD on the meshed core that remains. Most of a grid is leaves and
/// chains, and minimum degree would take them first as well, at several times the cost.
Buffer<Index> elimination_order(const Pattern& pattern);

}  // namespace busbar::sparse

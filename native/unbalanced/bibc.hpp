// The direct load flow with transformers of Kadri, Hamouda and Sayah (2023): V <- V0 - B_v Z B_I I(V).
// B_I is a backward sweep and B_v a forward one, so the iterates are the paper's in O(n), without its dense matrices.
#pragma once
#include "unbalanced/method.hpp"

namespace busbar::unbalanced {

std::unique_ptr<Method> make_bibc(const System& system, const Settings& settings);

/// By the circuit's node numbers. A branch's conductors are named by the nodes that they feed.
struct BibcMatrices {
  /// B_I: branch currents from load currents.
  ComplexMatrix currents;
  /// B_v: voltage drops at the nodes from those along the branches.
  ComplexMatrix drops;
  /// B_v Z B_I, in ohms.
  ComplexMatrix load_flow;
};

BibcMatrices bibc_matrices(const System& system, const Execution& execution);

}  // namespace busbar::unbalanced

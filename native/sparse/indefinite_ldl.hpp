// L D L^T of a sparse symmetric indefinite matrix, with its inertia. The order is fixed by the analysis, and pivots are
// chosen only inside 4x4 blocks, so a factorization allocates nothing and runs on whole vector registers. What that
// costs in accuracy is for the caller to refine away.
#pragma once
#include <memory>

#include "runtime/cpu.hpp"
#include "sparse/indefinite_analysis.hpp"

namespace busbar::sparse {

struct Inertia {
  Index negative = 0;
  /// Pivots that were zero or not finite. With any, the factors are of no use.
  Index zero = 0;
};

/// A few sparse vectors, one after another.
struct SparseVectors {
  std::vector<Index> start{0};
  std::vector<Index> index;
  std::vector<double> value;

  [[nodiscard]] Index size() const noexcept { return count_of(start) - 1; }
  void add(Index at, double entry) { index.push_back(at), value.push_back(entry); }
  void end_vector() { start.push_back(count_of(index)); }
};

class IndefiniteLdl {
 public:
  explicit IndefiniteLdl(std::shared_ptr<const IndefiniteAnalysis> analysis, CpuPath cpu = widest_cpu_path());

  /// Factors the matrix that has `entries`, in the order of the analysis, plus `diagonal`.
  Inertia factor(std::span<const double> entries, std::span<const double> diagonal);

  /// Replaces `values` by A^-1 values. `work` is scratch space that grows as needed.
  void solve(std::span<double> values, Buffer<double>& work) const;

  /// Writes the dense matrix V^T A^-1 V. It visits only the columns of L that the vectors reach, and takes one vector
  /// in each lane.
  void project_inverse(const SparseVectors& vectors, std::span<double> product, Buffer<double>& work) const;

 private:
  std::shared_ptr<const IndefiniteAnalysis> analysis_;
  CpuPath cpu_;
  /// A single's diagonal holds 1/d. A group's diagonal block A holds the M that makes M^T A M = diag(d).
  Buffer<double> values_;
  /// For each group: d, then 1/d.
  Buffer<double> pivots_;
};

}  // namespace busbar::sparse

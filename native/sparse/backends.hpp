// The backends behind `make_backend` that have files of their own.
#pragma once
#include <numeric>

#include "sparse/linear_solver.hpp"

namespace busbar::sparse {

/// Keeps the matrix as it was written, and solves with its transpose through a second backend of the same kind.
template <class Scalar, int Size>
class KeepingBackend : public SolverBackend<Scalar, Size> {
 public:
  KeepingBackend(SolverKind kind, std::shared_ptr<const Structure> structure, const IterativeSettings& settings)
      : kind_(kind),
        structure_(std::move(structure)),
        settings_(settings),
        blocks_(pattern().entries()),
        slot_(blocks_.size()) {
    std::iota(slot_.begin(), slot_.end(), 0);
  }

  BlockWriter<Scalar, Size> matrix() final {
    mirror_.reset();
    return {blocks_.data(), slot_.data()};
  }

  bool solve_transposed(std::span<Segment<Scalar, Size>> x, const Execution& execution) final {
    if (!mirror_) {
      auto mirror = make_backend<Scalar, Size>(kind_, structure_, settings_);
      const BlockWriter<Scalar, Size> writer = mirror->matrix();
      const Buffer<Index> opposite = pattern().transposed_entries();
      for (Index entry = 0; entry < pattern().entries(); ++entry) writer[opposite[entry]] = transposed(blocks_[entry]);
      if (!mirror->factorize(execution)) return false;
      mirror_ = std::move(mirror);
    }
    return mirror_->solve(x, execution);
  }

 protected:
  [[nodiscard]] SolverKind kind() const noexcept { return kind_; }
  [[nodiscard]] const Pattern& pattern() const noexcept { return structure_->pattern; }
  [[nodiscard]] const IterativeSettings& settings() const noexcept { return settings_; }
  [[nodiscard]] const Buffer<Block<Scalar, Size>>& blocks() const noexcept { return blocks_; }

 private:
  SolverKind kind_;
  std::shared_ptr<const Structure> structure_;
  IterativeSettings settings_;
  Buffer<Block<Scalar, Size>> blocks_;
  Buffer<Index> slot_;
  std::unique_ptr<SolverBackend<Scalar, Size>> mirror_;
};

/// Every kind after `klu`: an ordering, a preconditioner and an iteration.
template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_composed_backend(SolverKind kind,
                                                                   std::shared_ptr<const Structure> structure,
                                                                   const IterativeSettings& settings);

/// `automatic` where the fill is too large for block LU: eliminates leaves and chains, and solves the meshed core by
/// BiCGSTAB with multigrid, or by KLU if that fails.
template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_core_backend(std::shared_ptr<const Structure> structure,
                                                               const IterativeSettings& settings);

}  // namespace busbar::sparse

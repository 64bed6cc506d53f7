#include "sparse/linear_solver.hpp"

#include <numeric>

#include "runtime/error.hpp"
#include "sparse/backends.hpp"
#include "sparse/klu.hpp"

namespace busbar::sparse {
namespace {

template <class Scalar, int Size>
class BlockLuBackend final : public SolverBackend<Scalar, Size> {
 public:
  explicit BlockLuBackend(const Structure& structure) : lu_(structure.elimination) {}

  BlockWriter<Scalar, Size> matrix() override { return lu_.matrix(); }

  bool factorize(const Execution& execution) override {
    return dispatch_scalar(execution.cpu, [&] { return lu_.factorize(); }) <= kLargestGrowth;
  }

  bool solve(std::span<Segment<Scalar, Size>> x, const Execution& execution) override {
    dispatch_scalar(execution.cpu, [&] { lu_.solve(x.data()); });
    return true;
  }

  bool solve_transposed(std::span<Segment<Scalar, Size>> x, const Execution& execution) override {
    dispatch_scalar(execution.cpu, [&] { lu_.solve_transposed(x.data()); });
    return true;
  }

 private:
  BlockLu<Scalar, Size> lu_;
};

/// Spreads the blocks into scalar rows for KLU.
template <class Scalar, int Size>
class KluBackend final : public SolverBackend<Scalar, Size> {
 public:
  explicit KluBackend(std::shared_ptr<const Structure> structure)
      : structure_(std::move(structure)), blocks_(structure_->pattern.entries()), slot_(blocks_.size()) {
    const std::size_t scalars = blocks_.size() * Size * Size;
    if (scalars > static_cast<std::size_t>(std::numeric_limits<Index>::max())) {
      throw Error("LIMIT_EXCEEDED", "the matrix has more entries than KLU can index.");
    }
    std::iota(slot_.begin(), slot_.end(), 0);
    Buffer<Index> start(static_cast<std::size_t>(structure_->pattern.size()) * Size + 1, 0);
    Buffer<Index> column;
    column.reserve(scalars);
    for_each_scalar([&](Index row, Index entry, int i, int j) {
      column.push_back(structure_->pattern.column[entry] * Size + j);
      start[row * Size + i + 1] = count_of(column);
    });
    klu_ = std::make_unique<Klu<Scalar>>(std::move(start), std::move(column));
    values_.resize(scalars);
  }

  BlockWriter<Scalar, Size> matrix() override { return {blocks_.data(), slot_.data()}; }

  bool factorize(const Execution& /*execution*/) override {
    Scalar* value = values_.data();
    for_each_scalar([&](Index /*row*/, Index entry, int i, int j) { *value++ = blocks_[entry](i, j); });
    return klu_->factorize(values_);
  }

  bool solve(std::span<Segment<Scalar, Size>> x, const Execution& /*execution*/) override {
    if (!x.empty()) klu_->solve(x.front().data());
    return true;
  }

  bool solve_transposed(std::span<Segment<Scalar, Size>> x, const Execution& /*execution*/) override {
    if (!x.empty()) klu_->solve_transposed(x.front().data());
    return true;
  }

 private:
  template <class Visit>
  void for_each_scalar(Visit visit) const {
    const Pattern& pattern = structure_->pattern;
    for (Index row = 0; row < pattern.size(); ++row) {
      for (int i = 0; i < Size; ++i) {
        for (Index entry = pattern.start[row]; entry < pattern.start[row + 1]; ++entry) {
          for (int j = 0; j < Size; ++j) visit(row, entry, i, j);
        }
      }
    }
  }

  std::shared_ptr<const Structure> structure_;
  Buffer<Block<Scalar, Size>> blocks_;
  Buffer<Index> slot_;
  Buffer<Scalar> values_;
  std::unique_ptr<Klu<Scalar>> klu_;
};

}  // namespace

std::shared_ptr<const Structure> Structure::of(Pattern ordered_pattern) {
  auto elimination = Elimination::of(ordered_pattern);
  return std::make_shared<const Structure>(Structure{std::move(ordered_pattern), std::move(elimination)});
}

template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_backend(SolverKind kind, std::shared_ptr<const Structure> structure,
                                                          const IterativeSettings& settings) {
  if (kind == SolverKind::klu) return std::make_unique<KluBackend<Scalar, Size>>(std::move(structure));
  if (kind > SolverKind::klu) return make_composed_backend<Scalar, Size>(kind, std::move(structure), settings);
  if (kind == SolverKind::automatic && !structure->elimination)
    return make_core_backend<Scalar, Size>(std::move(structure), settings);
  if (!structure->elimination) throw Error("LIMIT_EXCEEDED", "the grid is too densely meshed for block LU.");
  return std::make_unique<BlockLuBackend<Scalar, Size>>(*structure);
}

template std::unique_ptr<SolverBackend<double, 1>> make_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                const IterativeSettings&);
template std::unique_ptr<SolverBackend<double, 2>> make_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                const IterativeSettings&);
template std::unique_ptr<SolverBackend<Complex, 1>> make_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                 const IterativeSettings&);

}  // namespace busbar::sparse

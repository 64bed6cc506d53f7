// Solves block systems on one pattern, by the solver that the user chose. Methods use this and name no solver.
#pragma once
#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "runtime/execution.hpp"
#include "sparse/block_lu.hpp"

namespace busbar::sparse {

/// A pattern in elimination order, with what is worked out from it alone. Read-only, so threads share it.
struct Structure {
  Pattern pattern;
  /// Null where it is too long to store; KLU is used then.
  std::shared_ptr<const Elimination> elimination;

  static std::shared_ptr<const Structure> of(Pattern ordered_pattern);
};

/// `automatic` is block LU, with KLU behind it. A solver asked for by name has no fallback.
enum class SolverKind : std::uint8_t { automatic, block_lu, klu };

/// The users' names for the kinds, in their order.
inline constexpr std::array<std::string_view, 3> kSolverNames{"auto", "block-lu", "klu"};

/// One way to solve. `matrix()` is written in full before each `factorize()`.
template <class Scalar, int Size>
class SolverBackend {
 public:
  virtual ~SolverBackend() = default;
  virtual BlockWriter<Scalar, Size> matrix() = 0;
  virtual bool factorize(const Execution& execution) = 0;
  virtual bool solve(std::span<Segment<Scalar, Size>> x, const Execution& execution) = 0;
  virtual bool solve_transposed(std::span<Segment<Scalar, Size>> x, const Execution& execution) = 0;
};

/// Defined for real blocks of size 1 and 2, and complex ones of size 1.
template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_backend(SolverKind kind, std::shared_ptr<const Structure> structure);

template <class Scalar, int Size>
class LinearSolver {
 public:
  using Vector = Segment<Scalar, Size>;
  using Writer = BlockWriter<Scalar, Size>;

  explicit LinearSolver(std::shared_ptr<const Structure> structure, SolverKind kind = SolverKind::automatic)
      : structure_(std::move(structure)), kind_(kind) {}

  /// `assemble(writer)` writes every entry. It is called again if block LU's pivots grow and KLU takes over.
  /// False if the matrix is singular.
  template <class Assemble>
  bool factorize(const Execution& execution, const Assemble& assemble) {
    const auto attempt = [&](std::unique_ptr<Backend>& backend, SolverKind kind) {
      if (!backend) backend = make_backend<Scalar, Size>(kind, structure_);
      active_ = backend.get();
      assemble(active_->matrix());
      return active_->factorize(execution);
    };
    if (kind_ != SolverKind::automatic) return attempt(chosen_, kind_);
    return (structure_->elimination && attempt(chosen_, kind_)) || attempt(fallback_, SolverKind::klu);
  }

  /// x = A^-1 x, after a factorization that succeeded. False if an iterative solver gave up.
  bool solve(std::span<Vector> x, const Execution& execution) { return active_->solve(x, execution); }
  bool solve_transposed(std::span<Vector> x, const Execution& execution) {
    return active_->solve_transposed(x, execution);
  }

  [[nodiscard]] SolverKind kind() const noexcept { return kind_; }
  /// Whether the present factors are KLU's in place of block LU's.
  [[nodiscard]] bool fell_back() const noexcept { return active_ != nullptr && active_ == fallback_.get(); }

 private:
  using Backend = SolverBackend<Scalar, Size>;

  std::shared_ptr<const Structure> structure_;
  SolverKind kind_;
  std::unique_ptr<Backend> chosen_;
  std::unique_ptr<Backend> fallback_;
  Backend* active_ = nullptr;
};

}  // namespace busbar::sparse

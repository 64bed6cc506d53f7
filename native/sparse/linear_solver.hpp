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
  /// Null where it is too long to store; `automatic` solves the meshed core by multigrid then.
  std::shared_ptr<const Elimination> elimination;

  static std::shared_ptr<const Structure> of(Pattern ordered_pattern);
};

/// `automatic` is block LU, or multigrid where the fill is too large, with KLU behind both.
/// A solver asked for by name has no fallback.
enum class SolverKind : std::uint8_t {
  automatic,
  block_lu,
  klu,
  cholesky_rcm,
  cholesky_amd,
  ldlt_rcm,
  ldlt_amd,
  lu_rcm,
  cg_ic0,
  cg_ict,
  cg_amg,
  bicgstab_ilu0,
  bicgstab_ilut,
  bicgstab_amg,
  gmres_ilu0,
  gmres_ilut,
  gmres_amg,
  amg
};

/// The users' names for the kinds, in their order.
inline constexpr std::array<std::string_view, 18> kSolverNames{
    "auto",          "block-lu",     "klu",        "cholesky-rcm", "cholesky-amd", "ldlt-rcm",
    "ldlt-amd",      "lu-rcm",       "cg-ic0",     "cg-ict",       "cg-amg",       "bicgstab-ilu0",
    "bicgstab-ilut", "bicgstab-amg", "gmres-ilu0", "gmres-ilut",   "gmres-amg",    "amg"};

struct IterativeSettings {
  /// The norm of the residual, as a share of the right-hand side's.
  double tolerance = 1e-10;
  /// For `ict` and `ilut`; see Fill in preconditioner.hpp.
  double drop_tolerance = 1e-4;
  int max_iterations = 2000;
};

/// One way to solve. `matrix()` is written in full before each `factorize()`.
template <class Scalar, int Size>
class SolverBackend {
 public:
  virtual ~SolverBackend() = default;
  virtual BlockWriter<Scalar, Size> matrix() = 0;
  virtual bool factorize(const Execution& execution) = 0;
  virtual bool solve(std::span<Segment<Scalar, Size>> x, const Execution& execution) = 0;
  virtual bool solve_transposed(std::span<Segment<Scalar, Size>> x, const Execution& execution) = 0;
  /// Of the last solve; 0 for a solver that never iterates.
  [[nodiscard]] virtual int iterations() const noexcept { return 0; }
  /// The name of the solver that works in place of block LU, if any.
  [[nodiscard]] virtual std::string_view stand_in() const noexcept { return {}; }
};

/// Defined for real blocks of size 1 and 2, and complex ones of size 1.
template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_backend(SolverKind kind, std::shared_ptr<const Structure> structure,
                                                          const IterativeSettings& settings = {});

template <class Scalar, int Size>
class LinearSolver {
 public:
  using Vector = Segment<Scalar, Size>;
  using Writer = BlockWriter<Scalar, Size>;

  explicit LinearSolver(std::shared_ptr<const Structure> structure, SolverKind kind = SolverKind::automatic,
                        const IterativeSettings& settings = {})
      : structure_(std::move(structure)), kind_(kind), settings_(settings) {}

  /// `assemble(writer)` writes every entry. It is called again if block LU's pivots grow and KLU takes over.
  /// False if the matrix is singular.
  template <class Assemble>
  bool factorize(const Execution& execution, const Assemble& assemble) {
    const auto attempt = [&](std::unique_ptr<Backend>& backend, SolverKind kind) {
      if (!backend) backend = make_backend<Scalar, Size>(kind, structure_, settings_);
      active_ = backend.get();
      assemble(active_->matrix());
      return active_->factorize(execution);
    };
    if (kind_ != SolverKind::automatic) return attempt(chosen_, kind_);
    return attempt(chosen_, kind_) || attempt(fallback_, SolverKind::klu);
  }

  /// x = A^-1 x, after a factorization that succeeded. False if an iterative solver gave up.
  bool solve(std::span<Vector> x, const Execution& execution) { return active_->solve(x, execution); }
  bool solve_transposed(std::span<Vector> x, const Execution& execution) {
    return active_->solve_transposed(x, execution);
  }

  [[nodiscard]] SolverKind kind() const noexcept { return kind_; }
  /// Whether the present factors are KLU's in place of block LU's.
  [[nodiscard]] bool fell_back() const noexcept { return stand_in() == "klu"; }
  /// The name of the solver that `automatic` uses in place of block LU, or nothing.
  [[nodiscard]] std::string_view stand_in() const noexcept {
    if (active_ == nullptr) return {};
    return active_ == fallback_.get() ? "klu" : active_->stand_in();
  }
  /// Of the last solve.
  [[nodiscard]] int iterations() const noexcept { return active_ == nullptr ? 0 : active_->iterations(); }

 private:
  using Backend = SolverBackend<Scalar, Size>;

  std::shared_ptr<const Structure> structure_;
  SolverKind kind_;
  IterativeSettings settings_;
  std::unique_ptr<Backend> chosen_;
  std::unique_ptr<Backend> fallback_;
  Backend* active_ = nullptr;
};

}  // namespace busbar::sparse

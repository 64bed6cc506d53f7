#include <functional>
#include <string>

#include "sparse/backends.hpp"
#include "sparse/krylov.hpp"
#include "sparse/ordering.hpp"
#include "sparse/preconditioner.hpp"

namespace busbar::sparse {
namespace {

enum class Inverse : std::uint8_t { cholesky, ldlt, lu, multigrid };
enum class Kept : std::uint8_t { all, none, large };

/// Complete factors are applied by the stationary iteration, which checks them and refines their answer.
struct Recipe {
  Iteration iteration;
  Inverse inverse;
  Kept fill = Kept::all;
  Buffer<Index> (*order)(const Pattern&) = rcm_order;
};

/// In the order of SolverKind, from `cholesky_rcm` on.
constexpr std::array<Recipe, kSolverNames.size() - 3> kRecipes{{
    {Iteration::stationary, Inverse::cholesky},
    {Iteration::stationary, Inverse::cholesky, Kept::all, amd_order},
    {Iteration::stationary, Inverse::ldlt},
    {Iteration::stationary, Inverse::ldlt, Kept::all, amd_order},
    {Iteration::stationary, Inverse::lu},
    {Iteration::cg, Inverse::ldlt, Kept::none},
    {Iteration::cg, Inverse::ldlt, Kept::large},
    {Iteration::cg, Inverse::multigrid},
    {Iteration::bicgstab, Inverse::lu, Kept::none},
    {Iteration::bicgstab, Inverse::lu, Kept::large},
    {Iteration::bicgstab, Inverse::multigrid},
    {Iteration::gmres, Inverse::lu, Kept::none},
    {Iteration::gmres, Inverse::lu, Kept::large},
    {Iteration::gmres, Inverse::multigrid},
    {Iteration::stationary, Inverse::multigrid},
}};

template <class Scalar, int Size>
class ComposedBackend final : public KeepingBackend<Scalar, Size> {
 public:
  using Matrix = Block<Scalar, Size>;
  using Vector = Segment<Scalar, Size>;
  using KeepingBackend<Scalar, Size>::KeepingBackend;

  bool factorize(const Execution& execution) override {
    inverse_.reset();
    if (order_.empty()) order_ = recipe().order(this->pattern());
    reorder(execution);
    take_out_known_values(execution);
    const Inverse inverse = recipe().inverse;
    const bool is_symmetric_factor = inverse == Inverse::cholesky || inverse == Inverse::ldlt;
    if (inverse == Inverse::cholesky && !std::is_same_v<Scalar, double>)
      refuse("a real matrix; ldlt takes a complex one");
    if ((is_symmetric_factor || recipe().iteration == Iteration::cg) && !is_symmetric(execution)) {
      refuse("a symmetric matrix, which neither a Jacobian nor a grid with phase shifters has");
    }
    const Fill fill = recipe().fill == Kept::large ? Fill{this->settings().drop_tolerance}
                                                   : (recipe().fill == Kept::all ? Fill::all() : Fill::none());
    if (inverse == Inverse::multigrid) inverse_ = make_multigrid(matrix_, execution);
    if (inverse == Inverse::lu) inverse_ = make_lu(matrix_, fill, execution);
    if constexpr (Size == 1) {
      if (is_symmetric_factor) inverse_ = make_ldlt(matrix_, fill, inverse == Inverse::cholesky, execution);
    }
    return inverse_ != nullptr;
  }

  bool solve(std::span<Vector> x, const Execution& execution) override {
    const Index size = matrix_.size();
    Buffer<Scalar> b(x.size() * Size);
    Buffer<Scalar> solution(b.size());
    for (Index row = 0; row < size; ++row) as_vectors(b.data())[row] = x[order_[row]];
    for (const Term& term : known_terms_) b[term.row] -= term.factor * b[term.known];
    std::vector<Scalar> known_values;
    for (const Known& known : known_) known_values.push_back(std::exchange(b[known.row], 0) * known.inverse);

    const IterativeProblem<Scalar> problem{
        .multiply = [&](const Scalar* from, Scalar* to) { multiply(as_vectors(from), as_vectors(to), execution); },
        .precondition = [&](const Scalar* from,
                            Scalar* to) { inverse_->apply(as_vectors(from), as_vectors(to), execution); },
        .rounding_floor = [&](const Scalar* at) { return rounding_floor(at, execution); },
    };
    const IterationReport report = iterate<Scalar>(recipe().iteration, problem, b, solution, this->settings().tolerance,
                                                   this->settings().max_iterations, execution);
    iterations_ = report.iterations;
    for (std::size_t k = 0; k < known_.size(); ++k) solution[known_[k].row] = known_values[k];
    for (Index row = 0; row < size; ++row) x[order_[row]] = as_vectors(solution.data())[row];
    return report.converged;
  }

  [[nodiscard]] int iterations() const noexcept override { return iterations_; }

 private:
  /// Rows here count scalars, not blocks.
  struct Known {
    Index row;
    Scalar inverse;
  };
  struct Term {
    Index row, known;
    Scalar factor;
  };

  static Vector* as_vectors(Scalar* values) noexcept { return reinterpret_cast<Vector*>(values); }
  static const Vector* as_vectors(const Scalar* values) noexcept { return reinterpret_cast<const Vector*>(values); }

  [[nodiscard]] const Recipe& recipe() const noexcept {
    return kRecipes[static_cast<int>(this->kind()) - static_cast<int>(SolverKind::cholesky_rcm)];
  }

  [[noreturn]] void refuse(const char* need) const {
    const std::string name(kSolverNames[static_cast<int>(this->kind())]);
    throw Error("UNSUPPORTED", "the linear solver " + name + " needs " + need + ".");
  }

  void reorder(const Execution& execution) {
    const Pattern& pattern = this->pattern();
    const Buffer<Index> position = inverse_permutation(order_);
    matrix_.start.resize(pattern.size() + 1);
    matrix_.column.resize(pattern.entries());
    matrix_.value.resize(pattern.entries());
    for (Index row = 0; row < pattern.size(); ++row) {
      matrix_.start[row + 1] = matrix_.start[row] + pattern.start[order_[row] + 1] - pattern.start[order_[row]];
    }
    parallel_ranges(execution, pattern.size(), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        for (Index entry = matrix_.start[row], from = pattern.start[order_[row]]; entry < matrix_.start[row + 1];
             ++entry, ++from) {
          matrix_.column[entry] = position[pattern.column[from]];
          matrix_.value[entry] = this->blocks()[from];
        }
      }
    });
  }

  /// Calls `visit(row, column, value)` for each scalar in one row of blocks.
  template <class Visit>
  void for_each_scalar(Index row, Visit visit) {
    for (Index entry = matrix_.start[row]; entry < matrix_.start[row + 1]; ++entry) {
      for (int k = 0; k < Size * Size; ++k) {
        visit(row * Size + k / Size, matrix_.column[entry] * Size + k % Size, matrix_.value[entry](k / Size, k % Size));
      }
    }
  }

  /// An identity row gives its unknown outright. Moving that unknown's column to the right-hand side restores the
  /// symmetry that holding it broke, and keeps its scale out of the residual.
  void take_out_known_values(const Execution& execution) {
    Buffer<std::uint8_t> is_known(static_cast<std::size_t>(matrix_.size()) * Size, 1);
    parallel_ranges(execution, matrix_.size(), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        for_each_scalar(
            row, [&](Index i, Index j, Scalar value) { is_known[i] &= static_cast<int>((value == 0.0) != (i == j)); });
      }
    });
    known_.clear();
    known_terms_.clear();
    for (Index row = 0; row < matrix_.size(); ++row) {
      for_each_scalar(row, [&](Index i, Index j, Scalar& value) {
        if (is_known[j] == 0 || value == 0.0) return;
        if (i == j) return known_.push_back({i, reciprocal(value)});
        const Scalar pivot = matrix_.diagonal(j / Size)(j % Size, j % Size);
        known_terms_.push_back({i, j, std::exchange(value, 0) * reciprocal(pivot)});
      });
    }
    // Beside a free unknown in one block, multigrid must find the held one as stiff as its neighbour.
    for (Index row = 0; Size > 1 && row < matrix_.size(); ++row) {
      const double stiffness = norm_of(matrix_.diagonal(row));
      for_each_scalar(row, [&](Index i, Index j, Scalar& value) {
        if (i == j && is_known[i] != 0) value = stiffness;
      });
    }
  }

  [[nodiscard]] bool is_symmetric(const Execution& execution) const {
    const auto count_unlike = [&](Index begin, Index end) {
      Index unlike = 0;
      for (Index row = begin; row < end; ++row) {
        for (Index entry = matrix_.start[row]; entry < matrix_.start[row + 1]; ++entry) {
          if (matrix_.column[entry] >= row) continue;
          const Index* const columns = matrix_.column.data();
          const Index* const first = columns + matrix_.start[columns[entry]];
          const Scalar value = matrix_.value[entry](0, 0);
          const Scalar opposite = matrix_.value[std::find(first, columns + matrix_.entries(), row) - columns](0, 0);
          unlike += static_cast<Index>(squared(value - opposite) > 1e-24 * squared(value));
        }
      }
      return unlike;
    };
    return Size == 1 && parallel_reduce(execution, matrix_.size(), Index{0}, count_unlike, std::plus()) == 0;
  }

  void multiply(const Vector* x, Vector* y, const Execution& execution) const {
    parallel_ranges(execution, matrix_.size(), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        const Vector negative = row_residual(matrix_, row, Vector{}, x);
        for (int i = 0; i < Size; ++i) y[row][i] = -negative[i];
      }
    });
  }

  double rounding_floor(const Scalar* x, const Execution& execution) {
    const auto squares = [&](Index begin, Index end) {
      double sum = 0;
      for (Index row = begin; row < end; ++row) {
        for_each_scalar(row, [&](Index /*i*/, Index j, Scalar value) { sum += squared(value) * squared(x[j]); });
      }
      return sum;
    };
    return 8 * std::numeric_limits<double>::epsilon() *
           std::sqrt(parallel_reduce(execution, matrix_.size(), 0.0, squares, std::plus()));
  }

  Buffer<Index> order_;
  Rows<Matrix> matrix_;
  std::vector<Known> known_;
  std::vector<Term> known_terms_;
  std::unique_ptr<Preconditioner<Scalar, Size>> inverse_;
  int iterations_ = 0;
};

}  // namespace

template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_composed_backend(SolverKind kind,
                                                                   std::shared_ptr<const Structure> structure,
                                                                   const IterativeSettings& settings) {
  return std::make_unique<ComposedBackend<Scalar, Size>>(kind, std::move(structure), settings);
}

template std::unique_ptr<SolverBackend<double, 1>> make_composed_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                         const IterativeSettings&);
template std::unique_ptr<SolverBackend<double, 2>> make_composed_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                         const IterativeSettings&);
template std::unique_ptr<SolverBackend<Complex, 1>> make_composed_backend(SolverKind, std::shared_ptr<const Structure>,
                                                                          const IterativeSettings&);

}  // namespace busbar::sparse

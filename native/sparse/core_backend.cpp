#include "sparse/backends.hpp"

namespace busbar::sparse {
namespace {

/// Multigrid that needs more is not suited to the matrix, and KLU is the quicker way.
constexpr int kMostCoreIterations = 100;

/// The leading rows that have at most two later neighbours when their turn comes, and the core that they leave.
struct Peeling {
  /// Ascending, and kNone where there are fewer.
  Buffer<std::array<Index, 2>> neighbours;
  std::shared_ptr<const Structure> core;

  explicit Peeling(const Pattern& pattern) : neighbours(pattern.size(), {kNone, kNone}) {
    Index peeled = pattern.size();
    std::vector<Edge> edges;
    const auto link = [&](Index low, Index high) {
      auto& [a, b] = neighbours[low];
      if (high == a || high == b) return;
      if (b != kNone) peeled = std::min(peeled, low);
      (a == kNone ? a : b) = high;
      if (b != kNone && b < a) std::swap(a, b);
    };
    for (Index row = 0; row < peeled; ++row) {
      for (Index entry = pattern.diagonal[row] + 1; entry < pattern.start[row + 1]; ++entry)
        link(row, pattern.column[entry]);
      if (row < peeled && neighbours[row][1] != kNone) link(neighbours[row][0], neighbours[row][1]);
    }
    neighbours.resize(peeled);
    for (const auto [a, b] : neighbours) {
      if (a >= peeled && b != kNone) edges.push_back({a - peeled, b - peeled});
    }
    for (Index row = peeled; row < pattern.size(); ++row) {
      for (Index entry = pattern.diagonal[row] + 1; entry < pattern.start[row + 1]; ++entry) {
        edges.push_back({row - peeled, pattern.column[entry] - peeled});
      }
    }
    core = std::make_shared<const Structure>(Structure{Pattern::from_edges(pattern.size() - peeled, edges), nullptr});
  }
};

template <class Scalar, int Size>
class CoreBackend final : public KeepingBackend<Scalar, Size> {
 public:
  using Matrix = Block<Scalar, Size>;
  using Vector = Segment<Scalar, Size>;

  CoreBackend(std::shared_ptr<const Structure> structure, const IterativeSettings& settings)
      : KeepingBackend<Scalar, Size>(SolverKind::automatic, std::move(structure), settings), peeling_(this->pattern()) {
    IterativeSettings limited = settings;
    limited.max_iterations = std::min(settings.max_iterations, kMostCoreIterations);
    solver_ = make_backend<Scalar, Size>(SolverKind::bicgstab_amg, peeling_.core, limited);
  }

  bool factorize(const Execution& execution) override {
    const Pattern& pattern = this->pattern();
    pivots_.assign(peeled(), Pivot{});
    core_.assign(peeling_.core->pattern.entries(), Matrix::zero());
    for (Index row = 0; row < pattern.size(); ++row) {
      for (Index entry = pattern.start[row]; entry < pattern.start[row + 1]; ++entry) {
        at(row, pattern.column[entry]) = this->blocks()[entry];
      }
    }
    double growth = 0;
    for (Index row = 0; row < peeled(); ++row) {
      Pivot& pivot = pivots_[row];
      const std::array<Index, 2> next = peeling_.neighbours[row];
      pivot.diagonal = inverse(pivot.diagonal);
      growth += 0.0 * squared_norm(pivot.diagonal);
      for (int a = 0; a < 2 && next[a] != kNone; ++a) {
        pivot.lower[a] = pivot.lower[a] * pivot.diagonal;
        growth += squared_norm(pivot.lower[a]);
        for (int b = 0; b < 2 && next[b] != kNone; ++b)
          subtract_product(at(next[a], next[b]), pivot.lower[a], pivot.upper[b]);
      }
    }
    return growth <= kLargestGrowth && (factorize_core(execution) || turn_to_klu(execution));
  }

  bool solve(std::span<Vector> x, const Execution& execution) override {
    for (Index row = 0; row < peeled(); ++row) {
      const std::array<Index, 2> next = peeling_.neighbours[row];
      for (int a = 0; a < 2 && next[a] != kNone; ++a) subtract_product(x[next[a]], pivots_[row].lower[a], x[row]);
    }
    const std::span<Vector> core = x.subspan(peeled());
    const Buffer<Vector> given(core.begin(), core.end());
    if (!solver_->solve(core, execution)) {
      std::copy(given.begin(), given.end(), core.begin());
      if (!turn_to_klu(execution) || !solver_->solve(core, execution)) return false;
    }
    for (Index row = peeled(); row-- > 0;) {
      const std::array<Index, 2> next = peeling_.neighbours[row];
      for (int a = 0; a < 2 && next[a] != kNone; ++a) subtract_product(x[row], pivots_[row].upper[a], x[next[a]]);
      x[row] = pivots_[row].diagonal * x[row];
    }
    return true;
  }

  [[nodiscard]] int iterations() const noexcept override { return solver_->iterations(); }
  [[nodiscard]] std::string_view stand_in() const noexcept override { return uses_klu_ ? "klu" : "bicgstab-amg"; }

 private:
  struct Pivot {
    Matrix diagonal;
    std::array<Matrix, 2> lower, upper;
  };

  [[nodiscard]] Index peeled() const noexcept { return count_of(peeling_.neighbours); }

  Matrix& at(Index row, Index col) noexcept {
    const Index first = std::min(row, col);
    if (first >= peeled()) return core_[peeling_.core->pattern.find(row - peeled(), col - peeled())];
    if (row == col) return pivots_[row].diagonal;
    const int side = peeling_.neighbours[first][0] == std::max(row, col) ? 0 : 1;
    return row > col ? pivots_[first].lower[side] : pivots_[first].upper[side];
  }

  bool factorize_core(const Execution& execution) {
    const BlockWriter<Scalar, Size> writer = solver_->matrix();
    for (Index entry = 0; entry < count_of(core_); ++entry) writer[entry] = core_[entry];
    return solver_->factorize(execution);
  }

  bool turn_to_klu(const Execution& execution) {
    if (uses_klu_) return false;
    solver_ = make_backend<Scalar, Size>(SolverKind::klu, peeling_.core);
    uses_klu_ = true;
    return factorize_core(execution);
  }

  Peeling peeling_;
  Buffer<Pivot> pivots_;
  Buffer<Matrix> core_;
  std::unique_ptr<SolverBackend<Scalar, Size>> solver_;
  bool uses_klu_ = false;
};

}  // namespace

template <class Scalar, int Size>
std::unique_ptr<SolverBackend<Scalar, Size>> make_core_backend(std::shared_ptr<const Structure> structure,
                                                               const IterativeSettings& settings) {
  return std::make_unique<CoreBackend<Scalar, Size>>(std::move(structure), settings);
}

template std::unique_ptr<SolverBackend<double, 1>> make_core_backend(std::shared_ptr<const Structure>,
                                                                     const IterativeSettings&);
template std::unique_ptr<SolverBackend<double, 2>> make_core_backend(std::shared_ptr<const Structure>,
                                                                     const IterativeSettings&);
template std::unique_ptr<SolverBackend<Complex, 1>> make_core_backend(std::shared_ptr<const Structure>,
                                                                      const IterativeSettings&);

}  // namespace busbar::sparse

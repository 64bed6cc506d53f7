// The V-cycle of algebraic multigrid: Galerkin coarse matrices P^T A P, and one Gauss-Seidel sweep on the way down and
// its mirror image on the way up. P is real whatever the matrix holds, so symmetry of either kind is kept.
#include <utility>

#include "sparse/coarsening.hpp"
#include "sparse/preconditioner.hpp"

namespace busbar::sparse {
namespace {

/// A level this small, or one that would keep more than this share of its nodes, is factorized.
constexpr Index kCoarsestSize = 100;
constexpr double kLeastShrinking = 0.9;

/// The product of two sparse matrices, one of them real. `add(sum, a, b)` adds the product of two entries.
template <class Matrix, class Left, class Right, class Add>
Rows<Matrix> product(const Rows<Left>& left, const Rows<Right>& right, Index columns, const Execution& execution,
                     Add add) {
  struct Work {
    Buffer<Matrix> sum;
    Buffer<Index> seen_in;
    Buffer<Index> found;
  };
  std::vector<Work> works(execution.threads);
  return build_rows<Matrix>(execution, left.size(), [&](Rows<Matrix>& rows, Index begin, Index end, int thread) {
    auto& [sum, seen_in, found] = works[thread];
    sum.resize(columns, Matrix::zero());
    seen_in.resize(columns, kNone);
    found.resize(columns + 1);
    for (Index row = begin; row < end; ++row) {
      Index count = 0;
      for (Index a = left.start[row]; a < left.start[row + 1]; ++a) {
        const Index last = right.start[left.column[a] + 1];
        for (Index b = right.start[left.column[a]]; b < last; ++b) {
          const Index col = found[count] = right.column[b];
          count += static_cast<Index>(seen_in[col] != row);
          seen_in[col] = row;
          add(sum[col], left.value[a], right.value[b]);
        }
      }
      for (Index k = 0; k < count; ++k) rows.add(found[k], std::exchange(sum[found[k]], Matrix::zero()));
      rows.end_row();
    }
  });
}

template <class Scalar, int Size>
class Multigrid final : public Preconditioner<Scalar, Size> {
 public:
  using Matrix = Block<Scalar, Size>;
  using Vector = Segment<Scalar, Size>;

  bool set_up(const Rows<Matrix>& finest, const Execution& execution) {
    const Rows<Matrix>* matrix = &finest;
    Rows<Matrix> coarse;
    while (matrix->size() > kCoarsestSize) {
      Coarsening coarsening = ruge_stuben(couplings_of(*matrix, execution), execution);
      const Index coarse_size = count_of(coarsening.coarse_nodes);
      if (coarse_size > kLeastShrinking * matrix->size()) break;
      Level& level = levels_.emplace_back();
      level.interpolation = std::move(coarsening.interpolation);
      level.restriction = transposed(level.interpolation, coarse_size);
      const Rows<Matrix> half = product<Matrix>(*matrix, level.interpolation, coarse_size, execution,
                                                [](Matrix& sum, const Matrix& a, double b) { add_scaled(sum, b, a); });
      level.work.resize(matrix->size());
      prepare_smoother(*matrix, level, execution);
      coarse = product<Matrix>(level.restriction, half, coarse_size, execution,
                               [](Matrix& sum, double a, const Matrix& b) { add_scaled(sum, a, b); });
      level.coarse_b.resize(coarse_size);
      level.coarse_x.resize(coarse_size);
      matrix = &coarse;
    }
    coarsest_ = make_lu(*matrix, Fill::all(), execution);
    return coarsest_ != nullptr;
  }

  void apply(const Vector* b, Vector* x, const Execution& execution) override { cycle(0, b, x, execution); }

 private:
  /// An entry that joins two of the ranges into which threads divide a level.
  struct Crossing {
    Index row, column;
    Matrix value;
  };

  /// Each range is swept on its own, with old values for the rest, so the result is the same on any number of threads.
  struct Range {
    /// Numbered from the range's first row; columns are not.
    Rows<Matrix> lower, upper;
    std::vector<Crossing> crossings;
  };

  struct Level {
    Rows<double> interpolation, restriction;
    std::vector<Range> ranges;
    /// The inverse of the smoother's diagonal.
    Buffer<Matrix> inverted;
    Buffer<Vector> work, coarse_b, coarse_x;
  };

  static void prepare_smoother(const Rows<Matrix>& matrix, Level& level, const Execution& execution) {
    level.ranges.resize(task_count(matrix.size()));
    level.inverted.resize(matrix.size());
    parallel_ranges(execution, matrix.size(), [&](Index begin, Index end) {
      Range& range = level.ranges[begin / kRowsPerTask];
      for (Rows<Matrix>* half : {&range.lower, &range.upper}) {
        half->column.reserve((matrix.start[end] - matrix.start[begin]) / 2);
        half->value.reserve(half->column.capacity());
      }
      for (Index row = begin; row < end; ++row) {
        Matrix own = Matrix::zero();
        double outside = 0;
        for (Index entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
          const Index col = matrix.column[entry];
          if (col == row) {
            own = matrix.value[entry];
          } else if (col >= begin && col < end) {
            (col < row ? range.lower : range.upper).add(col, matrix.value[entry]);
          } else {
            range.crossings.push_back({row, col, matrix.value[entry]});
            outside += norm_of(matrix.value[entry]);
          }
        }
        if (outside > 0) {
          // A heavier diagonal keeps the sweep convergent across ranges (Baker, Falgout, Kolev and Yang, 2011).
          Matrix taken_back = Matrix::zero();
          add_scaled(taken_back, -0.5 * outside / norm_of(own), own);
          range.crossings.push_back({row, row, taken_back});
          add_scaled(own, -1, taken_back);
        }
        level.inverted[row] = inverse(own);
        range.lower.end_row();
        range.upper.end_row();
      }
    });
  }

  static Vector combine(const Rows<double>& weights, Index row, Vector sum, const Vector* x) noexcept {
    for (Index entry = weights.start[row]; entry < weights.start[row + 1]; ++entry) {
      add_scaled(sum, weights.value[entry], x[weights.column[entry]]);
    }
    return sum;
  }

  static void subtract_crossings(const Range& range, const Vector* x, Vector* sum) noexcept {
    for (const Crossing& crossing : range.crossings)
      subtract_product(sum[crossing.row], crossing.value, x[crossing.column]);
  }

  // With A = L + D + U + crossings, the sweep down solves (L + D) x = b, which leaves the residual -(U + crossings) x.
  void cycle(std::size_t depth, const Vector* b, Vector* x, const Execution& execution) {
    if (depth == levels_.size()) return coarsest_->apply(b, x, execution);
    Level& level = levels_[depth];
    Vector* const work = level.work.data();
    const auto each_range = [&](auto body) {
      parallel_ranges(execution, count_of(level.work),
                      [&](Index begin, Index end) { body(level.ranges[begin / kRowsPerTask], begin, end); });
    };
    each_range([&](const Range& range, Index begin, Index end) {
      for (Index row = begin; row < end; ++row)
        x[row] = level.inverted[row] * row_residual(range.lower, row - begin, b[row], x);
      for (Index row = begin; row < end; ++row) work[row] = row_residual(range.upper, row - begin, Vector{}, x);
    });
    each_range([&](const Range& range, Index /*begin*/, Index /*end*/) { subtract_crossings(range, x, work); });
    parallel_ranges(execution, level.restriction.size(), [&](Index begin, Index end) {
      for (Index row = begin; row < end; ++row) level.coarse_b[row] = combine(level.restriction, row, {}, work);
    });
    cycle(depth + 1, level.coarse_b.data(), level.coarse_x.data(), execution);
    each_range([&](const Range& range, Index begin, Index end) {
      for (Index row = begin; row < end; ++row) {
        x[row] = combine(level.interpolation, row, x[row], level.coarse_x.data());
        work[row] = row_residual(range.lower, row - begin, b[row], x);
      }
    });
    each_range([&](const Range& range, Index /*begin*/, Index /*end*/) { subtract_crossings(range, x, work); });
    each_range([&](const Range& range, Index begin, Index end) {
      for (Index row = end; row-- > begin;)
        x[row] = level.inverted[row] * row_residual(range.upper, row - begin, work[row], x);
    });
  }

  std::vector<Level> levels_;
  std::unique_ptr<Preconditioner<Scalar, Size>> coarsest_;
};

}  // namespace

template <class Scalar, int Size>
std::unique_ptr<Preconditioner<Scalar, Size>> make_multigrid(const BlockRows<Scalar, Size>& matrix,
                                                             const Execution& execution) {
  auto multigrid = std::make_unique<Multigrid<Scalar, Size>>();
  if (!multigrid->set_up(matrix, execution)) return nullptr;
  return multigrid;
}

template std::unique_ptr<Preconditioner<double, 1>> make_multigrid(const BlockRows<double, 1>&, const Execution&);
template std::unique_ptr<Preconditioner<double, 2>> make_multigrid(const BlockRows<double, 2>&, const Execution&);
template std::unique_ptr<Preconditioner<Complex, 1>> make_multigrid(const BlockRows<Complex, 1>&, const Execution&);

}  // namespace busbar::sparse

// Row-by-row LU that may drop fill.
#include <functional>
#include <queue>

#include "sparse/preconditioner.hpp"

namespace busbar::sparse {
namespace {

template <class Scalar, int Size>
class RowLu final : public Preconditioner<Scalar, Size> {
 public:
  using Matrix = Block<Scalar, Size>;
  using Vector = Segment<Scalar, Size>;

  bool factorize(const Rows<Matrix>& matrix, Fill fill, const Execution& execution) {
    const Index size = matrix.size();
    Buffer<double> scale(size);
    for (Index row = 0; row < size; ++row) scale[row] = norm_of(matrix.diagonal(row));
    Buffer<Matrix> work(size);
    Buffer<Index> held_for(size, kNone);
    Buffer<Index> given_for(size, kNone);
    std::priority_queue<Index, std::vector<Index>, std::greater<>> pivots;
    std::vector<Index> later;
    pivot_inverse_.resize(size);

    for (Index row = 0; row < size; ++row) {
      if (row % 256 == 0) execution.throw_if_cancelled();
      const auto at = [&](Index col) -> Matrix& {
        if (held_for[col] != row) {
          held_for[col] = row;
          work[col] = Matrix::zero();
          if (col < row) pivots.push(col);
          if (col > row) later.push_back(col);
        }
        return work[col];
      };
      const auto is_dropped = [&](Index col) {
        return given_for[col] != row &&
               !(squared_norm(work[col]) >= squared(fill.drop_tolerance) * scale[row] * scale[col]);
      };
      for (Index entry = matrix.start[row]; entry < matrix.start[row + 1]; ++entry) {
        at(matrix.column[entry]) = matrix.value[entry];
        given_for[matrix.column[entry]] = row;
      }
      while (!pivots.empty()) {
        const Index pivot = pivots.top();
        pivots.pop();
        if (is_dropped(pivot)) continue;
        const Matrix multiplier = work[pivot] * pivot_inverse_[pivot];
        lower_.add(pivot, multiplier);
        for (Index entry = upper_.start[pivot]; entry < upper_.start[pivot + 1]; ++entry) {
          subtract_product(at(upper_.column[entry]), multiplier, upper_.value[entry]);
        }
      }
      pivot_inverse_[row] = inverse(at(row));
      if (!std::isfinite(squared_norm(pivot_inverse_[row]))) return false;
      for (const Index col : later) {
        if (!is_dropped(col)) upper_.add(col, work[col]);
      }
      later.clear();
      lower_.end_row();
      upper_.end_row();
    }
    return true;
  }

  void apply(const Vector* b, Vector* x, const Execution& /*execution*/) override {
    for (Index row = 0; row < lower_.size(); ++row) x[row] = row_residual(lower_, row, b[row], x);
    for (Index row = upper_.size(); row-- > 0;) x[row] = pivot_inverse_[row] * row_residual(upper_, row, x[row], x);
  }

 private:
  Rows<Matrix> lower_;
  Rows<Matrix> upper_;
  Buffer<Matrix> pivot_inverse_;
};

}  // namespace

template <class Scalar, int Size>
std::unique_ptr<Preconditioner<Scalar, Size>> make_lu(const BlockRows<Scalar, Size>& matrix, Fill fill,
                                                      const Execution& execution) {
  auto factors = std::make_unique<RowLu<Scalar, Size>>();
  if (!factors->factorize(matrix, fill, execution)) return nullptr;
  return factors;
}

template std::unique_ptr<Preconditioner<double, 1>> make_lu(const BlockRows<double, 1>&, Fill, const Execution&);
template std::unique_ptr<Preconditioner<double, 2>> make_lu(const BlockRows<double, 2>&, Fill, const Execution&);
template std::unique_ptr<Preconditioner<Complex, 1>> make_lu(const BlockRows<Complex, 1>&, Fill, const Execution&);

}  // namespace busbar::sparse

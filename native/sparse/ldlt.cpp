// Left-looking L D L^T that may drop fill. Each finished column waits in a list at the row of its next entry.
#include <utility>

#include "sparse/preconditioner.hpp"

namespace busbar::sparse {
namespace {

template <class Scalar>
class Ldlt final : public Preconditioner<Scalar, 1> {
 public:
  using Vector = Segment<Scalar, 1>;

  bool factorize(const BlockRows<Scalar, 1>& matrix, Fill fill, bool definite, const Execution& execution) {
    const Index size = matrix.size();
    Buffer<double> scale(size);
    for (Index row = 0; row < size; ++row) scale[row] = norm_of(matrix.diagonal(row));
    Buffer<Scalar> work(size);
    Buffer<Index> held_for(size, kNone);
    Buffer<Index> first_waiting(size, kNone);
    Buffer<Index> next_waiting(size);
    Buffer<Index> next_entry(size);
    std::vector<Index> rows;
    const auto wait_at = [&](Index col, Index entry) {
      next_entry[col] = entry;
      if (entry < columns_.start[col + 1])
        next_waiting[col] = std::exchange(first_waiting[columns_.column[entry]], col);
    };
    pivot_.resize(size);

    for (Index col = 0; col < size; ++col) {
      if (col % 256 == 0) execution.throw_if_cancelled();
      rows.clear();
      const auto at = [&](Index row) -> Scalar& {
        if (held_for[row] != col) {
          held_for[row] = col;
          work[row] = 0;
          if (row != col) rows.push_back(row);
        }
        return work[row];
      };
      for (Index entry = matrix.start[col]; entry < matrix.start[col + 1]; ++entry) {
        if (matrix.column[entry] >= col) at(matrix.column[entry]) = matrix.value[entry](0, 0);
      }
      const auto given = count_of(rows);
      for (Index earlier = first_waiting[col]; earlier != kNone;) {
        const Index first = next_entry[earlier];
        const Scalar factor = columns_.value[first] * pivot_[earlier];
        for (Index entry = first; entry < columns_.start[earlier + 1]; ++entry) {
          at(columns_.column[entry]) -= columns_.value[entry] * factor;
        }
        wait_at(std::exchange(earlier, next_waiting[earlier]), first + 1);
      }
      const Scalar pivot = pivot_[col] = at(col);
      const Scalar inverted = reciprocal(pivot);
      if (!std::isfinite(squared(inverted) + squared(pivot)) || (definite && std::real(pivot) <= 0)) return false;
      const auto is_dropped = [&](Index row) {
        return !(squared(work[row]) >= squared(fill.drop_tolerance) * scale[row] * scale[col]);
      };
      rows.erase(std::remove_if(rows.begin() + given, rows.end(), is_dropped), rows.end());
      std::sort(rows.begin(), rows.end());
      for (const Index row : rows) columns_.add(row, work[row] * inverted);
      columns_.end_row();
      wait_at(col, columns_.start[col]);
    }
    return true;
  }

  void apply(const Vector* b, Vector* x, const Execution& /*execution*/) override {
    const Index size = columns_.size();
    std::copy_n(b, size, x);
    for (Index col = 0; col < size; ++col) {
      const Scalar known = x[col][0];
      for (Index entry = columns_.start[col]; entry < columns_.start[col + 1]; ++entry) {
        x[columns_.column[entry]][0] -= columns_.value[entry] * known;
      }
    }
    for (Index col = size; col-- > 0;) {
      Scalar sum = x[col][0] * reciprocal(pivot_[col]);
      for (Index entry = columns_.start[col]; entry < columns_.start[col + 1]; ++entry) {
        sum -= columns_.value[entry] * x[columns_.column[entry]][0];
      }
      x[col][0] = sum;
    }
  }

 private:
  /// L^T without its unit diagonal, sorted.
  Rows<Scalar> columns_;
  Buffer<Scalar> pivot_;
};

}  // namespace

template <class Scalar>
std::unique_ptr<Preconditioner<Scalar, 1>> make_ldlt(const BlockRows<Scalar, 1>& matrix, Fill fill, bool definite,
                                                     const Execution& execution) {
  auto factors = std::make_unique<Ldlt<Scalar>>();
  if (!factors->factorize(matrix, fill, definite, execution)) return nullptr;
  return factors;
}

template std::unique_ptr<Preconditioner<double, 1>> make_ldlt(const BlockRows<double, 1>&, Fill, bool,
                                                              const Execution&);
template std::unique_ptr<Preconditioner<Complex, 1>> make_ldlt(const BlockRows<Complex, 1>&, Fill, bool,
                                                               const Execution&);

}  // namespace busbar::sparse

#include "optimize/chain.hpp"

#include "optimize/kkt.hpp"
#include "runtime/lanes.hpp"

namespace busbar::optimize {
namespace {

/// Rows are padded to two of the widest registers, and so columns to a whole panel.
constexpr Index kPadding = 16;
constexpr Index kPanel = 4;

/// Subtracts from a panel of columns what the first `done` columns of L contribute, a tile of registers at a time.
template <int Count>
void update_panel(double* matrix, std::size_t stride, Index first, Index done) noexcept {
  const auto at = [&](Index row, Index column) {
    return reinterpret_cast<Lanes<Count>*>(matrix + column * stride + row);
  };
  for (Index row = first - first % (2 * Count); row < Index(stride); row += 2 * Count) {
    Lanes<Count> upper[kPanel], lower[kPanel];
    for (int c = 0; c < kPanel; ++c) upper[c] = at(row, first + c)[0], lower[c] = at(row, first + c)[1];
    for (Index k = 0; k < done; ++k) {
      const Lanes<Count> a = at(row, k)[0], b = at(row, k)[1];
#pragma GCC unroll 4
      for (int c = 0; c < kPanel; ++c) {
        const double factor = matrix[k * stride + first + c];
        upper[c] -= a * factor, lower[c] -= b * factor;
      }
    }
    for (int c = 0; c < kPanel; ++c) at(row, first + c)[0] = upper[c], at(row, first + c)[1] = lower[c];
  }
}

/// Factors the first `pivots` columns of a lower triangle, and leaves their Schur complement in the rest.
template <int Count>
void partial_cholesky(double* matrix, std::size_t stride, Index size, Index pivots) noexcept {
  for (Index first = 0; first < size; first += kPanel) {
    double given[kPanel];
    for (int c = 0; c < kPanel; ++c) given[c] = std::abs(matrix[(first + c) * (stride + 1)]);
    update_panel<Count>(matrix, stride, first, std::min(first, pivots));
    for (Index j = first; j < std::min(first + kPanel, size); ++j) {
      double* const column = matrix + j * stride;
      for (Index k = first; k < std::min(j, pivots); ++k) {
        const double* const earlier = matrix + k * stride;
        const double factor = earlier[j];
#pragma omp simd
        for (Index row = j; row < size; ++row) column[row] -= earlier[row] * factor;
      }
      if (j >= pivots) continue;
      // A pivot lost to cancellation is replaced by the size of the rounding, and left to the outer iteration.
      const double root = std::sqrt(std::max({std::abs(column[j]), 1e-15 * given[j - first], 1e-30}));
      const double inverse = 1 / root;
#pragma omp simd
      for (Index row = j; row < size; ++row) column[row] *= inverse;
      column[j] = root;
    }
  }
}

}  // namespace

/// A front holds a cut and the next: the response of the stage between them, and what earlier cuts left on the first.
void Chain::assemble(const Ports& ports, Index cut, ConstValues carried, Index stride) {
  const Index own = fronts_[cut - range_.begin].rows, size = own + rows_after(cut);
  work_.assign(std::size_t(stride) * stride, 0.0);
  for (Index j = 0; j < size; ++j) {
    double* const column = &work_[std::size_t(j) * stride];
    if (cut < range_.end) {
      const Index next = ports.rows(cut) - own;
      const double* const response = &ports.response[cut][std::size_t(j < own ? j : j + next) * ports.size(cut)];
      for (Index row = j; row < size; ++row) column[row] = response[row < own ? row : row + next];
    }
    if (j >= own) continue;
    for (Index row = j; row < own; ++row) column[row] += carried[std::size_t(j) * own + row];
    // A balance belongs to the stage after its cut, so a window does not have those at its end.
    column[j] += cut == range_.end && j < ports.balances ? kRigid : ports.cuts[cut].resistance[j];
  }
}

void Chain::factor(const Ports& ports, const Horizon& horizon) {
  fronts_.resize(range_.size() + 1);
  for (Index cut = range_.begin; cut <= range_.end; ++cut) {
    const Index rows = ports.rows(cut);
    fronts_[cut - range_.begin].rows = extent_ == Extent::balances ? std::min(rows, ports.balances) : rows;
  }
  std::vector<double> carried(std::size_t(fronts_[0].rows) * fronts_[0].rows);
  if (!is_window() && range_.begin > 0) horizon.team()->receive(horizon.rank() - 1, carried);
  for (Index cut = range_.begin; cut <= last_cut(); ++cut) {
    horizon.execution().throw_if_cancelled();
    Front& front = fronts_[cut - range_.begin];
    const Index next = rows_after(cut), size = front.rows + next;
    const Index stride = (size + kPadding - 1) / kPadding * kPadding;
    assemble(ports, cut, carried, stride);
    dispatch(horizon.execution().cpu,
             [&](auto width) { partial_cholesky<width.value>(work_.data(), stride, size, front.rows); });
    front.factor.resize(std::size_t(size) * front.rows);
    carried.resize(std::size_t(next) * next);
    for (std::size_t j = 0; j < std::size_t(size); ++j) {
      const double* const column = &work_[j * stride];
      if (Index(j) < front.rows) {
        std::copy(column + j, column + size, &front.factor[j * size + j]);
      } else {
        std::copy_n(column + front.rows, next, &carried[(j - front.rows) * next]);
      }
    }
  }
  if (!is_window() && range_.end < ports.stages()) horizon.team()->send(horizon.rank() + 1, carried);
}

void Chain::solve(const Ports& ports, const Horizon& horizon) {
  const bool has_left = !is_window() && range_.begin > 0, has_right = !is_window() && range_.end < ports.stages();
  for (Front& front : fronts_) front.values.assign(front.rows, 0.0);
  if (has_left) horizon.team()->receive(horizon.rank() - 1, fronts_[0].values);
  std::vector<double> both;
  for (Index cut = range_.begin; cut <= last_cut(); ++cut) {
    Front& front = fronts_[cut - range_.begin];
    const Index own = front.rows, size = own + rows_after(cut);
    both.assign(size, 0.0);
    for (Index k = 0; k < own; ++k) {
      const double* const inputs = &ports.inputs[ports.offset[cut]];
      both[k] = front.values[k] - inputs[ports.size(cut) + k] + (cut < range_.end ? inputs[k] : 0);
    }
    for (Index k = own; k < size; ++k) both[k] = ports.inputs[ports.offset[cut] + ports.rows(cut) + k - own];
    dispatch_scalar(horizon.execution().cpu, [&] {
      for (Index j = 0; j < own; ++j) {
        const double* const column = &front.factor[std::size_t(j) * size];
        const double value = front.values[j] = both[j] / column[j];
#pragma omp simd
        for (Index row = j + 1; row < size; ++row) both[row] -= column[row] * value;
      }
    });
    if (size > own) std::copy(both.begin() + own, both.end(), fronts_[cut + 1 - range_.begin].values.begin());
  }
  if (has_right) {
    horizon.team()->send(horizon.rank() + 1, fronts_.back().values);
    horizon.team()->receive(horizon.rank() + 1, fronts_.back().values);
  }
  for (Index cut = last_cut(); cut >= range_.begin; --cut) {
    Front& front = fronts_[cut - range_.begin];
    const Index own = front.rows, size = own + rows_after(cut);
    both = front.values;
    if (size > own) both.insert(both.end(), multipliers(cut + 1).begin(), multipliers(cut + 1).end());
    dispatch_scalar(horizon.execution().cpu, [&] {
      for (Index j = own - 1; j >= 0; --j) {
        const double* const column = &front.factor[std::size_t(j) * size];
        double sum = 0;
#pragma omp simd reduction(+ : sum)
        for (Index row = j + 1; row < size; ++row) sum += column[row] * both[row];
        front.values[j] = both[j] = (both[j] - sum) / column[j];
      }
    });
  }
  if (has_left) horizon.team()->send(horizon.rank() - 1, fronts_[0].values);
}

}  // namespace busbar::optimize

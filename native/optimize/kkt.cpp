#include "optimize/kkt.hpp"

namespace busbar::optimize {

KktMatrix::KktMatrix(const Structure& of, const Horizon& over)
    : structure(of),
      horizon(over),
      entries(over.own(), count_of(of.hessian) + count_of(of.jacobian)),
      diagonal(over.own(), of.size()) {}

void KktMatrix::multiply(const StageVectors& x, StageVectors& product) const {
  const StageVectors before = horizon.previous_variables(structure, x);
  const StageVectors after = horizon.next_rows(structure, x);
  horizon.for_each([&](Index stage, int /*thread*/) {
    const double* const in = x[stage].data();
    double* const out = product[stage].data();
    const ConstValues own = diagonal[stage];
#pragma omp simd
    for (Index k = 0; k < count_of(own); ++k) out[k] = own[k] * in[k];

    const double* value = entries[stage].data();
    for (const auto [row, column] : structure.hessian) {
      const double entry = *value++;
      out[row] += entry * in[column];
      if (row != column) out[column] += entry * in[row];
    }
    const double* const in_rows = in + structure.variables;
    double* const out_rows = out + structure.variables;
    for (const auto [row, column] : structure.jacobian) {
      const double entry = *value++;
      out_rows[row] += entry * in[column];
      out[column] += entry * in_rows[row];
    }
    for (Index k = 0; k < count_of(structure.links); ++k) {
      out_rows[structure.links[k].row] -= before[stage][k];
      out[structure.links[k].variable] -= after[stage][k];
    }
  });
}

}  // namespace busbar::optimize

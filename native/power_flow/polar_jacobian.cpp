#include "power_flow/polar_jacobian.hpp"

#include "runtime/parallel.hpp"

namespace busbar::power_flow {

void write_polar_jacobian(const grid::NodalSystem& system, std::span<const Complex> voltage_pu,
                          std::span<const Complex> power_pu, JacobianWriter jacobian, const Execution& execution) {
  const sparse::Pattern& pattern = system.pattern();
  const Index* const start = pattern.start.data();
  const Index* const column = pattern.column.data();
  const Complex* const admittance = system.admittance_pu.data();

  const auto write_row = [=, &system, &pattern](Index node) {
    const double p_row = grid::holds_angle(system.kind[node]) ? 0 : 1;
    const double q_row = grid::holds_magnitude(system.kind[node]) ? 0 : 1;
    const Complex voltage = voltage_pu[node];
    for (Index entry = start[node]; entry < start[node + 1]; ++entry) {
      const Complex term = voltage * conj(admittance[entry] * voltage_pu[column[entry]]);
      jacobian[entry] = {{p_row * term.imag(), p_row * term.real(), -q_row * term.real(), q_row * term.imag()}};
    }
    // An identity row as large as the row that it replaces keeps the factorization's multipliers near 1.
    const Complex own = admittance[pattern.diagonal[node]];
    const double identity = 1 + std::abs(own.real()) + std::abs(own.imag());
    const Complex power = power_pu[node];
    sparse::Block<double, 2>& block = jacobian[pattern.diagonal[node]];
    block(0, 0) += (1 - p_row) * identity - p_row * power.imag();
    block(0, 1) += p_row * power.real();
    block(1, 0) += q_row * power.real();
    block(1, 1) += (1 - q_row) * identity + q_row * power.imag();
  };
  parallel_ranges(execution, system.size(), [&](Index begin, Index end) {
    dispatch_scalar(execution.cpu, [=] {
      for (Index node = begin; node < end; ++node) write_row(node);
    });
  });

  for (const grid::VoltageTerm& term : system.voltage_terms) {
    if (grid::holds_magnitude(system.kind[term.node])) continue;
    const Complex slope = term.exponent * term.at(voltage_pu[term.node]);
    sparse::Block<double, 2>& block = jacobian[pattern.diagonal[term.node]];
    block(0, 1) -= slope.real();
    block(1, 1) -= slope.imag();
  }
}

}  // namespace busbar::power_flow

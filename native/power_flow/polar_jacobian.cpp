#include "power_flow/polar_jacobian.hpp"

#include "runtime/parallel.hpp"

namespace busbar::power_flow {
namespace {

using sparse::Quad;

/// For each kind of node, 1 in the rows whose power is given.
alignas(sizeof(Quad)) constexpr std::array<Quad, 4> kGivenRows{Quad{1, 1, 1, 1}, Quad{1, 1, 0, 0}, Quad{}, Quad{}};

}  // namespace

void write_polar_jacobian(const grid::NodalSystem& system, std::span<const Complex> voltage_pu,
                          std::span<const Complex> power_pu, JacobianWriter jacobian, const Execution& execution) {
  const sparse::Pattern& pattern = system.pattern();
  const Index* const start = pattern.start.data();
  const Index* const column = pattern.column.data();
  const Index* const diagonal = pattern.diagonal.data();
  const grid::NodeKind* const kind = system.kind.data();
  const Complex* const admittance = system.admittance_pu.data();

  const auto write_row = [=](Index node) {
    const Quad given = kGivenRows[static_cast<int>(kind[node])];
    const double e = voltage_pu[node].real();
    const double f = voltage_pu[node].imag();
    // A block is linear in the current Y_ik V_k. These are the blocks for a current of 1, and of j.
    const Quad per_real = given * Quad{f, e, -e, f};
    const Quad per_imaginary = given * Quad{-e, f, -f, -e};
    for (Index entry = start[node], end = start[node + 1]; entry < end; ++entry) {
      const Complex y = admittance[entry];
      const Complex& v = voltage_pu[column[entry]];
      jacobian[entry].values = (per_real * y.real() + per_imaginary * y.imag()) * v.real() +
                               (per_imaginary * y.real() - per_real * y.imag()) * v.imag();
    }
    // An identity row as large as the row that it replaces keeps the factorization's multipliers near 1.
    const Complex own = admittance[diagonal[node]];
    const double identity = 1 + std::abs(own.real()) + std::abs(own.imag());
    const Complex power = power_pu[node];
    jacobian[diagonal[node]].values += given * Quad{-power.imag(), power.real(), power.real(), power.imag()} +
                                       (1 - given) * Quad{1, 0, 0, 1} * identity;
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

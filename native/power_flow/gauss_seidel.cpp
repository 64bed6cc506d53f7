#include "power_flow/gauss_seidel.hpp"

#include "power_flow/iteration.hpp"

namespace busbar::power_flow {
namespace {

class GaussSeidel final : public Iteration {
  bool step(const grid::Grid& grid, State& state, Run& run) override {
    power_pu_.resize(grid.system.size());
    for (Index node = 0; node < grid.system.size(); ++node) power_pu_[node] = scheduled_pu(run.balance, node);
    gauss_seidel_sweep(grid.system, power_pu_, grid::NodeKind::pv, run.settings.variants.relaxation, state.voltage_pu);
    return true;
  }

  Buffer<Complex> power_pu_;
};

}  // namespace

void gauss_seidel_sweep(const grid::NodalSystem& system, std::span<const Complex> power_pu, grid::NodeKind last_moved,
                        double relaxation, std::span<Complex> voltage_pu) noexcept {
  const sparse::Pattern& pattern = system.pattern();
  for (Index node = 0; node < system.size(); ++node) {
    if (system.kind[node] > last_moved) continue;
    Complex current;
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      current += system.admittance_pu[entry] * voltage_pu[pattern.column[entry]];
    }
    const Complex voltage = voltage_pu[node];
    const bool is_pv = system.kind[node] == grid::NodeKind::pv;
    Complex shortfall = power_pu[node] - voltage * conj(current);
    if (is_pv) shortfall.imag(0);
    const Complex own = system.admittance_pu[pattern.diagonal[node]];
    const Complex moved = voltage + relaxation * conj(shortfall) * reciprocal(conj(voltage) * own);
    voltage_pu[node] = is_pv ? moved * std::sqrt(squared(voltage) / squared(moved)) : moved;
  }
}

std::unique_ptr<Method> make_gauss_seidel(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<GaussSeidel>();
}

}  // namespace busbar::power_flow

#include "power_flow/two_bus.hpp"

namespace busbar::power_flow {
namespace {

constexpr int kMostWidenings = 100'000;
/// Each box is a little wider than the image of the last, so that the search ends with the image strictly inside.
constexpr double kMargin = 1e-12;

}  // namespace

std::optional<TwoBusCertificate> certify_two_buses(const grid::NodalSystem& system) {
  if (system.size() != 2 || system.regulators.size() != 1 || !system.voltage_terms.empty()) return std::nullopt;
  const grid::Regulator& source = system.regulators.front();
  const Index load = 1 - source.node;
  if (system.kind[load] != grid::NodeKind::pq) return std::nullopt;
  const Complex own = system.admittance_pu[system.pattern().diagonal[load]];
  const Complex mutual = system.admittance_pu[system.pattern().find(load, source.node)];
  const double no_load_pu = -mutual.imag() / own.imag() * source.vm_pu;
  const Complex loading = system.injection_pu[load] / (mutual.imag() * no_load_pu * source.vm_pu);
  const double own_ratio = std::abs(own.real() / own.imag());
  const double mutual_ratio = std::abs(mutual.real() / mutual.imag());

  double sine = 0;
  double spread = 0;
  for (int k = 0; k < kMostWidenings && no_load_pu > 0 && sine < 1 && spread < 1; ++k) {
    const double next_sine = std::abs(loading.real()) / (1 - spread) + own_ratio * (1 + spread) + mutual_ratio;
    const double next_spread =
        std::abs(loading.imag()) / (1 - spread) + mutual_ratio * sine + 1 - std::sqrt(1 - squared(sine));
    if (next_sine <= sine && next_spread <= spread) {
      return TwoBusCertificate{sine, no_load_pu * (1 - spread), no_load_pu * (1 + spread)};
    }
    sine = next_sine + kMargin;
    spread = next_spread + kMargin;
  }
  return TwoBusCertificate{};
}

}  // namespace busbar::power_flow

// Where the interior-point method starts.
#pragma once
#include "opf/model.hpp"
#include "runtime/execution.hpp"

namespace busbar::opf {

enum class Start : std::uint8_t {
  /// Voltages that drive little current through taps and phase shifts, and generation that meets the demand.
  no_load,
  /// The middle of every limit.
  midpoint,
  /// The case's own voltages and dispatch.
  stored,
  /// The power flow of the case's own dispatch.
  power_flow,
};
inline constexpr std::array<std::string_view, 4> kStartNames{"no-load", "midpoint", "stored", "power-flow"};

/// By node: the angles that the references and phase shifts give when nothing is injected.
std::vector<double> no_load_angles(const grid::Grid& grid);

/// What a start takes from the network, which is the same for every period.
class StartValues {
 public:
  /// Throws if the start needs a power flow, and the case has none.
  StartValues(const Model& model, Start kind, const Execution& execution);

  void apply(Period& period) const;

 private:
  void meet_demand(Period& period) const;

  const Model& model_;
  Start kind_;
  std::vector<double> vm_pu_, va_rad_;
  /// By generator. Empty unless the start has a dispatch of its own.
  std::vector<Complex> output_pu_;
};

/// A typical marginal cost of a unit of power, by which the objective is scaled.
double typical_price(const Model& model);

}  // namespace busbar::opf

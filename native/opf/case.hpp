// What an optimal power flow needs beyond the network: limits, costs and choices, in the user's rows and units.
#pragma once
#include <array>
#include <string_view>
#include <vector>

#include "grid/branch.hpp"

namespace busbar::opf {

using grid::Numbers;

/// Of MW or Mvar, per hour.
struct Cost {
  bool is_piecewise = false;
  /// Coefficients from the lowest power up, or (power, cost) pairs by rising power.
  std::vector<double> values;
};

/// What a limit, or a term of a user's constraint, is on. In the order of QUANTITIES in src/analyses/opf/limits.ts.
enum class Quantity : std::uint8_t {
  bus_vm,
  bus_va,
  generator_p,
  generator_q,
  dc_line_p,
  dc_line_q_from,
  dc_line_q_to,
  rating_from,
  rating_to,
  angle_difference,
  constraint,
  active_balance,
  reactive_balance,
  ramp,
  storage_power,
  storage_energy,
  storage_balance,
  /// A variable or row that the user knows nothing of.
  internal,
};

/// A quantity of one row of its table.
struct Label {
  Quantity quantity = Quantity::internal;
  Index row = kNone;
};

struct LinearConstraint {
  std::vector<std::pair<Label, double>> terms;
  double lower = -kInfinity;
  double upper = kInfinity;
};

struct Case {
  grid::Network network;
  Numbers vm_min_pu = Numbers(0.9), vm_max_pu = Numbers(1.1);
  Numbers angle_min_deg = Numbers(-360), angle_max_deg = Numbers(360);
  Numbers p_min_mw;
  Numbers dc_p_min_mw = Numbers(-kInfinity), dc_p_max_mw = Numbers(kInfinity);
  /// By generator, and by DC line. Rows beyond the end cost nothing.
  std::vector<Cost> active_costs, reactive_costs, dc_line_costs;
  std::vector<LinearConstraint> constraints;
};

enum class Formulation : std::uint8_t { power_polar, power_cartesian, current_polar, current_cartesian };
inline constexpr std::array<std::string_view, 4> kFormulationNames{"power-polar", "power-cartesian", "current-polar",
                                                                   "current-cartesian"};

/// What a branch's rating limits: apparent power, active power, or current times 1 pu.
enum class Rating : std::uint8_t { mva, mw, current };
inline constexpr std::array<std::string_view, 3> kRatingNames{"mva", "mw", "current"};

enum class Objective : std::uint8_t { cost, losses };
inline constexpr std::array<std::string_view, 2> kObjectiveNames{"cost", "losses"};

struct ModelOptions {
  grid::Physics physics = grid::Physics::ac;
  Formulation formulation = Formulation::power_polar;
  Rating rating = Rating::mva;
  Objective objective = Objective::cost;
  /// Per MWh. Zero forbids shedding.
  double shedding_price = 0;
  /// Makes each voltage and angle limit a row of its own, so that it can be relaxed.
  bool has_relaxable_limits = false;

  [[nodiscard]] bool is_dc() const noexcept { return physics == grid::Physics::dc; }
  [[nodiscard]] bool is_cartesian() const noexcept {
    return !is_dc() && (formulation == Formulation::power_cartesian || formulation == Formulation::current_cartesian);
  }
  [[nodiscard]] bool balances_current() const noexcept { return !is_dc() && formulation >= Formulation::current_polar; }
};

}  // namespace busbar::opf

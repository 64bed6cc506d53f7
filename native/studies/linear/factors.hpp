// Power transfer and line outage distribution factors, with MATPOWER's signs.
#pragma once
#include <array>
#include <span>
#include <string_view>
#include <vector>

#include "grid/grid.hpp"

namespace busbar::studies {

enum class FactorMethod : std::uint8_t { automatic, nodal, dual, dual_qr };
inline constexpr std::array<std::string_view, 4> kFactorMethodNames{"auto", "nodal", "dual", "dual-qr"};

struct FactorRequest {
  FactorMethod method = FactorMethod::automatic;
  bool is_lodf = false;
  /// Branches; and buses, or for LODF branches.
  std::vector<Index> rows, columns;
  /// Takes the place of the reference in its island.
  Index slack_bus = kNone;
  bool distributed_slack = false;
  /// For PTDF: open branches to close, each by a rank-one update.
  std::vector<Index> closed;
};

struct FactorOutcome {
  FactorMethod method = FactorMethod::nodal;
  /// The columns whose outage splits the grid. Their values are NaN.
  std::vector<Index> islanding;
  grid::Notes notes;
  double lost_load_mw = 0;
};

/// Writes `values[row * columns + column]`.
FactorOutcome find_factors(const grid::Network& network, const FactorRequest& request, std::span<double> values,
                           const Execution& execution);

/// The hot start: scales each reactance so that the DC model has the slope of the lossless flow at these voltages,
/// b V_from V_to cos(angle). They are by node of `grid`.
void linearize_reactances(const grid::Grid& grid, std::span<const Complex> voltage_pu, grid::Numbers& x_pu);

}  // namespace busbar::studies

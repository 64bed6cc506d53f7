// From node voltages back to the user's tables: bus voltages, generator outputs, branch flows.
#pragma once
#include <span>
#include <vector>

#include "grid/grid.hpp"

namespace busbar::grid {

/// A solved state of a grid.
struct OperatingPoint {
  /// By node. AC has voltages; DC has angles alone.
  std::span<const Complex> voltage_pu;
  std::span<const double> angle_rad;
  /// By source, in MW and Mvar.
  std::span<const Complex> source_power;
  /// The one that the voltages were solved with.
  BranchModel branch_model = BranchModel::full;
};

/// Power entering at each end.
struct FlowColumns {
  std::span<double> p_from_mw, q_from_mvar, p_to_mw, q_to_mvar;
};

/// The caller's memory, one value for each row of each table.
struct Tables {
  std::span<double> vm_pu, va_deg;
  std::span<double> generator_p_mw, generator_q_mvar;
  FlowColumns branches;
  /// NaN without a rating.
  std::span<double> loading_percent;
  FlowColumns dc_lines;
};

/// The output of each source in MW and Mvar.
/// @param regulator_power_pu What each regulator's sources give beyond their scheduled and shared active power.
/// @param shared_slack_pu By island; empty unless the slack is distributed.
std::vector<Complex> source_outputs(const Grid& grid, std::span<const Complex> regulator_power_pu,
                                    std::span<const double> shared_slack_pu);

/// Writes every column, and returns the losses of the branches in MW.
double write_tables(const Grid& grid, const OperatingPoint& point, const Tables& tables, const Execution& execution);

}  // namespace busbar::grid

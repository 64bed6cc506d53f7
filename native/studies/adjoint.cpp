// With F(x, u) = 0 the balance and y = g(x, u): solve J' m = dg/dx; then dy/du = dg/du - m' dF/du.
#include "studies/adjoint.hpp"

#include <mutex>

#include "runtime/parallel.hpp"
#include "studies/derivatives.hpp"

namespace busbar::studies {
namespace {

using grid::NodeKind;
using Multipliers = Buffer<sparse::Segment<double, 2>>;

struct EndPowers {
  Complex from, to;
};

class Adjoint {
 public:
  Adjoint(const power_flow::Solver& solver, const AdjointRequest& request, const Execution& execution)
      : grid_(solver.grid()),
        network_(*grid_.network),
        system_(grid_.system),
        voltage_pu_(solver.state().voltage_pu),
        request_(request),
        factors_(system_.structure) {
    FullJacobian(system_).write(voltage_pu_, blocks_, execution);
    if (!factors_.factorize(execution, [&](auto matrix) { write_held(system_, blocks_, matrix); })) {
      throw Error("NOT_CONVERGED", "the Jacobian is singular at the solution, so there are no sensitivities.");
    }
    if (solver.state().shared_slack_pu.empty()) return;
    slack_multipliers_ = reference_gradient(system_, blocks_);
    factors_.solve_transposed(slack_multipliers_, execution);
    slack_slope_ = shared_by_island(slack_multipliers_, -1);
  }

  void write_row(Index row, double* values, const Execution& execution) {
    Multipliers multipliers(system_.size(), {0, 0});
    const bool is_defined = write_gradient(row, multipliers);
    {
      std::unique_lock lock(mutex_, std::defer_lock);
      if (factors_.fell_back()) lock.lock();  // KLU solves in its own work space
      factors_.solve_transposed(multipliers, execution);
    }
    // A distributed slack adds the references' balance as an equation, with a multiplier that frees y of the shared
    // power.
    std::vector<double> of_reference(system_.islands.count, 0);
    if (!slack_slope_.empty()) {
      const std::vector<double> slope = shared_by_island(multipliers, 0);
      for (Index k = 0; k < count_of(slope); ++k)
        of_reference[k] = slack_slope_[k] == 0 ? 0 : slope[k] / slack_slope_[k];
      for (Index node = 0; node < system_.size(); ++node) {
        const double share = of_reference[system_.islands.of[node]];
        for (const int part : {0, 1}) multipliers[node][part] -= share * slack_multipliers_[node][part];
      }
    }
    for (const Index column : request_.columns)
      *values++ = is_defined ? derivative(row, column, multipliers, of_reference) : kNaN;
  }

 private:
  /// The response to a unit of each island's shared slack; `at_reference` is that to a unit at a reference.
  [[nodiscard]] std::vector<double> shared_by_island(const Multipliers& multipliers, double at_reference) const {
    std::vector<double> sums(system_.islands.count, 0);
    for (const auto [node, weight] : system_.slack_shares) {
      sums[system_.islands.of[node]] +=
          weight * (grid::holds_angle(system_.kind[node]) ? at_reference : multipliers[node][0]);
    }
    return sums;
  }

  [[nodiscard]] bool carries_power(Index branch) const noexcept {
    return grid::is_closed(network_, branch) && grid_.is_supplied(network_.branches.from[branch]);
  }

  /// Adds the derivatives of one part, P or Q, of the power at one end.
  void add_flow(Index branch, bool at_from, int part, Multipliers& gradient) const noexcept {
    if (!carries_power(branch)) return;
    const auto [from, to] = grid_.layout.ends(network_, branch);
    const BranchBlocks by =
        branch_derivatives(grid::branch_admittance(network_, branch), voltage_pu_[from], voltage_pu_[to]);
    for (const int unknown : {0, 1}) {
      gradient[from][unknown] += network_.base_mva * (at_from ? by.ff : by.tf)(part, unknown);
      gradient[to][unknown] += network_.base_mva * (at_from ? by.ft : by.tt)(part, unknown);
    }
  }

  [[nodiscard]] bool is_at_from() const noexcept { return request_.quantity <= Quantity::q_from_mvar; }
  [[nodiscard]] int flow_part() const noexcept { return static_cast<int>(request_.quantity) % 2; }

  bool write_gradient(Index row, Multipliers& gradient) const noexcept {
    if (request_.quantity == Quantity::losses_mw) {
      for (Index branch = 0; branch < network_.branches.count; ++branch) {
        for (const bool at_from : {true, false}) add_flow(branch, at_from, 0, gradient);
      }
      return true;
    }
    if (request_.quantity > Quantity::va_deg) {
      add_flow(row, is_at_from(), flow_part(), gradient);
      return !carries_power(row) || !grid::is_tie(network_, row, grid::Physics::ac);
    }
    const Index node = grid_.layout.node_of_bus[row];
    if (request_.quantity == Quantity::vm_pu) gradient[node][1] = magnitude(voltage_pu_[node]);
    if (request_.quantity == Quantity::va_deg) gradient[node][0] = to_degrees(1);
    return grid_.is_supplied(row);
  }

  /// The change in the power at both ends for a unit of tap ratio, or a degree of shift, at fixed voltages.
  [[nodiscard]] EndPowers tap_effect_pu(Index branch) const noexcept {
    const auto [from, to] = grid_.layout.ends(network_, branch);
    const BranchBlocks by =
        branch_derivatives(grid::branch_admittance(network_, branch), voltage_pu_[from], voltage_pu_[to]);
    // The branch sees V_from / tap alone, so a tap acts as the opposite change of that voltage does.
    const int unknown = request_.control == Control::tap_ratio ? 1 : 0;
    const double scale = unknown == 1 ? -1 / network_.branches.tap_ratio[branch] : -to_radians(1);
    return {scale * Complex(by.ff(0, unknown), by.ff(1, unknown)),
            scale * Complex(by.tf(0, unknown), by.tf(1, unknown))};
  }

  [[nodiscard]] double derivative(Index row, Index column, const Multipliers& multipliers,
                                  const std::vector<double>& of_reference) const noexcept {
    const auto per_injection = [&](Index node, Complex power_pu) {
      const NodeKind kind = system_.kind[node];
      const double per_p = grid::holds_angle(kind) ? of_reference[system_.islands.of[node]] : multipliers[node][0];
      return per_p * power_pu.real() + (grid::holds_magnitude(kind) ? 0 : multipliers[node][1] * power_pu.imag());
    };
    if (request_.control <= Control::vm_set_pu) {
      const Index node = grid_.layout.node_of_bus[column];
      if (!grid_.is_supplied(column)) return kNaN;
      if (request_.control == Control::p_mw) return per_injection(node, {1 / network_.base_mva, 0});
      if (request_.control == Control::q_mvar) return per_injection(node, {0, 1 / network_.base_mva});
      if (!grid::holds_magnitude(system_.kind[node])) return 0;
      return multipliers[node][1] * identity_scale(blocks_[system_.pattern().diagonal[node]]) /
             magnitude(voltage_pu_[node]);
    }
    if (!carries_power(column)) return 0;
    if (grid::is_tie(network_, column, grid::Physics::ac)) return kNaN;
    const auto [from, to] = grid_.layout.ends(network_, column);
    const EndPowers effect = tap_effect_pu(column);
    double direct_pu = 0;
    if (request_.quantity == Quantity::losses_mw) {
      direct_pu = (effect.from + effect.to).real();
    } else if (request_.quantity > Quantity::va_deg && row == column) {
      const Complex at_end = is_at_from() ? effect.from : effect.to;
      direct_pu = flow_part() == 0 ? at_end.real() : at_end.imag();
    }
    return direct_pu * network_.base_mva - per_injection(from, effect.from) - per_injection(to, effect.to);
  }

  const grid::Grid& grid_;
  const grid::Network& network_;
  const grid::NodalSystem& system_;
  const Buffer<Complex>& voltage_pu_;
  const AdjointRequest& request_;
  Buffer<Block> blocks_;
  sparse::LinearSolver<double, 2> factors_;
  std::mutex mutex_;
  /// With a distributed slack: the multipliers of the references' power, and its response to the shared power.
  Multipliers slack_multipliers_;
  std::vector<double> slack_slope_;
};

}  // namespace

void find_adjoint_sensitivities(const power_flow::Solver& solver, const AdjointRequest& request,
                                std::span<double> values, const Execution& execution) {
  Adjoint adjoint(solver, request, execution);
  std::atomic<Index> done = 0;
  parallel_tasks(execution, count_of(request.rows), [&](Index k, int /*thread*/) {
    adjoint.write_row(request.rows[k], values.data() + k * request.columns.size(), execution);
    const double finished = ++done;
    if (execution.on_progress) execution.on_progress({"row", finished, static_cast<double>(request.rows.size()), {}});
  });
}

}  // namespace busbar::studies

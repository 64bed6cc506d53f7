// A transfer first follows the spanning tree, t. The cycle flows that restore the voltage law then give
//     flows = t - C (C' X C)^-1 C' X t,
// with C the signed cycles and X the reactances. With sqrt(X) C = Q R, the middle is sqrt(1/X) Q Q' sqrt(1/X).
#include "runtime/parallel.hpp"
#include "sparse/ordering.hpp"
#include "studies/linear/cycles.hpp"
#include "studies/linear/flow_model.hpp"

namespace busbar::studies {
namespace {

/// Q takes 8 bytes for each, and its making a time in proportion to them and to the cycles.
constexpr std::size_t kMostQrEntries = 20'000'000;
/// Stands in for no reactance, so that ties in a loop share equally. It moves no other flow by more than rounding.
constexpr double kTieReactancePu = 1e-18;

class DualModel final : public FlowModel {
 public:
  DualModel(const grid::Network& network, std::span<const Index> slack_buses, bool with_qr, const Execution& execution)
      : basis_(CycleBasis::of(network, slack_buses)), reactance_(network.branches.count) {
    for (Index branch = 0; branch < network.branches.count; ++branch) {
      const double susceptance = grid::dc_susceptance(network, branch);
      reactance_[branch] = susceptance == 0 ? kTieReactancePu : 1 / susceptance;
    }
    if (with_qr) {
      orthogonalize(execution);
    } else if (!basis_.cycles.empty()) {
      factorize(execution);
    }
  }

  void transfer(FlowWork& work, const Execution& execution) const override {
    work.flow.assign(reactance_.size(), 0.0);
    work.spare.resize(reactance_.size());
    dispatch_scalar(execution.cpu, [&] {
      for (auto link = basis_.tree.rbegin(); link != basis_.tree.rend(); ++link) {
        work.flow[link->way.branch] = work.injection[link->bus] * link->way.sign;
        work.injection[link->parent] += work.injection[link->bus];
      }
      for (std::size_t branch = 0; branch < reactance_.size(); ++branch) {
        work.spare[branch] = work.flow[branch] * reactance_[branch];
      }
    });
    subtract_cycle_flows(work, execution);
  }

  // Opening a branch is a voltage source in it that just cancels its flow. No tree is needed, and no reactance.
  void open(std::span<const Index> branches, FlowWork& work, const Execution& execution) const override {
    work.flow.assign(reactance_.size(), 0.0);
    work.spare.assign(reactance_.size(), 0.0);
    for (int lane = 0; lane < count_of(branches); ++lane) work.spare[branches[lane]].set(lane, 1);
    subtract_cycle_flows(work, execution);
    Cases scale = 0.0;
    for (int lane = 0; lane < count_of(branches); ++lane) scale.set(lane, -1 / work.flow[branches[lane]][lane]);
    for (Cases& flow : work.flow) flow *= scale;
  }

 private:
  void factorize(const Execution& execution) {
    std::vector<std::vector<Index>> through(reactance_.size());
    Buffer<sparse::Edge> overlaps;
    for (Index cycle = 0; cycle < count_of(basis_.cycles); ++cycle) {
      for (const auto [branch, sign] : basis_.cycles[cycle]) {
        for (const Index other : through[branch]) overlaps.push_back({cycle, other});
        through[branch].push_back(cycle);
      }
    }
    const sparse::Pattern graph = sparse::Pattern::from_edges(count_of(basis_.cycles), overlaps);
    const Buffer<Index> order = sparse::elimination_order(graph);
    const auto structure = sparse::Structure::of(graph.permuted(order));
    std::vector<std::vector<SignedBranch>> ordered;
    for (const Index cycle : order) ordered.push_back(std::move(basis_.cycles[cycle]));
    basis_.cycles = std::move(ordered);

    const sparse::Pattern& pattern = structure->pattern;
    std::vector<double> values(pattern.entries(), 0);
    std::vector<double> drop(reactance_.size(), 0);
    for (Index cycle = 0; cycle < pattern.size(); ++cycle) {
      for (const auto [branch, sign] : basis_.cycles[cycle]) drop[branch] = sign * reactance_[branch];
      for (Index entry = pattern.start[cycle]; entry < pattern.start[cycle + 1]; ++entry) {
        for (const auto [branch, sign] : basis_.cycles[pattern.column[entry]]) values[entry] += sign * drop[branch];
      }
      for (const auto [branch, sign] : basis_.cycles[cycle]) drop[branch] = 0;
    }
    solver_.emplace(structure, values, execution);
  }

  /// Gram-Schmidt, twice over, which is as exact as reflections. Most pairs of short cycles are orthogonal already.
  void orthogonalize(const Execution& execution) {
    const std::size_t rows = reactance_.size();
    if (rows * basis_.cycles.size() > kMostQrEntries) {
      throw Error("LIMIT_EXCEEDED", "the QR form takes at most 20 million branches times cycles. Use the method dual.");
    }
    orthonormal_.assign(rows * basis_.cycles.size(), 0);
    per_root_.assign(rows, 0);
    double* column = orthonormal_.data();
    for (const std::vector<SignedBranch>& cycle : basis_.cycles) {
      execution.throw_if_cancelled();
      for (const auto [branch, sign] : cycle) {
        if (!(reactance_[branch] > kTieReactancePu)) {
          throw Error("UNSUPPORTED", "the QR form needs positive reactances in every loop. Use the method dual.");
        }
        column[branch] = sign * std::sqrt(reactance_[branch]);
        per_root_[branch] = 1 / std::sqrt(reactance_[branch]);
      }
      dispatch_scalar(execution.cpu, [&] { make_orthonormal(column, rows); });
      column += rows;
    }
  }

  void make_orthonormal(double* column, std::size_t rows) const noexcept {
    const auto dot = [&](const double* other) {
      double sum = 0;
#pragma omp simd reduction(+ : sum)
      for (std::size_t row = 0; row < rows; ++row) sum += column[row] * other[row];
      return sum;
    };
    for (int pass = 0; pass < 2; ++pass) {
      for (const double* earlier = orthonormal_.data(); earlier < column; earlier += rows) {
        const double overlap = dot(earlier);
        for (std::size_t row = 0; overlap != 0 && row < rows; ++row) column[row] -= overlap * earlier[row];
      }
    }
    const double scale = 1 / std::sqrt(dot(column));
    for (std::size_t row = 0; row < rows; ++row) column[row] *= scale;
  }

  /// Takes C (C' X C)^-1 C' times the drops in `work.spare` from `work.flow`.
  void subtract_cycle_flows(FlowWork& work, const Execution& execution) const {
    if (!solver_) return dispatch_scalar(execution.cpu, [&] { project(work); });
    work.unknowns.assign(basis_.cycles.size(), {0.0});
    const auto each_member = [&](auto visit) {
      dispatch_scalar(execution.cpu, [&] {
        for (std::size_t cycle = 0; cycle < basis_.cycles.size(); ++cycle) {
          for (const auto [branch, sign] : basis_.cycles[cycle]) visit(work.unknowns[cycle][0], branch, sign);
        }
      });
    };
    each_member([&](Cases& sum, Index branch, double sign) { sum += work.spare[branch] * sign; });
    solver_->solve(work.unknowns, execution);
    each_member([&](const Cases& strength, Index branch, double sign) { work.flow[branch] -= strength * sign; });
  }

  void project(FlowWork& work) const noexcept {
    const std::size_t rows = per_root_.size();
    for (std::size_t first = 0; first < orthonormal_.size(); first += rows) {
      const double* const column = orthonormal_.data() + first;
      Cases strength = 0.0;
      for (std::size_t row = 0; row < rows; ++row) strength += work.spare[row] * (column[row] * per_root_[row]);
      for (std::size_t row = 0; row < rows; ++row) work.flow[row] -= strength * (column[row] * per_root_[row]);
    }
  }

  CycleBasis basis_;
  std::vector<double> reactance_;
  std::optional<CaseSolver> solver_;
  /// Q, column after column, and sqrt(1 / X).
  std::vector<double> orthonormal_, per_root_;
};

}  // namespace

std::unique_ptr<FlowModel> make_dual_model(const grid::Network& network, std::span<const Index> slack_buses,
                                           bool with_qr, const Execution& execution) {
  return std::make_unique<DualModel>(network, slack_buses, with_qr, execution);
}

}  // namespace busbar::studies

#include "studies/linear/flow_model.hpp"

namespace busbar::studies {
namespace {

class NodalModel final : public FlowModel {
 public:
  NodalModel(const grid::Grid& grid, std::span<const Index> held_buses, const Execution& execution)
      : node_of_bus_(grid.layout.node_of_bus), lines_(grid.network->branches.count, Line{{0, 0}, 0}) {
    const sparse::Pattern& pattern = grid.system.pattern();
    std::vector<bool> is_held(pattern.size());
    for (Index node = 0; node < pattern.size(); ++node)
      is_held[node] = grid.system.kind[node] == grid::NodeKind::unsupplied;
    for (const Index bus : held_buses) is_held[node_of_bus_[bus]] = true;

    std::vector<double> values(pattern.entries(), 0);
    grid.for_each_branch([&](Index branch, sparse::Edge ends) {
      if (ends.from == ends.to) return;
      const double susceptance = grid::dc_susceptance(*grid.network, branch);
      const grid::BranchEntries at = grid.layout.entries(ends);
      lines_[branch] = {ends, susceptance};
      values[at.ff] += susceptance, values[at.tt] += susceptance;
      if (!is_held[ends.from] && !is_held[ends.to]) values[at.ft] -= susceptance, values[at.tf] -= susceptance;
    });
    for (Index node = 0; node < pattern.size(); ++node) {
      if (is_held[node]) held_.push_back(node), values[pattern.diagonal[node]] = 1;
    }
    nodes_ = pattern.size();
    solver_.emplace(grid.system.structure, values, execution);
  }

  void transfer(FlowWork& work, const Execution& execution) const override {
    work.unknowns.assign(nodes_, {0.0});
    for (Index bus = 0; bus < count_of(node_of_bus_); ++bus) work.unknowns[node_of_bus_[bus]][0] += work.injection[bus];
    find_flows(work, execution);
  }

  // With H the flows of a transfer across branch k, the factors are H / (1 - H_k).
  void open(std::span<const Index> branches, FlowWork& work, const Execution& execution) const override {
    work.unknowns.assign(nodes_, {0.0});
    for (int lane = 0; lane < count_of(branches); ++lane) {
      const auto [from, to] = lines_[branches[lane]].ends;
      if (from != to) work.unknowns[from][0].set(lane, 1), work.unknowns[to][0].set(lane, -1);
    }
    find_flows(work, execution);
    Cases scale = 0.0;
    for (int lane = 0; lane < count_of(branches); ++lane) scale.set(lane, 1 / (1 - work.flow[branches[lane]][lane]));
    dispatch_scalar(execution.cpu, [&] {
      for (Cases& flow : work.flow) flow *= scale;
    });
    for (int lane = 0; lane < count_of(branches); ++lane) work.flow[branches[lane]].set(lane, -1);
  }

 private:
  struct Line {
    sparse::Edge ends;
    double susceptance;
  };

  void find_flows(FlowWork& work, const Execution& execution) const {
    for (const Index node : held_) work.unknowns[node] = {0.0};
    solver_->solve(work.unknowns, execution);
    work.flow.resize(lines_.size());
    dispatch_scalar(execution.cpu, [&, angle = work.unknowns.data(), flow = work.flow.data()]() mutable {
      for (const auto& [ends, susceptance] : lines_) *flow++ = (angle[ends.from][0] - angle[ends.to][0]) * susceptance;
    });
  }

  const Buffer<Index>& node_of_bus_;
  std::vector<Line> lines_;
  std::vector<Index> held_;
  Index nodes_ = 0;
  std::optional<CaseSolver> solver_;
};

}  // namespace

CaseSolver::CaseSolver(std::shared_ptr<const sparse::Structure> structure, std::span<const double> values,
                       const Execution& execution)
    : klu_(structure, sparse::SolverKind::klu) {
  const auto assemble = [&](sparse::BlockWriter<double, 1> matrix) {
    for (Index entry = 0; entry < count_of(values); ++entry) matrix[entry] = {{values[entry]}};
  };
  if (structure->elimination) {
    assemble(lu_.emplace(structure->elimination).matrix());
    // Stricter than for Newton, which corrects its own errors.
    if (lu_->factorize() <= 1e8) return;
    lu_.reset();
  }
  if (!klu_.factorize(execution, assemble)) {
    throw Error("NOT_CONVERGED", "the reactances cancel, so that the DC flows are not determined.");
  }
}

void CaseSolver::solve(Unknowns& x, const Execution& execution) const {
  if (lu_) return dispatch_scalar(execution.cpu, [&] { lu_->solve(x.data()); });
  const std::lock_guard lock(klu_mutex_);
  Buffer<sparse::Segment<double, 1>> one(x.size());
  for (int lane = 0; lane < kCases; ++lane) {
    for (std::size_t row = 0; row < x.size(); ++row) one[row][0] = x[row][0][lane];
    klu_.solve(one, execution);
    for (std::size_t row = 0; row < x.size(); ++row) x[row][0].set(lane, one[row][0]);
  }
}

std::unique_ptr<FlowModel> make_nodal_model(const grid::Grid& grid, std::span<const Index> held_buses,
                                            const Execution& execution) {
  return std::make_unique<NodalModel>(grid, held_buses, execution);
}

}  // namespace busbar::studies

#include "power_flow/sweep.hpp"

#include "power_flow/branch_flow.hpp"

namespace busbar::power_flow {
namespace {

class Sweep final : public Iteration {
  bool prepare(const grid::Grid& grid, State& state, Run& run) override {
    if (!model_.build(grid, state, run.outcome)) return false;
    point_.resize(model_.size());
    for (Index k = 0; k < model_.size(); ++k) point_[k].voltage = squared(state.voltage_pu[model_.links()[k].node]);
    return true;
  }

  bool step(const grid::Grid& /*grid*/, State& state, Run& /*run*/) override {
    model_.sweep_backward(point_);
    model_.sweep_forward(point_);
    model_.write_voltages(point_, state);
    return true;
  }

  BranchFlow model_;
  BranchFlow::Point point_;
};

}  // namespace

std::unique_ptr<Method> make_sweep(const grid::Grid& /*grid*/, const Settings& /*settings*/) {
  return std::make_unique<Sweep>();
}

}  // namespace busbar::power_flow

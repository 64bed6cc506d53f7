#include "power_flow/method.hpp"

#include <string>

#include "power_flow/automatic.hpp"
#include "power_flow/newton.hpp"

namespace busbar::power_flow {
namespace {

constexpr std::array kMethods{
    MethodRow{"auto", 400, make_automatic},
    MethodRow{"newton", 20, make_newton},
};

}  // namespace

const MethodRow& find_method(std::string_view name) {
  for (const MethodRow& row : kMethods) {
    if (row.name == name) return row;
  }
  throw Error("INVALID_ARGUMENT", "there is no power-flow method named '" + std::string(name) + "'.");
}

Misfit Run::begin(const grid::NodalSystem& system, const State& state) {
  execution.throw_if_cancelled();
  const Misfit misfit = balance.evaluate(system, state, execution);
  if (outcome.mismatch_history_pu.empty()) outcome.mismatch_history_pu.push_back(misfit.largest_pu);
  return misfit;
}

Misfit Run::end_iteration(const grid::NodalSystem& system, const State& state) {
  execution.throw_if_cancelled();
  const Misfit misfit = balance.evaluate(system, state, execution);
  outcome.mismatch_history_pu.push_back(misfit.largest_pu);
  ++outcome.iterations;
  if (execution.on_progress) {
    execution.on_progress(
        {"iteration", static_cast<double>(outcome.iterations), 0, {{"mismatchPu", misfit.largest_pu}}});
  }
  return misfit;
}

}  // namespace busbar::power_flow

#include "power_flow/method.hpp"

#include <string>

#include "power_flow/automatic.hpp"
#include "power_flow/linear.hpp"
#include "power_flow/linear_real.hpp"
#include "power_flow/newton.hpp"

namespace busbar::power_flow {
namespace {

constexpr std::array kMethods{
    MethodRow{"auto", 400, make_automatic},
    MethodRow{"newton", 20, make_newton},
    MethodRow{"linear-newton", 20, make_linear_newton},
    MethodRow{"linear", 1, make_linear, false},
    MethodRow{"linear-doubled", 1, make_linear_doubled, false},
    MethodRow{"linear-iterative", 100, make_linear_iterative, false},
    MethodRow{"linear-pv", 1000, make_linear_pv, false},
    MethodRow{"linear-real", 1, make_linear_real, false},
    MethodRow{"linear-resistive", 1, make_linear_resistive, false},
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

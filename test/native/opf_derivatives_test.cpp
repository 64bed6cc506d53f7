#include <gtest/gtest.h>

#include "opf/equations.hpp"
#include "opf/start.hpp"

namespace busbar::opf {
namespace {

/// Three buses with every kind of term: taps, shifts, shunts, voltage-dependent load, a lossy DC line, cubic and
/// piecewise costs, a dispatchable load, angle limits and a user's constraint.
Case awkward_case() {
  Case source;
  grid::Network& network = source.network;
  network.buses.count = network.branches.count = network.generators.count = 3;
  network.buses.type = {grid::BusType::reference, grid::BusType::pq, grid::BusType::pv};
  grid::Branches& branches = network.branches;
  branches.from = {0, 1, 2}, branches.to = {1, 2, 0};
  branches.r_pu = {0.02, 0.05, 0.01}, branches.x_pu = {0.2, 0.3, 0.4}, branches.b_pu = {0.1, 0, 0.05};
  branches.tap_ratio = {1, 0.95, 1}, branches.shift_deg = {0, 8, 0}, branches.rating_mva = {90, 70, kInfinity};
  source.angle_min_deg = Numbers(-10), source.angle_max_deg = Numbers(10);
  network.generators.bus = {0, 2, 1};
  network.generators.p_max_mw = {200, 100, 0}, source.p_min_mw = {0, 10, -20};
  network.generators.q_min_mvar = {-50, -50, -5}, network.generators.q_max_mvar = {50, 50, 0};
  source.active_costs = {{false, {1, 0.02, 1e-4, 1e-6}}, {true, {0, 0, 50, 1, 100, 3}}, {false, {0, 0.04}}};
  source.reactive_costs = {{false, {0, 0, 1e-4}}, {}, {false, {0, 0.01, 1e-3}}};
  network.loads.count = network.shunts.count = network.dc_lines.count = 1;
  network.loads.bus = network.shunts.bus = network.dc_lines.to.bus = grid::BusRows(1);
  network.loads.p_mw = Numbers(80), network.loads.q_mvar = Numbers(30);
  network.loads.p_response = {Numbers(0.2), Numbers(0.3), Numbers(0.7)};
  network.shunts.g_mw = Numbers(2), network.shunts.b_mvar = Numbers(10);
  network.dc_lines.loss_share = Numbers(0.03), source.dc_p_min_mw = Numbers(-30), source.dc_p_max_mw = Numbers(30);
  source.constraints = {{{{{Quantity::bus_va, 2}, 2.0}, {{Quantity::generator_p, 0}, 1.0}}, 0, 100}};
  return source;
}

void expect_exact_derivatives(const Case& source, const ModelOptions& options) {
  Model model(source, options);
  model.finish();
  StartValues(model, Start::no_load, {}).apply(model.base);
  const OpfProgram program(model, {&model.base, 1});
  const optimize::Structure& structure = model.structure;
  std::vector<double> x = model.base.start, y(structure.rows);
  for (Index k = 0; k < count_of(x); ++k) x[k] += 0.05 * std::sin(3 * k + 1);
  for (Index k = 0; k < count_of(y); ++k) y[k] = std::cos(5 * k);

  std::vector<double> gradient(x.size()), jacobian(structure.jacobian.size()), hessian(structure.hessian.size());
  /// The objective, the rows, then the gradient of the Lagrangian.
  const auto values_at = [&](Index variable, double offset) {
    std::vector<double> at = x, values(1 + y.size() + x.size());
    at[variable] += offset;
    values[0] = 0.7 * program.evaluate(0, at, Values(values).subspan(1, y.size()));
    program.differentiate(0, at, 0.7, y, {gradient, jacobian, hessian});
    const Values pull = Values(values).last(x.size());
    std::copy(gradient.begin(), gradient.end(), pull.begin());
    for (Index k = 0; k < count_of(jacobian); ++k) {
      pull[structure.jacobian[k].column] += jacobian[k] * y[structure.jacobian[k].row];
    }
    return values;
  };
  for (Index variable = 0; variable < count_of(x); ++variable) {
    const std::vector<double> above = values_at(variable, 1e-6), below = values_at(variable, -1e-6);
    std::vector<double> exact(values_at(variable, 0).size());
    exact[0] = gradient[variable];
    for (Index k = 0; k < count_of(jacobian); ++k) {
      if (structure.jacobian[k].column == variable) exact[1 + structure.jacobian[k].row] += jacobian[k];
    }
    for (Index k = 0; k < count_of(hessian); ++k) {
      const auto [a, b] = structure.hessian[k];
      if (a == variable || b == variable) exact[1 + y.size() + a + b - variable] += hessian[k];
    }
    for (std::size_t k = 0; k < exact.size(); ++k) {
      ASSERT_NEAR(exact[k], (above[k] - below[k]) / 2e-6, 1e-6) << "value " << k << " by variable " << variable;
    }
  }
}

TEST(OpfDerivatives, MatchFiniteDifferences) {
  const Case source = awkward_case();
  for (int formulation = 0; formulation < 4; ++formulation) {
    for (const Rating rating : {Rating::mva, Rating::mw, Rating::current}) {
      SCOPED_TRACE(std::string(kFormulationNames[formulation]) + " " + std::string(kRatingNames[int(rating)]));
      expect_exact_derivatives(source,
                               {.formulation = Formulation(formulation), .rating = rating, .shedding_price = 0.1});
    }
  }
  expect_exact_derivatives(source, {.physics = grid::Physics::dc, .shedding_price = 0.1});
}

}  // namespace
}  // namespace busbar::opf

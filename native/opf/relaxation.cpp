#include "opf/relaxation.hpp"

namespace busbar::opf {
namespace {

/// What breaking a limit by one per unit weighs. On 100 MVA, 1 MVA of overload weighs as much as 0.001 pu of voltage,
/// 0.057 degrees, or 0.1 MW that is missing at a bus.
double weight_of(Quantity quantity) noexcept {
  switch (quantity) {
    case Quantity::bus_vm:
    case Quantity::angle_difference:
    case Quantity::active_balance:
    case Quantity::reactive_balance:
      return 10;
    default:
      return 1;
  }
}

template <class Choose>
optimize::Elasticity elastic_rows(const Model& model, double price, Choose is_chosen) {
  optimize::Elasticity elasticity;
  std::vector<double> prices;
  for (Index row = 0; row < model.structure.rows; ++row) {
    const Quantity quantity = model.row_labels[row].quantity;
    if (!is_chosen(quantity)) continue;
    elasticity.rows.push_back(row);
    prices.push_back(price * weight_of(quantity));
  }
  elasticity.price = [prices = std::move(prices)](Index /*stage*/, Index k) { return prices[k]; };
  return elasticity;
}

}  // namespace

optimize::Elasticity soft_limits(const Model& model, double price_per_mwh, double typical_price) {
  optimize::Elasticity elasticity = elastic_rows(model, price_per_mwh * model.network.base_mva,
                                                 [](Quantity quantity) { return quantity <= Quantity::constraint; });
  elasticity.barrier = typical_price;
  return elasticity;
}

optimize::Elasticity least_relaxation(const Model& model) {
  optimize::Elasticity elasticity =
      elastic_rows(model, 1, [](Quantity quantity) { return quantity != Quantity::internal; });
  elasticity.objective_weight = 0;
  elasticity.barrier = 0.1;
  return elasticity;
}

}  // namespace busbar::opf

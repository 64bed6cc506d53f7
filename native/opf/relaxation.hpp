// Limits that may be broken: at a price, as soft limits, or as little as possible, to explain an infeasible case.
#pragma once
#include "opf/equations.hpp"
#include "optimize/elastic.hpp"

namespace busbar::opf {

/// Ratings, voltage and angle limits and the user's constraints, at `price_per_mwh` for each MVA or its equivalent.
/// The model has relaxable limits.
optimize::Elasticity soft_limits(const Model& model, double price_per_mwh, double typical_price);

/// Those limits, ramps and storage, and at a higher weight the balance of each bus. Nothing else costs anything.
optimize::Elasticity least_relaxation(const Model& model);

}  // namespace busbar::opf

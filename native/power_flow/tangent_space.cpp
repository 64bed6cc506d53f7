#include "power_flow/tangent_space.hpp"

#include <numeric>

namespace busbar::power_flow {
namespace {

constexpr Index kP = 0, kQ = 1, kL = 2, kV = 3, kInjections = 4;

}  // namespace

bool TangentSpace::Equations::solve(const std::vector<Term>& terms, std::vector<double>& x) {
  if (!klu_) {
    std::vector<std::pair<std::pair<Index, Index>, Index>> places;
    places.reserve(terms.size());
    for (const Term& term : terms) places.push_back({{term.row, term.column}, count_of(places)});
    std::sort(places.begin(), places.end());
    Buffer<Index> start(x.size() + 1, 0);
    Buffer<Index> column;
    slot_.resize(terms.size());
    for (Index k = 0; k < count_of(places); ++k) {
      const auto [place, term] = places[k];
      if (k == 0 || place != places[k - 1].first) {
        column.push_back(place.second);
        ++start[place.first + 1];
      }
      slot_[term] = count_of(column) - 1;
    }
    std::partial_sum(start.begin(), start.end(), start.begin());
    values_.resize(column.size());
    klu_ = std::make_unique<sparse::Klu<double>>(std::move(start), std::move(column));
  }
  std::fill(values_.begin(), values_.end(), 0.0);
  for (Index k = 0; k < count_of(terms); ++k) values_[slot_[k]] += terms[k].value;
  if (!klu_->factorize(values_)) return false;
  klu_->solve(x.data());
  return true;
}

void TangentSpace::linearize(const BranchFlow& model, const BranchFlow::Point& point) {
  const Index links = model.size();
  unknowns_ = width_ * links;
  constraint_count_ = has_injections_ ? 4 * links : links;
  cost_.clear(), constraints_.clear(), residual_.clear();
  std::vector<Term>& linear = has_injections_ ? constraints_ : cost_;
  const Index first_row = has_injections_ ? links : 0;
  for (Index k = 0; k < links; ++k) {
    const BranchFlow::Link& link = model.links()[k];
    const Index own = width_ * k;
    const Index row = first_row + 3 * k;
    for (const Index part : {kP, kQ}) {
      const auto of = [&](Complex value) { return part == kP ? value.real() : value.imag(); };
      constraints_.push_back({k, own + part, 2 * of(point[k].power)});
      linear.push_back({row + part, own + part, -1});
      linear.push_back({row + part, own + kL, of(link.loss_impedance)});
      linear.push_back({row + part, own + kV, of(model.voltage_slope(k))});
      linear.push_back({row + 2, own + part, 2 * of(link.impedance)});
      if (link.parent != kNone) linear.push_back({first_row + 3 * link.parent + part, own + part, 1});
      if (has_injections_) {
        constraints_.push_back({row + part, own + kInjections + part, -1});
        cost_.push_back({count_of(residual_), own + kInjections + part, 1});
      }
      residual_.push_back(of(model.residuals()[k].power));
    }
    if (!has_injections_) residual_.push_back(model.residuals()[k].voltage);
    constraints_.push_back({k, own + kL, -model.parent_voltage(point, k)});
    linear.push_back({row + 2, own + kV, 1});
    linear.push_back({row + 2, own + kL, -squared(link.impedance) / link.gain});
    if (link.parent == kNone) continue;
    constraints_.push_back({k, width_ * link.parent + kV, -point[k].current});
    linear.push_back({row + 2, width_ * link.parent + kV, -link.gain});
  }
}

void TangentSpace::begin_matrix(double diagonal) {
  terms_.clear();
  for (Index k = 0; k < unknowns_; ++k) terms_.push_back({k, k, diagonal});
  for (const auto [row, column, value] : constraints_) {
    terms_.push_back({unknowns_ + row, column, value});
    terms_.push_back({column, unknowns_ + row, value});
  }
}

// A d gets rows of its own, so that A' A, which joins all the branches of a node, is never formed.
void TangentSpace::add_curvature(const BranchFlow& model, std::span<const double> multipliers) {
  const Index first = unknowns_ + constraint_count_;
  for (const auto [row, column, value] : cost_) {
    terms_.push_back({first + row, column, value});
    terms_.push_back({column, first + row, 2 * value});
  }
  for (Index row = 0; row < count_of(residual_); ++row) terms_.push_back({first + row, first + row, -1});
  for (Index k = 0; k < model.size(); ++k) {
    const Index own = width_ * k;
    for (const Index part : {kP, kQ}) terms_.push_back({own + part, own + part, -2 * multipliers[k]});
    if (const Index parent = model.links()[k].parent; parent != kNone) {
      terms_.push_back({own + kL, width_ * parent + kV, multipliers[k]});
      terms_.push_back({width_ * parent + kV, own + kL, multipliers[k]});
    }
  }
}

double TangentSpace::find_direction(const BranchFlow& model, const BranchFlow::Point& point, Descent descent,
                                    BranchFlow::Point& direction, Outcome& outcome) {
  linearize(model, point);
  std::vector<double> gradient(unknowns_ + constraint_count_, 0);
  for (const auto [row, column, value] : cost_) gradient[column] += 2 * value * residual_[row];
  begin_matrix(1);
  ++outcome.factorizations;
  if (!projection_.solve(terms_, gradient)) return kNaN;

  std::vector<double> step(gradient.size() + residual_.size(), 0);
  for (Index k = 0; k < unknowns_; ++k) step[k] = -gradient[k];
  if (descent == Descent::newton) {
    begin_matrix(0);
    add_curvature(model, std::span(gradient).subspan(unknowns_));
    ++outcome.factorizations;
    if (!newton_.solve(terms_, step)) return kNaN;
  }
  direction.resize(model.size());
  for (Index k = 0; k < model.size(); ++k) {
    const Index own = width_ * k;
    direction[k] = {{step[own + kP], step[own + kQ]}, step[own + kL], step[own + kV]};
  }
  return std::inner_product(gradient.begin(), gradient.begin() + unknowns_, step.begin(), 0.0);
}

}  // namespace busbar::power_flow

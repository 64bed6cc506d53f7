// Pseudo-arclength: a step along the unit tangent, then Newton's method within the plane normal to it. The bordered
// system is solved by block elimination on the ordinary Jacobian, so the power flow's pattern and factors serve.
#include "studies/continuation.hpp"

#include <optional>

#include "power_flow/newton_step.hpp"
#include "power_flow/solver.hpp"
#include "power_flow/start.hpp"

namespace busbar::studies {
namespace {

using grid::Limit;
using Changes = Buffer<power_flow::NewtonStep::Change>;

constexpr int kMostPoints = 3000;
constexpr int kMostTrials = 30000;
constexpr int kMostCorrections = 8;
constexpr double kLargestLoadFactor = 1e4;
constexpr double kShortestStep = 1e-9;
constexpr double kLargestVoltageStepPu = 0.025;
/// A limit counts as reached within this, in pu of reactive power or of voltage.
constexpr double kEventTolerancePu = 1e-6;
/// The nose is found when a step across it could change the load factor by no more than this.
constexpr double kNoseTolerance = 1e-9;

double dot(const Changes& a, const Changes& b) noexcept {
  double sum = 0;
  for (std::size_t node = 0; node < a.size(); ++node) sum += a[node][0] * b[node][0] + a[node][1] * b[node][1];
  return sum;
}

grid::Network between(const grid::Network& network, const grid::Network& target, double load_factor) {
  grid::Network mixed = network;
  const auto mix = [&](auto& devices, const auto& goal) {
    for (Index row = 0; row < devices.count; ++row) {
      devices.p_mw.set(row, std::lerp(devices.p_mw[row], goal.p_mw[row], load_factor - 1), devices.count);
      devices.q_mvar.set(row, std::lerp(devices.q_mvar[row], goal.q_mvar[row], load_factor - 1), devices.count);
    }
  };
  mix(mixed.loads, target.loads), mix(mixed.generators, target.generators), mix(mixed.storage, target.storage);
  return mixed;
}

struct Point {
  power_flow::State state;
  double load_factor = 1;
  /// The change of the state for a unit of load factor. The unit tangent is `rate` times (slope, 1).
  Changes slope;
  power_flow::State along_slope;
  double rate = 0;
  /// By regulator: how far it is from having to switch.
  std::vector<double> margins_pu;
};

class Tracer {
 public:
  Tracer(const power_flow::Solver& start, double load_factor, const grid::Network& network, const grid::Network& target,
         const ContinuationSettings& settings, const Execution& execution)
      : settings_(settings),
        execution_(execution),
        grid_(start.grid()),
        system_(grid_.system),
        step_(system_, settings.power_flow.linear_solver),
        run_{settings.power_flow, execution, balance_, outcome_} {
    const grid::Network doubled = between(network, target, 2);
    ends_ = {system_, system_};
    grid::make_schedule(network, grid_.layout, ends_[0]);
    grid::make_schedule(doubled, grid_.layout, ends_[1]);
    here_.state = start.state();
    here_.load_factor = load_factor;
    curve_.notes = grid_.schedule.notes;
    curve_.lost_load_mw = grid_.schedule.lost_load_mw;
  }

  Curve trace() && {
    const bool has_tangent = linearize(here_);
    if (!has_direction()) {
      throw Error("INVALID_ARGUMENT", "the direction changes no power that flows through the grid.");
    }
    keep_point();
    for (Index index = 0; index < count_of(system_.regulators); ++index) {
      if (system_.regulators[index].limit != Limit::none) keep_event(index);
    }
    double length = 0.05 / std::max(here_.rate, 1e-6);
    for (int trial = 0; has_tangent && trial < kMostTrials && length > kShortestStep && !is_finished(); ++trial) {
      length = advance(std::min(length, longest_step()));
    }
    return std::move(curve_);
  }

 private:
  [[nodiscard]] bool has_nose() const noexcept { return curve_.nose != Curve::Nose::not_reached; }

  [[nodiscard]] bool has_direction() const noexcept {
    const auto power = &grid::VoltageTerm::power_pu;
    return ends_[0].injection_pu != ends_[1].injection_pu ||
           !std::ranges::equal(ends_[0].voltage_terms, ends_[1].voltage_terms, {}, power, power);
  }

  [[nodiscard]] bool is_finished() const noexcept {
    const std::vector<double>& factors = curve_.load_factor;
    if (count_of(factors) >= kMostPoints || factors.back() > kLargestLoadFactor) return true;
    if (!has_nose()) return false;
    if (factors.back() <= factors.front() || (here_.rate > 0 && count_of(factors) > curve_.top + 2)) return true;
    const double fallen = (factors[curve_.top] - factors.back()) / (factors[curve_.top] - factors.front());
    return !settings_.full_curve && (fallen > 0.1 || count_of(factors) > curve_.top + 30);
  }

  [[nodiscard]] double longest_step() const noexcept {
    double fastest = 0;
    for (const auto& change : here_.slope) fastest = std::max(fastest, std::abs(change[1]));
    return std::min(kLargestVoltageStepPu / fastest, 0.1 * std::max(here_.load_factor, 1.0)) / std::abs(here_.rate);
  }

  /// Evaluates the balance of `state` under the schedule of `load_factor`.
  void evaluate(const power_flow::State& state, double load_factor) {
    const auto mix = [&](Complex a, Complex b) { return a + (load_factor - 1) * (b - a); };
    for (Index node = 0; node < system_.size(); ++node) {
      system_.injection_pu[node] = mix(ends_[0].injection_pu[node], ends_[1].injection_pu[node]);
    }
    for (Index k = 0; k < count_of(system_.voltage_terms); ++k) {
      system_.voltage_terms[k].power_pu = mix(ends_[0].voltage_terms[k].power_pu, ends_[1].voltage_terms[k].power_pu);
    }
    for (const grid::Regulator& at : system_.regulators)
      system_.injection_pu[at.node] += Complex(0, at.scheduled_q_pu());
    run_.begin(system_, state);
  }

  /// Newton's step for the schedule of `load_factor`, on the present factors. It is linear in the load factor.
  bool find_step(const power_flow::State& state, double load_factor, Changes* copy = nullptr) {
    evaluate(state, load_factor);
    if (!step_.find(system_, state, run_)) return false;
    if (copy != nullptr) copy->assign(step_.changes().begin(), step_.changes().end());
    return true;
  }

  /// At a solution. The tangent points to more load.
  bool linearize(Point& point) {
    evaluate(point.state, point.load_factor);
    point.margins_pu = margins(point.state);
    if (!step_.factorize(system_, point.state, run_) || !find_step(point.state, point.load_factor + 1, &point.slope)) {
      return false;
    }
    point.along_slope = point.state;
    step_.take(point.along_slope, 1, execution_);
    point.rate = 1 / std::sqrt(1 + dot(point.slope, point.slope));
    return point.rate > 0;
  }

  [[nodiscard]] Point predict(double length) const {
    const double rise = length * here_.rate;
    Point next;
    next.state = here_.state;
    next.load_factor = here_.load_factor + rise;
    for (Index node = 0; node < system_.size(); ++node) {
      next.state.voltage_pu[node] *= rotation(rise * here_.slope[node][0]) * (1 + rise * here_.slope[node][1]);
    }
    for (std::size_t k = 0; k < next.state.shared_slack_pu.size(); ++k) {
      next.state.shared_slack_pu[k] += rise * (here_.along_slope.shared_slack_pu[k] - here_.state.shared_slack_pu[k]);
    }
    return next;
  }

  /// Returns the number of corrections, if they converge.
  std::optional<int> correct(Point& point) {
    Changes now, further;
    for (int count = 0; count <= kMostCorrections; ++count) {
      evaluate(point.state, point.load_factor);
      if (count > 0 && balance_.is_within(system_, settings_.power_flow.tolerance_pu)) return count;
      if (balance_.misfit().largest_pu == kInfinity || !step_.factorize(system_, point.state, run_)) break;
      if (!find_step(point.state, point.load_factor, &now) || !find_step(point.state, point.load_factor + 1, &further))
        break;
      const double across = dot(here_.slope, now);
      point.load_factor -= across / (dot(here_.slope, further) - across + 1);
      if (!find_step(point.state, point.load_factor)) break;
      step_.take(point.state, 1, execution_);
    }
    return std::nullopt;
  }

  /// For the state last evaluated.
  [[nodiscard]] std::vector<double> margins(const power_flow::State& state) const {
    std::vector<double> found;
    if (!settings_.power_flow.q_limits) return found;
    for (const grid::Regulator& at : system_.regulators) {
      const double q_pu = balance_.surplus_pu(at.node).imag();
      const bool is_stuck = at.limit != Limit::none && at.q_min_pu == at.q_max_pu;
      if (system_.kind[at.node] == grid::NodeKind::reference || is_stuck) {
        found.push_back(kInfinity);
      } else if (at.limit == Limit::none) {
        found.push_back(std::min(at.q_max_pu - q_pu, q_pu - at.q_min_pu));
      } else {
        found.push_back((at.vm_pu - magnitude(state.voltage_pu[at.node])) * static_cast<int>(at.limit));
      }
    }
    return found;
  }

  /// How many times the step from here to `next` it takes to reach the first limit.
  [[nodiscard]] double steps_to_limit(const Point& next) const noexcept {
    double first = kInfinity;
    for (std::size_t k = 0; k < next.margins_pu.size(); ++k) {
      const double fall = here_.margins_pu[k] - next.margins_pu[k];
      if (fall > 0) first = std::min(first, (here_.margins_pu[k] + kEventTolerancePu / 2) / fall);
    }
    return first;
  }

  /// Tries a step, and returns the length to try next.
  double advance(double length) {
    Point next = predict(length);
    const std::optional<int> corrections = correct(next);
    if (!corrections || !linearize(next)) return length / 2;
    const double cosine = here_.rate * next.rate * (1 + dot(here_.slope, next.slope));
    if (std::abs(cosine) < 0.95) return length / 2;
    if (cosine < 0) next.rate = -next.rate;

    const double to_limit = steps_to_limit(next);
    const bool overshoots = std::ranges::any_of(next.margins_pu, [](double pu) { return pu < -kEventTolerancePu; });
    if (overshoots && length > 100 * kShortestStep) return length * std::clamp(to_limit, 0.02, 0.95);
    const bool turns = !has_nose() && next.rate <= 0;
    if (turns && length * std::min(here_.rate, -next.rate) > kNoseTolerance) {
      return length * std::clamp(1.0001 * here_.rate / (here_.rate - next.rate), 0.02, 0.98);
    }

    const bool is_top = turns && next.load_factor > here_.load_factor;
    std::swap(here_, next);
    if (turns && !is_top) curve_.nose = Curve::Nose::saddle_node;
    const bool has_switched = switch_limits(next);
    keep_point();
    if (!has_nose() && here_.rate <= 0) curve_.nose = turns ? Curve::Nose::saddle_node : Curve::Nose::reactive_limit;
    const double grown = length * (*corrections <= 3 ? 2 : 1);
    if (has_switched || turns) return std::max(grown, longest_step() / 8);
    return std::min(grown, length * std::max(1.2 * (to_limit - 1), 1e-3));
  }

  /// Switches the regulators that have reached a limit since `before`, and turns the tangent to the side that is open.
  bool switch_limits(const Point& before) {
    evaluate(here_.state, here_.load_factor);
    Index switched = kNone;
    for (Index index = 0; index < count_of(here_.margins_pu); ++index) {
      if (here_.margins_pu[index] > 0 || here_.margins_pu[index] >= before.margins_pu[index]) continue;
      grid::Regulator& regulator = system_.regulators[index];
      const double q_pu = balance_.surplus_pu(regulator.node).imag();
      const Limit reached = regulator.q_max_pu - q_pu < q_pu - regulator.q_min_pu ? Limit::upper : Limit::lower;
      system_.set_limit(regulator, regulator.limit == Limit::none ? reached : Limit::none);
      keep_event(switched = index, 1);
    }
    if (switched == kNone) return false;

    const double sense = here_.rate > 0 ? 1 : -1;
    Point settled = here_;
    power_flow::apply_set_points(system_, settled.state.voltage_pu);
    if (!linearize(settled)) return true;
    here_ = settled;
    if (correct(settled) && linearize(settled)) here_ = std::move(settled);
    const auto margin_after = [&](double length) {
      const Point probe = predict(length);
      evaluate(probe.state, probe.load_factor);
      return margins(probe.state)[switched];
    };
    here_.rate *= sense;
    if (margin_after(-1e-5) > margin_after(1e-5)) here_.rate = -here_.rate;
    return true;
  }

  /// `ahead` is 1 if the event's point is yet to be kept.
  void keep_event(Index regulator, Index ahead = 0) {
    const auto source = std::ranges::find(grid_.schedule.sources, regulator, &grid::Source::regulator);
    curve_.events.push_back(
        {count_of(curve_.load_factor) - 1 + ahead, source->bus, system_.regulators[regulator].limit});
  }

  void keep_point() {
    const Index buses = grid_.network->buses.count;
    const Buffer<Index>& node_of_bus = grid_.layout.node_of_bus;
    curve_.load_factor.push_back(here_.load_factor);
    std::vector<double>& vm_pu = curve_.vm_pu.emplace_back(buses, kNaN);
    for (Index bus = 0; bus < buses; ++bus) {
      if (grid_.is_supplied(bus)) vm_pu[bus] = magnitude(here_.state.voltage_pu[node_of_bus[bus]]);
    }
    const auto count = static_cast<double>(curve_.load_factor.size());
    if (execution_.on_progress) execution_.on_progress({"point", count, 0, {{"loadFactor", here_.load_factor}}});
    if (has_nose()) return;

    curve_.top = count_of(curve_.load_factor) - 1;
    curve_.participation.assign(buses, 0);
    double fastest = std::numeric_limits<double>::min();
    for (Index bus = 0; bus < buses && !here_.slope.empty(); ++bus) {
      if (grid_.is_supplied(bus)) curve_.participation[bus] = std::abs(here_.slope[node_of_bus[bus]][1]) * vm_pu[bus];
      fastest = std::max(fastest, curve_.participation[bus]);
    }
    for (double& share : curve_.participation) share /= fastest;
  }

  const ContinuationSettings& settings_;
  const Execution& execution_;
  grid::Grid grid_;
  grid::NodalSystem& system_;
  /// The schedules at the load factors 1 and 2.
  std::array<grid::NodalSystem, 2> ends_;
  power_flow::NewtonStep step_;
  power_flow::Balance balance_;
  power_flow::Outcome outcome_;
  power_flow::Run run_;
  Point here_;
  Curve curve_;
};

}  // namespace

Curve trace_curve(const grid::Network& network, const grid::Network& target, const ContinuationSettings& settings,
                  const Execution& execution) {
  Execution unobserved = execution;
  unobserved.on_progress = {};
  // A network that is loaded past its nose is approached from below.
  for (const double load_factor : {1.0, 0.9, 0.75, 0.5, 0.25, 0.1, 0.0}) {
    const grid::Network start = between(network, target, load_factor);
    power_flow::Solver solver(start, settings.power_flow);
    if (!solver.solve_state(unobserved).converged) continue;
    return Tracer(solver, load_factor, network, target, settings, execution).trace();
  }
  return {};
}

}  // namespace busbar::studies

#include "unbalanced/qv_curve.hpp"

#include <optional>

#include "unbalanced/wirtinger.hpp"

namespace busbar::unbalanced {
namespace {

/// Steps are lengths in the per-unit voltages of the probe's legs.
constexpr double kLongestStep = 0.02;
constexpr double kShortestStep = 1e-5;
constexpr int kMostPoints = 1000;
constexpr int kMostCorrections = 8;

class Tracer {
 public:
  Tracer(Solver& solver, Index probe, const Execution& execution)
      : solver_(solver),
        system_(solver.system),
        tree_(system_),
        controls_(active_var_controls(system_)),
        execution_(execution),
        legs_(system_.legs_of(probe)) {
    meter_.device = probe;
    meter_.senses_positive_sequence = legs_.size() == 3;
    Run run{solver.settings, execution, solver.linear, solver.balance, 0, 0, {}};
    slopes_ = var_sensitivities(system_, controls_, solver.state, run);
  }

  [[nodiscard]] double vm_pu(const State& state) const { return sense(system_, meter_, state.voltage_kv).vm_pu; }
  [[nodiscard]] double q_mvar(const State& state) const noexcept { return -state.power_mva[meter_.device].imag(); }

  /// Solved points from `start` on, with the voltage first rising or falling, for as long as `go_on` holds.
  template <class Test>
  std::vector<State> trace(const State& start, double sign, Test go_on) {
    std::vector<State> points{start};
    std::vector<Complex> direction = across_pu(start);
    for (Complex& part : direction) part *= sign;
    for (double step = kLongestStep; step >= kShortestStep && count_of(points) < kMostPoints && go_on(points.back());) {
      std::optional<State> next = advance(points.back(), direction, step);
      step = next ? std::min(2 * step, kLongestStep) : step / 2;
      if (!next) continue;
      direction = chord(points.back(), *next);
      points.push_back(std::move(*next));
    }
    return points;
  }

  /// The point of least reactive power between two, by golden sections of their chord.
  State least_between(const State& before, State best, const State& after) {
    const std::vector<Complex> direction = chord(before, after);
    double low = 0;
    double high = length_of(direction);
    for (int section = 0; section < 16; ++section) {
      const double inset = (2 - std::numbers::phi) * (high - low);
      const std::optional<State> near = advance(before, direction, low + inset);
      const std::optional<State> far = advance(before, direction, high - inset);
      if (!near || !far) break;
      const bool is_near = q_mvar(*near) < q_mvar(*far);
      (is_near ? high : low) += is_near ? -inset : inset;
      if (q_mvar(is_near ? *near : *far) < q_mvar(best)) best = is_near ? *near : *far;
    }
    return best;
  }

 private:
  static double length_of(const std::vector<Complex>& direction) noexcept {
    double sum = 0;
    for (const Complex part : direction) sum += squared(part);
    return std::sqrt(sum / count_of(direction));
  }

  [[nodiscard]] std::vector<Complex> across_pu(const State& state) const {
    std::vector<Complex> values;
    for (const Leg& leg : legs_) values.push_back((state.voltage_kv[leg.from] - state.voltage_kv[leg.to]) * leg.per_kv);
    return values;
  }

  [[nodiscard]] std::vector<Complex> chord(const State& from, const State& to) const {
    std::vector<Complex> values = across_pu(to);
    const std::vector<Complex> origin = across_pu(from);
    for (Index k = 0; k < count_of(values); ++k) values[k] -= origin[k];
    return values;
  }

  /// The solution whose voltages lie `step` beyond those of `from`, measured along `direction`. The first Newton step
  /// from a solved point is the tangent predictor.
  std::optional<State> advance(const State& from, const std::vector<Complex>& direction, double step) {
    const double scale = 1 / (length_of(direction) * count_of(legs_));
    State state = from;
    solver_.balance.evaluate(system_, state);
    for (int correction = 0; correction < kMostCorrections; ++correction) {
      execution_.throw_if_cancelled();
      std::vector<VarEquation> equations{{meter_.device, {}, 0, -step}};
      const std::vector<Complex> moved = chord(from, state);
      for (Index k = 0; k < count_of(legs_); ++k) {
        equations[0].weights.push_back(conj(direction[k]) * scale * legs_[k].per_kv);
        equations[0].excess += (conj(direction[k]) * moved[k]).real() * scale;
      }
      for (Index k = 0; k < count_of(controls_); ++k)
        equations.push_back(var_equation(system_, *controls_[k], state, slopes_(k, k)));
      const double residual = wirtinger_step(system_, tree_, equations, solver_.balance, state);
      solver_.balance.evaluate(system_, state);
      if (!(residual < 1e-6) || !solver_.balance.is_within(system_, state, solver_.settings.tolerance_pu)) continue;
      // A long way sideways is a jump to another branch of solutions.
      return length_of(chord(from, state)) < 3 * step + kLongestStep ? std::optional(state) : std::nullopt;
    }
    return std::nullopt;
  }

  Solver& solver_;
  const System& system_;
  RadialTree tree_;
  std::vector<const VarControl*> controls_;
  const Execution& execution_;
  std::span<const Leg> legs_;
  VarControl meter_;
  RealMatrix slopes_;
};

}  // namespace

QvCurve trace_qv_curve(Solver& solver, Index probe, double highest_pu, double lowest_pu, const Execution& execution) {
  if (solver.system.legs_of(probe).empty()) throw Error("INVALID_ARGUMENT", "the bus has no supply.");
  Tracer tracer(solver, probe, execution);
  std::vector<State> points =
      tracer.trace(solver.state, 1, [&](const State& last) { return tracer.vm_pu(last) < highest_pu; });
  std::reverse(points.begin(), points.end());
  points.pop_back();
  // The far side ends where the probe injects again, or where the voltage has come back up to the start.
  const double start_pu = tracer.vm_pu(solver.state);
  for (State& point : tracer.trace(solver.state, -1, [&](const State& last) {
         return tracer.vm_pu(last) > lowest_pu && tracer.vm_pu(last) <= start_pu && tracer.q_mvar(last) <= 0;
       })) {
    points.push_back(std::move(point));
  }

  QvCurve curve;
  const auto least = std::min_element(points.begin(), points.end(), [&](const State& a, const State& b) {
    return tracer.q_mvar(a) < tracer.q_mvar(b);
  });
  curve.has_turn = least != points.begin() && least + 1 != points.end();
  if (curve.has_turn) *least = tracer.least_between(least[-1], *least, least[1]);
  for (const State& point : points)
    curve.vm_pu.push_back(tracer.vm_pu(point)), curve.q_mvar.push_back(tracer.q_mvar(point));
  return curve;
}

}  // namespace busbar::unbalanced

#include "unbalanced/controls.hpp"

#include <algorithm>
#include <functional>

namespace busbar::unbalanced {
namespace {

constexpr double kKilo = 1000;
/// A regulator moves this share of the way at once, so that regulators in series do not overshoot together.
constexpr double kTapDamping = 0.7;

/// The position of the phase that a control looks at. Not for kMeanOfPhases.
Index chosen_phase(std::span<const Complex> values, Index phase) noexcept {
  if (phase >= 0) return std::min(phase, count_of(values) - 1);
  const auto is_lower = [](Complex a, Complex b) { return squared(a) < squared(b); };
  const auto found = phase == kLowestPhase ? std::min_element(values.begin(), values.end(), is_lower)
                                           : std::max_element(values.begin(), values.end(), is_lower);
  return static_cast<Index>(found - values.begin());
}

double measured(std::span<const Complex> values, Index phase) noexcept {
  if (phase != kMeanOfPhases) return magnitude(values[chosen_phase(values, phase)]);
  double sum = 0;
  for (const Complex value : values) sum += magnitude(value);
  return sum / count_of(values);
}

std::vector<Complex> across_each(const System& system, std::span<const sparse::Edge> pairs,
                                 const Voltages& voltage_kv) {
  std::vector<Complex> values;
  for (const sparse::Edge pair : pairs) values.push_back(system.across(pair, voltage_kv));
  return values;
}

double next_tap(const Regulator& regulator, double tap, double wanted_change, double damping) noexcept {
  const double steps = std::nearbyint(wanted_change / regulator.tap_step);
  if (!(std::abs(steps) >= 1)) return tap;
  const double taken =
      std::min<double>(std::max(std::floor(damping * std::abs(steps) + 1e-9), 1.0), regulator.max_steps_at_once);
  if (steps > 0) return std::max(tap, std::min(tap + taken * regulator.tap_step, regulator.max_tap));
  return std::min(tap, std::max(tap - taken * regulator.tap_step, regulator.min_tap));
}

bool is_between(double hour, double on, double off) noexcept {
  return on <= off ? hour >= on && hour < off : hour >= on || hour < off;
}

}  // namespace

void Controls::begin(double hour) {
  hour_ = std::fmod(hour, 24);
  was_opened_.assign(was_opened_.size(), false);
}

RegulatorReading Controls::read(const System& system, Index index, const Voltages& voltage_kv) const {
  const Regulator& regulator = system.circuit.regulators[index];
  const Transformer& transformer = system.circuit.transformers[regulator.transformer];
  const Index element = system.circuit.element_of_transformer(regulator.transformer);
  const Element& own = system.circuit.elements[element];
  const Winding& winding = transformer.windings[regulator.winding];
  const double tap = transformer.windings[regulator.tap_winding].tap;
  const ReverseMode mode = is_reversed_[index] ? regulator.reverse_mode : ReverseMode::ignore;
  const RegulatorSetting& setting = mode == ReverseMode::ignore ? regulator.forward : regulator.reverse;

  std::vector<Complex> local_kv;
  for (const sparse::Edge coil : winding.coils)
    local_kv.push_back(system.across({own.nodes[coil.from], own.nodes[coil.to]}, voltage_kv));
  const Index phase = chosen_phase(local_kv, regulator.phase);
  const Complex local_v = local_kv[phase] * kKilo / regulator.pt_ratio;
  if (local_v == Complex()) return {kNaN, true, tap};

  double controlled_v = 0;
  if (regulator.remote.empty()) {
    // The current is the one into the winding, so adding its drop looks down the line.
    const Complex per_rated =
        system.element_currents_ka(element, voltage_kv)[regulator.winding * own.conductors() + phase] * kKilo /
        regulator.ct_primary_a;
    controlled_v = setting.drop_magnitude_v == 0 ? magnitude(local_v + setting.drop_v * per_rated)
                                                 : magnitude(local_v) - setting.drop_magnitude_v * magnitude(per_rated);
  } else {
    controlled_v = measured(across_each(system, regulator.remote, voltage_kv), regulator.phase) * kKilo /
                   regulator.remote_pt_ratio;
  }
  if (mode == ReverseMode::neutral) return {controlled_v, true, next_tap(regulator, tap, 1 - tap, kTapDamping)};
  if (mode == ReverseMode::regulate) controlled_v /= tap;

  const bool is_over_limit = regulator.limit_v > 0 && magnitude(local_v) > regulator.limit_v;
  if (!is_over_limit && std::abs(setting.target_v - controlled_v) <= setting.band_v / 2)
    return {controlled_v, true, tap};
  const double boost_v = is_over_limit ? regulator.limit_v - magnitude(local_v) : setting.target_v - controlled_v;
  const double direction = regulator.tap_winding != regulator.winding || mode == ReverseMode::regulate ? -1 : 1;
  return {controlled_v, false,
          next_tap(regulator, tap, direction * boost_v * regulator.pt_ratio / (kKilo * winding.kv), kTapDamping)};
}

bool Controls::wants_reversal(const System& system, Index index, const Voltages& voltage_kv) const {
  const Regulator& regulator = system.circuit.regulators[index];
  if (regulator.reverse_mode == ReverseMode::ignore || !regulator.remote.empty() || regulator.max_steps_at_once == 0)
    return false;
  const Index element = system.circuit.element_of_transformer(regulator.transformer);
  const double backward_mw =
      system.terminal_mva(element, regulator.winding, system.element_currents_ka(element, voltage_kv), voltage_kv)
          .real();
  return (is_reversed_[index] ? -backward_mw : backward_mw) > regulator.reverse_threshold_mw;
}

int Controls::wanted_step(const System& system, const CapacitorControl& control, const Voltages& voltage_kv) const {
  const auto first = system.circuit.lines.begin() + control.first_step;
  const auto closed = std::count_if(first, first + control.steps, [](const Line& step) { return step.closed; });
  const double volts =
      measured(across_each(system, control.sensed, voltage_kv), control.pt_phase) * kKilo / control.pt_ratio;
  if (control.by != SwitchedBy::voltage && (closed > 0 ? volts > control.max_v : volts < control.min_v))
    return closed > 0 ? -1 : 1;

  const std::vector<Complex> currents_ka = system.element_currents_ka(control.element, voltage_kv);
  const Complex power_kva = kKilo * system.terminal_mva(control.element, control.terminal, currents_ka, voltage_kv);
  const auto decide = [&](bool wants_on, bool wants_off) {
    return closed > 0 && wants_off ? -1 : static_cast<int>(closed < control.steps && wants_on);
  };
  switch (control.by) {
    case SwitchedBy::voltage:
      return decide(volts<control.on, volts> control.off);
    case SwitchedBy::reactive_power:
      return decide(power_kva.imag() > control.on, power_kva.imag() < control.off);
    case SwitchedBy::power_factor: {
      const double factor = power_kva == Complex() ? 1 : std::abs(power_kva.real()) / magnitude(power_kva);
      const double ranged = power_kva.imag() < 0 ? 2 - factor : factor;
      return decide(ranged < control.on && power_kva.imag() > control.least_kvar, ranged > control.off);
    }
    case SwitchedBy::time:
      return decide(is_between(hour_, control.on, control.off), !is_between(hour_, control.on, control.off));
    default:
      const Index conductors = system.circuit.elements[control.element].conductors();
      const auto phases = std::span(currents_ka)
                              .subspan(static_cast<std::size_t>(control.terminal) * conductors,
                                       std::min(conductors, count_of(control.sensed)));
      const double amperes = measured(phases, control.ct_phase) * kKilo / control.ct_ratio;
      return decide(amperes > control.on, amperes < control.off);
  }
}

bool Controls::act(System& system, const Voltages& voltage_kv) {
  Circuit& circuit = system.circuit;
  std::vector<std::pair<double, std::function<void()>>> actions;
  for (Index index = 0; index < count_of(circuit.regulators); ++index) {
    const Regulator& regulator = circuit.regulators[index];
    double* const tap = &circuit.transformers[regulator.transformer].windings[regulator.tap_winding].tap;
    const double wanted = read(system, index, voltage_kv).wanted_tap;
    if (std::abs(wanted - *tap) > 1e-9) actions.emplace_back(regulator.delay_s, [=] { *tap = wanted; });
    if (wants_reversal(system, index, voltage_kv)) {
      actions.emplace_back(regulator.reverse_delay_s, [this, index] { is_reversed_[index] = !is_reversed_[index]; });
    }
  }
  for (Index index = 0; index < count_of(circuit.capacitor_controls); ++index) {
    const CapacitorControl& control = circuit.capacitor_controls[index];
    const int step = wanted_step(system, control, voltage_kv);
    if (step == 0) continue;
    const double delay_s =
        step < 0 ? control.off_delay_s : control.on_delay_s + (was_opened_[index] ? control.dead_time_s : 0);
    actions.emplace_back(delay_s, [this, &circuit, &control, index, step] {
      // The first open step closes; the last closed one opens.
      Index line = step > 0 ? 0 : control.steps - 1;
      while (circuit.lines[control.first_step + line].closed == (step > 0) &&
             line != (step > 0 ? control.steps - 1 : 0))
        line += step;
      circuit.lines[control.first_step + line].closed = step > 0;
      if (step < 0) was_opened_[index] = true;
    });
  }

  double soonest_s = kInfinity;
  for (const auto& [delay_s, action] : actions) soonest_s = std::min(soonest_s, delay_s);
  for (const auto& [delay_s, action] : actions) {
    if (delay_s == soonest_s) action();
  }
  if (!actions.empty()) system.restamp();
  return !actions.empty();
}

}  // namespace busbar::unbalanced

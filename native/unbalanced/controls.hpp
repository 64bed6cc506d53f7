// Regulators and switched capacitors, acting as in OpenDSS's static control mode: of all that want to act, those with
// the shortest delay do, and the feeder is solved again.
#pragma once
#include "unbalanced/system.hpp"

namespace busbar::unbalanced {

struct RegulatorReading {
  /// With line-drop compensation, on the secondary of the voltage transformer.
  double controlled_v = 0;
  bool is_in_band = true;
  /// The tap that it would move to next.
  double wanted_tap = 1;
};

class Controls {
 public:
  explicit Controls(const Circuit& circuit)
      : is_reversed_(circuit.regulators.size(), false), was_opened_(circuit.capacitor_controls.size(), false) {}

  /// Starts a new instant. Capacitors switched by time go by the hour of the day.
  void begin(double hour);

  /// Changes taps and steps in `system.circuit`, and returns whether any control acted.
  bool act(System& system, const Voltages& voltage_kv);

  [[nodiscard]] RegulatorReading read(const System& system, Index regulator, const Voltages& voltage_kv) const;

 private:
  /// +1 to close a step, -1 to open one.
  [[nodiscard]] int wanted_step(const System& system, const CapacitorControl& control,
                                const Voltages& voltage_kv) const;
  [[nodiscard]] bool wants_reversal(const System& system, Index regulator, const Voltages& voltage_kv) const;

  double hour_ = 0;
  std::vector<bool> is_reversed_;
  /// At this instant, which puts its dead time before it closes again.
  std::vector<bool> was_opened_;
};

}  // namespace busbar::unbalanced

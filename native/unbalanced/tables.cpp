#include "unbalanced/tables.hpp"

namespace busbar::unbalanced {
namespace {

void add_nodes(const Solver& solver, Tables& tables) {
  const System& system = solver.system;
  for (const Index node : system.position) {
    const Complex voltage = system.is_supplied[node] ? solver.state.voltage_kv[node] : Complex(kNaN, kNaN);
    tables.vm_pu.push_back(magnitude(voltage) / system.base_kv[node]);
    tables.va_deg.push_back(to_degrees(std::arg(voltage)));
    tables.mismatch_pu.push_back(solver.balance.mismatch_pu(node));
    tables.is_phase.push_back(static_cast<std::uint8_t>(system.is_phase[node]));
    tables.floats.push_back(static_cast<std::uint8_t>(system.floats[node] && system.is_supplied[node]));
  }
  tables.bus_base_kv = system.circuit.bus_base_kv;
}

void add_elements(const System& system, const Voltages& voltage_kv, Tables& tables) {
  const Circuit& circuit = system.circuit;
  for (Index element = 0; element < count_of(circuit.elements); ++element) {
    const std::vector<Complex> currents_ka = system.element_currents_ka(element, voltage_kv);
    for (const Complex current : currents_ka) {
      tables.current_a.push_back(1000 * magnitude(current));
      tables.current_deg.push_back(to_degrees(std::arg(current)));
    }
    const Complex from = system.terminal_mva(element, 0, currents_ka, voltage_kv);
    Complex to;
    for (Index terminal = 1; terminal < circuit.elements[element].terminals; ++terminal)
      to += system.terminal_mva(element, terminal, currents_ka, voltage_kv);
    tables.p_from_mw.push_back(from.real()), tables.q_from_mvar.push_back(from.imag());
    tables.p_to_mw.push_back(to.real()), tables.q_to_mvar.push_back(to.imag());
    const bool is_line = element < count_of(circuit.lines);
    tables.closed.push_back(static_cast<std::uint8_t>(!is_line || circuit.lines[element].closed));
    if (!is_line || circuit.lines[element].emf_kv.empty()) tables.losses_mw += (from + to).real();
  }
}

void add_devices(const Solver& solver, Tables& tables) {
  const System& system = solver.system;
  const Voltages& voltage_kv = solver.state.voltage_kv;
  std::vector<bool> is_balanced(system.circuit.devices.size(), false);
  for (const VarControl& control : system.circuit.var_controls)
    is_balanced[control.device] = control.mode == VarMode::balanced;
  for (Index index = 0; index < count_of(system.circuit.devices); ++index) {
    const std::span<const Leg> legs = system.legs_of(index);
    auto leg = legs.begin();
    for (const auto [from, to] : system.circuit.devices[index].legs) {
      const bool is_live = leg != legs.end() && leg->from == system.at(from) && leg->to == system.at(to);
      const Complex across = system.across({from, to}, voltage_kv);
      Complex current;
      if (is_live) {
        current = leg_current_ka<double>(*leg, system.circuit.laws[leg->law], solver.state.power_mva[index], across) +
                  leg->in_matrix_s * across;
        if (is_balanced[index]) current -= solver.balance.surplus_ka()[leg->from];
      }
      tables.leg_p_mw.push_back((across * conj(current)).real());
      tables.leg_q_mvar.push_back((across * conj(current)).imag());
      tables.leg_pu.push_back(is_live ? magnitude(across) * (leg++)->per_kv : kNaN);
    }
  }
}

}  // namespace

Tables make_tables(const Solver& solver) {
  const System& system = solver.system;
  Tables tables;
  add_nodes(solver, tables);
  add_elements(system, solver.state.voltage_kv, tables);
  add_devices(solver, tables);
  for (Index index = 0; index < count_of(system.circuit.regulators); ++index) {
    const Regulator& regulator = system.circuit.regulators[index];
    const RegulatorReading reading = solver.controls.read(system, index, solver.state.voltage_kv);
    tables.tap.push_back(system.circuit.transformers[regulator.transformer].windings[regulator.tap_winding].tap);
    tables.controlled_v.push_back(reading.controlled_v);
    tables.is_in_band.push_back(static_cast<std::uint8_t>(reading.is_in_band));
  }
  return tables;
}

}  // namespace busbar::unbalanced

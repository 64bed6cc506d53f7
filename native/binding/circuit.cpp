#include "binding/circuit.hpp"

#include <cmath>

namespace busbar::binding {
namespace {

using unbalanced::Circuit;
using unbalanced::kEarth;

/// MAX_CONDUCTORS in src/feeder/fields.ts.
constexpr Index kMostConductors = 64;
constexpr std::uint32_t kLongestList = 1U << 24U;

Index node_of(const Circuit& circuit, Tape& tape) { return tape.index(count_of(circuit.bus_of_node), kEarth); }

std::vector<sparse::Edge> read_pairs(const Circuit& circuit, const Fields& fields, const char* name) {
  std::vector<sparse::Edge> pairs;
  for (Tape tape(fields, name); !tape.is_done();) pairs.push_back({node_of(circuit, tape), node_of(circuit, tape)});
  return pairs;
}

void add_element(Circuit& circuit, Tape& nodes, Index terminals, Index conductors) {
  unbalanced::Element& element = circuit.elements.emplace_back();
  element.terminals = terminals;
  element.nodes.resize(static_cast<std::size_t>(terminals) * conductors);
  for (Index& node : element.nodes) node = node_of(circuit, nodes);
}

void read_buses(const Fields& buses, Circuit& circuit) {
  circuit.bus_base_kv = Tape(buses, "baseKv").rest();
  circuit.voltage_bases_kv = Tape(buses, "candidatesKv").rest();
  for (Tape tape(buses, "busOfNode"); !tape.is_done();)
    circuit.bus_of_node.push_back(tape.index(count_of(circuit.bus_base_kv)));
}

void read_lines(const Fields& packed, Circuit& circuit) {
  for (const Fields& type : list_of(packed, "types")) {
    const Index size = type.integer("conductors", 1, kMostConductors);
    circuit.line_types.push_back(
        {read_matrix(type, "rOhm", "xOhm", size), read_matrix(type, nullptr, "bS", size), type.number("acrossS")});
  }
  const Fields lines = packed.object("lines");
  Tape length(lines, "length");
  Tape closed(lines, "closed");
  Tape nodes(lines, "nodes");
  for (Tape type(lines, "type"); !type.is_done();) {
    circuit.lines.push_back({type.index(count_of(circuit.line_types)), length.number(), closed.number() != 0, {}});
    add_element(circuit, nodes, 2, circuit.line_types[circuit.lines.back().type].series_ohm.rows);
  }
  for (const Fields& source : list_of(packed, "sources")) {
    const Index line = source.integer("line", 0, count_of(circuit.lines) - 1);
    const Index phases = circuit.elements[line].conductors();
    circuit.lines[line].emf_kv.resize(phases);
    for (Index k = 0; k < phases; ++k) {
      circuit.lines[line].emf_kv[k] =
          source.number("kv") * std::polar(1.0, to_radians(source.number("vaDeg") - 360.0 * k / phases));
    }
  }
}

void read_transformers(const Fields& packed, Circuit& circuit) {
  const Fields table = packed.object("transformers");
  const Fields windings = packed.object("windings");
  Tape counts(table, "windings"), mva(table, "mvaPerPhase"), g(table, "gPu"), b(table, "bPu"),
      anti_float(table, "antiFloatPu");
  Tape reactance(table, "reactancePu"), nodes(table, "nodes");
  Tape kv(windings, "kv"), resistance(windings, "rPu"), tap(windings, "tap"), star(windings, "star"),
      coils(windings, "coils");
  for (Tape phase_counts(table, "phases"); !phase_counts.is_done();) {
    const Index phases = phase_counts.index(4, 1);
    const Index count = counts.index(kMostConductors, 2);
    const Index conductors = count * (phases + 1);
    unbalanced::Transformer transformer{mva.number(), {}, {}, {g.number(), b.number()}, anti_float.number()};
    for (Index k = 0; k < count; ++k) {
      transformer.windings.push_back(
          {kv.number(), resistance.number(), tap.number(), {}, star.index(conductors, kNone)});
      for (Index phase = 0; phase < phases; ++phase)
        transformer.windings.back().coils.push_back({coils.index(conductors), coils.index(conductors)});
    }
    for (Index pair = 0; pair < count * (count - 1) / 2; ++pair) transformer.reactance_pu.push_back(reactance.number());
    circuit.transformers.push_back(std::move(transformer));
    add_element(circuit, nodes, count, phases + 1);
  }
}

unbalanced::LoadLaw read_law(const Fields& fields) {
  Tape tape(fields, "coefficients");
  unbalanced::LoadLaw law;
  for (double* limit : {&law.low_pu, &law.min_pu, &law.max_pu, &law.dropout_pu}) *limit = tape.number();
  const auto terms = {&law.below_square, &law.below_linear, &law.impedance,   &law.current,
                      &law.power,        &law.exponent,     &law.above_square};
  for (Complex* term : terms) term->real(tape.number());
  for (Complex* term : terms) term->imag(tape.number());
  return law;
}

void read_devices(const Fields& packed, Circuit& circuit) {
  for (const Fields& law : list_of(packed, "laws")) circuit.laws.push_back(read_law(law));
  const Fields table = packed.object("devices");
  Tape kv(table, "kv"), p(table, "pMw"), q(table, "qMvar"), legs(table, "legs"), nodes(table, "nodes");
  for (Tape law(table, "law"); !law.is_done();) {
    unbalanced::Device device{law.index(count_of(circuit.laws)), kv.number(), {p.number(), q.number()}, {}};
    device.legs.resize(legs.index(kMostConductors + 1, 1));
    Index bus = kNone;
    for (sparse::Edge& leg : device.legs) {
      for (Index* end : {&leg.from, &leg.to}) {
        *end = node_of(circuit, nodes);
        if (*end != kEarth && bus != kNone && circuit.bus_of_node[*end] != bus)
          table.fail("nodes", "of one bus for each device");
        if (*end != kEarth) bus = circuit.bus_of_node[*end];
      }
    }
    circuit.devices.push_back(std::move(device));
  }

  for (const Fields& given : list_of(packed, "varControls")) {
    const unbalanced::VarControl& control = circuit.var_controls.emplace_back(unbalanced::VarControl{
        given.integer("device", 0, count_of(circuit.devices) - 1),
        static_cast<unbalanced::VarMode>(given.integer("mode", 0, 2)), given.flag("sensesPositiveSequence"),
        given.number("vmSetPu"), given.number("qMinMvar"), given.number("qMaxMvar"), Tape(given, "curvePu").rest(),
        Tape(given, "curveMvar").rest()});
    if (control.curve_pu.size() != control.curve_mvar.size() ||
        (control.mode == unbalanced::VarMode::volt_var && control.curve_pu.empty())) {
      given.fail("curveMvar", "as long as curvePu, and not empty");
    }
    for (const sparse::Edge leg : circuit.devices[control.device].legs) {
      if (control.mode == unbalanced::VarMode::balanced && (leg.from == kEarth || leg.to != kEarth))
        given.fail("device", "from phases to earth");
    }
  }
}

unbalanced::RegulatorSetting read_setting(const Fields& fields) {
  return {fields.number("targetV"),
          fields.number("bandV"),
          {fields.number("rV"), fields.number("xV")},
          fields.number("zV")};
}

unbalanced::Regulator read_regulator(const Fields& fields, const Circuit& circuit) {
  const Index transformer = fields.integer("transformer", 0, count_of(circuit.transformers) - 1);
  const Index last_winding = count_of(circuit.transformers[transformer].windings) - 1;
  return {
      .transformer = transformer,
      .winding = fields.integer("winding", 0, last_winding),
      .tap_winding = fields.integer("tapWinding", 0, last_winding),
      .phase = fields.integer("phase", unbalanced::kLowestPhase),
      .forward = read_setting(fields),
      .reverse = read_setting(fields.object("reverse")),
      .reverse_mode = static_cast<unbalanced::ReverseMode>(fields.integer("reverseMode", 0, 3)),
      .reverse_threshold_mw = fields.number("reverseKw") / 1000,
      .reverse_delay_s = fields.number("reverseDelayS"),
      .pt_ratio = fields.number("ptRatio"),
      .ct_primary_a = fields.number("ctPrimaryA"),
      .delay_s = fields.number("delayS"),
      .limit_v = fields.number("limitV"),
      .min_tap = fields.number("minTapPu"),
      .max_tap = fields.number("maxTapPu"),
      .tap_step = fields.number("tapStepPu"),
      .max_steps_at_once = fields.integer("maxStepsAtOnce", 0),
      .remote = read_pairs(circuit, fields, "remote"),
      .remote_pt_ratio = fields.number("remotePtRatio"),
  };
}

unbalanced::CapacitorControl read_capacitor_control(const Fields& fields, const Circuit& circuit) {
  const Index first_step = fields.integer("firstStep", 0, count_of(circuit.lines) - 1);
  const Index element = fields.integer("element", 0, count_of(circuit.elements) - 1);
  std::vector<sparse::Edge> sensed = read_pairs(circuit, fields, "sensed");
  if (sensed.empty()) fields.fail("sensed", "at least one pair of nodes");
  return {
      .first_step = first_step,
      .steps = fields.integer("steps", 1, count_of(circuit.lines) - first_step),
      .element = element,
      .terminal = fields.integer("terminal", 0, circuit.elements[element].terminals - 1),
      .by = static_cast<unbalanced::SwitchedBy>(fields.integer("by", 0, 4)),
      .on = fields.number("on"),
      .off = fields.number("off"),
      .pt_ratio = fields.number("ptRatio"),
      .ct_ratio = fields.number("ctRatio"),
      .pt_phase = fields.integer("ptPhase", unbalanced::kMeanOfPhases),
      .ct_phase = fields.integer("ctPhase", unbalanced::kMeanOfPhases),
      .sensed = std::move(sensed),
      .min_v = fields.number("minV"),
      .max_v = fields.number("maxV"),
      .on_delay_s = fields.number("onDelayS"),
      .off_delay_s = fields.number("offDelayS"),
      .dead_time_s = fields.number("deadTimeS"),
      .least_kvar = fields.number("leastKvar"),
  };
}

}  // namespace

Tape::Tape(const Fields& fields, const char* name) : fields_(fields), name_(name) {
  const std::span<const double> values = fields.array<double>(name);
  values_.assign(values.begin(), values.end());
}

double Tape::number() {
  if (is_done()) fields_.fail(name_, "longer");
  return values_[next_++];
}

Index Tape::index(Index bound, Index lowest) {
  const double value = number();
  if (!(value >= lowest && value < bound) || value != std::floor(value))
    fields_.fail(name_, "whole numbers within their range");
  return static_cast<Index>(value);
}

std::vector<double> Tape::rest() {
  return {values_.begin() + static_cast<std::ptrdiff_t>(std::exchange(next_, values_.size())), values_.end()};
}

std::vector<Fields> list_of(const Fields& fields, const char* name) {
  const Napi::Value given = fields.value(name);
  if (!given.IsArray() || given.As<Napi::Array>().Length() > kLongestList) fields.fail(name, "an array");
  const auto array = given.As<Napi::Array>();
  std::vector<Fields> items;
  for (std::uint32_t k = 0, length = array.Length(); k < length; ++k) items.emplace_back(array.Get(k), name);
  return items;
}

unbalanced::ComplexMatrix read_matrix(const Fields& fields, const char* real, const char* imaginary, Index size) {
  unbalanced::ComplexMatrix matrix(size, size);
  Tape imaginary_parts(fields, imaginary);
  for (Complex& value : matrix.values) value.imag(imaginary_parts.number());
  if (real == nullptr) return matrix;
  Tape real_parts(fields, real);
  for (Complex& value : matrix.values) value.real(real_parts.number());
  return matrix;
}

Circuit read_circuit(const Fields& packed) {
  Circuit circuit;
  read_buses(packed.object("buses"), circuit);
  read_lines(packed, circuit);
  read_transformers(packed, circuit);
  read_devices(packed, circuit);
  for (const Fields& given : list_of(packed, "regulators"))
    circuit.regulators.push_back(read_regulator(given, circuit));
  for (const Fields& given : list_of(packed, "capacitorControls"))
    circuit.capacitor_controls.push_back(read_capacitor_control(given, circuit));
  return circuit;
}

}  // namespace busbar::binding

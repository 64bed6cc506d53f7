#include "binding/feeder.hpp"

#include "binding/feeder_series.hpp"
#include "binding/results.hpp"
#include "unbalanced/bibc.hpp"
#include "unbalanced/line_constants.hpp"
#include "unbalanced/neutral_model.hpp"
#include "unbalanced/qv_curve.hpp"
#include "unbalanced/tables.hpp"

namespace busbar::binding {
namespace {

void put_complex(Napi::Object object, const char* name, const unbalanced::ComplexMatrix& matrix) {
  put_copy(object, name, std::span(reinterpret_cast<const double*>(matrix.values.data()), 2 * matrix.values.size()));
}

/// Solves the feeder; then, with `request.qv`, traces that curve, and with `request.matrices`, gives those of `bibc`.
class FeederFlowJob final : public FeederJob {
 public:
  FeederFlowJob(const Fields& request, Napi::Object /*result*/)
      : circuit_(read_circuit(request.object("feeder"))),
        settings_(read_feeder_settings(request.object("settings"))),
        wants_matrices_(request.flag("matrices")) {
    if (!request.has("qv")) return;
    const Fields qv = request.object("qv");
    probe_ = qv.integer("device", 0, count_of(circuit_.devices) - 1);
    highest_pu_ = qv.number("vmMaxPu");
    lowest_pu_ = qv.number("vmMinPu");
  }

 private:
  void work(const Execution& execution) override {
    unbalanced::Solver solver(std::move(circuit_), settings_, execution);
    outcome_ = solver.solve(execution);
    tables_ = unbalanced::make_tables(solver);
    largest_mismatch_pu_ = solver.balance.largest_pu();
    used_klu_ = solver.linear.fell_back();
    if (outcome_.verdict != unbalanced::Verdict::solved) return;
    if (wants_matrices_) matrices_ = unbalanced::bibc_matrices(solver.system, execution);
    if (probe_ != kNone) curve_ = unbalanced::trace_qv_curve(solver, probe_, highest_pu_, lowest_pu_, execution);
  }

  void put_answer(Napi::Object result) override {
    put(result, "verdict", static_cast<int>(outcome_.verdict));
    put(result, "method", std::string(outcome_.method));
    put(result, "fellBack", outcome_.fell_back);
    put(result, "usedKlu", used_klu_);
    put(result, "iterations", outcome_.iterations);
    put(result, "controlRounds", outcome_.control_rounds);
    put(result, "maxMismatchPu", largest_mismatch_pu_);
    put(result, "lossesMw", tables_.losses_mw);
    const unbalanced::Tables& t = tables_;
    for (const auto& [name, values] :
         std::initializer_list<std::pair<const char*, const std::vector<double>*>>{{"history", &outcome_.history},
                                                                                   {"vmPu", &t.vm_pu},
                                                                                   {"vaDeg", &t.va_deg},
                                                                                   {"mismatchPu", &t.mismatch_pu},
                                                                                   {"busBaseKv", &t.bus_base_kv},
                                                                                   {"currentA", &t.current_a},
                                                                                   {"currentDeg", &t.current_deg},
                                                                                   {"pFromMw", &t.p_from_mw},
                                                                                   {"qFromMvar", &t.q_from_mvar},
                                                                                   {"pToMw", &t.p_to_mw},
                                                                                   {"qToMvar", &t.q_to_mvar},
                                                                                   {"legMw", &t.leg_p_mw},
                                                                                   {"legMvar", &t.leg_q_mvar},
                                                                                   {"legPu", &t.leg_pu},
                                                                                   {"tapPu", &t.tap},
                                                                                   {"controlledV", &t.controlled_v},
                                                                                   {"curvePu", &curve_.vm_pu},
                                                                                   {"curveMvar", &curve_.q_mvar}}) {
      put_copy(result, name, *values);
    }
    put_copy(result, "isPhase", t.is_phase);
    put_copy(result, "floats", t.floats);
    put_copy(result, "closed", t.closed);
    put_copy(result, "isInBand", t.is_in_band);
    put(result, "hasTurn", curve_.has_turn);
    put_complex(result, "currentMatrix", matrices_.currents);
    put_complex(result, "dropMatrix", matrices_.drops);
    put_complex(result, "loadFlowMatrix", matrices_.load_flow);
  }

  unbalanced::Circuit circuit_;
  unbalanced::Settings settings_;
  bool wants_matrices_;
  Index probe_ = kNone;
  double highest_pu_ = 0, lowest_pu_ = 0;

  unbalanced::Outcome outcome_;
  unbalanced::Tables tables_;
  double largest_mismatch_pu_ = 0;
  bool used_klu_ = false;
  unbalanced::BibcMatrices matrices_;
  unbalanced::QvCurve curve_;
};

unbalanced::Conductor read_conductor(const Fields& fields) {
  unbalanced::Conductor conductor{fields.number("xM"),
                                  fields.number("heightM"),
                                  fields.number("acOhmPerM"),
                                  fields.number("dcOhmPerM"),
                                  fields.number("gmrM"),
                                  fields.number("radiusM"),
                                  {}};
  if (!fields.has("screen")) return conductor;
  const Fields screen = fields.object("screen");
  conductor.screen = {screen.number("ohmPerM"), screen.number("gmrM"), screen.number("radiusM"),
                      screen.number("strands"), screen.number("faradPerM")};
  return conductor;
}

Napi::Value find_line_constants(Napi::Env env, const Fields& request) {
  unbalanced::Geometry geometry{{},
                                static_cast<unbalanced::EarthModel>(request.integer("earthModel", 0, 3)),
                                request.number("earthOhmM"),
                                request.number("frequencyHz")};
  for (const Fields& conductor : list_of(request, "conductors"))
    geometry.conductors.push_back(read_conductor(conductor));
  if (geometry.conductors.size() > 64) request.fail("conductors", "at most 64");
  const unbalanced::LineConstants constants = unbalanced::line_constants(geometry);
  const Napi::Object result = Napi::Object::New(env);
  const std::vector<Complex>& ohm = constants.ohm_per_m.values;
  std::transform(ohm.begin(), ohm.end(), put_column(result, "r", ohm.size()).begin(),
                 [](Complex z) { return z.real(); });
  std::transform(ohm.begin(), ohm.end(), put_column(result, "x", ohm.size()).begin(),
                 [](Complex z) { return z.imag(); });
  put_copy(result, "c", constants.farad_per_m.values);
  return result;
}

Napi::Value reduce_earthed_line(Napi::Env env, const Fields& request) {
  const unbalanced::ReducedLine line =
      unbalanced::reduce_earthed_line(read_matrix(request, "rOhm", "xOhm", 5), request.number("rodsOhm"));
  const Napi::Object result = Napi::Object::New(env);
  put_complex(result, "impedanceOhm", line.impedance_ohm);
  put_complex(result, "dropOhm", line.drop_ohm);
  put_complex(result, "earthShare", line.earth_share);
  return result;
}

}  // namespace

unbalanced::Settings read_feeder_settings(const Fields& fields) {
  const std::string method = fields.text("method");
  return {
      .method = method == "auto" ? "auto" : unbalanced::find_method(method).name,
      .linear_solver = fields.choice<sparse::SolverKind>("linearSolver", sparse::kSolverNames),
      .tolerance_pu = fields.number("tolerancePu", 0, 1),
      .max_iterations = fields.has("maxIterations") ? fields.integer("maxIterations", 1, 1'000'000) : 0,
      .max_control_rounds = fields.integer("maxControlRounds", 0, 10'000),
      .is_flat = fields.flag("flat"),
  };
}

void FeederJob::run(const Execution& execution) {
  try {
    work(execution);
  } catch (const unbalanced::ElementFault& fault) {
    fault_ = fault;
  }
}

void FeederJob::finish(Napi::Object result) {
  if (!fault_) return put_answer(result);
  const Napi::Object fault = put_object(result, "fault");
  put(fault, "element", fault_->element);
  put(fault, "kind", fault_->kind);
}

void export_feeder(Napi::Object exports) {
  export_job<FeederFlowJob>(exports, "feederFlow");
  export_feeder_series(exports);
  export_function(exports, "lineConstants", find_line_constants);
  export_function(exports, "reduceEarthedLine", reduce_earthed_line);
}

}  // namespace busbar::binding

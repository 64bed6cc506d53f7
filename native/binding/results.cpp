#include "binding/results.hpp"

namespace busbar::binding {
namespace {

grid::FlowColumns put_flows(Napi::Object table, Index rows) {
  return {put_column(table, "pFromMw", rows), put_column(table, "qFromMvar", rows), put_column(table, "pToMw", rows),
          put_column(table, "qToMvar", rows)};
}

}  // namespace

Napi::Array to_strings(Napi::Env env, std::span<const std::string_view> texts) {
  Napi::Array array = Napi::Array::New(env, texts.size());
  for (std::uint32_t k = 0; k < texts.size(); ++k) array[k] = std::string(texts[k]);
  return array;
}

void put_notes(Napi::Object result, const grid::Notes& notes) {
  const Napi::Object object = put_object(result, "notes");
  for (const auto& [kind, buses] : notes) put_copy(object, kind, buses);
}

grid::Tables put_tables(Napi::Object result, const grid::Network& network) {
  const Napi::Object buses = put_object(result, "buses");
  const Napi::Object generators = put_object(result, "generators");
  const Napi::Object branches = put_object(result, "branches");
  return {
      .vm_pu = put_column(buses, "vmPu", network.buses.count),
      .va_deg = put_column(buses, "vaDeg", network.buses.count),
      .generator_p_mw = put_column(generators, "pMw", network.generators.count),
      .generator_q_mvar = put_column(generators, "qMvar", network.generators.count),
      .branches = put_flows(branches, network.branches.count),
      .loading_percent = put_column(branches, "loadingPercent", network.branches.count),
      .dc_lines = put_flows(put_object(result, "dcLines"), network.dc_lines.count),
  };
}

}  // namespace busbar::binding

// The addon's power-flow calls. src/analyses/power-flow/native.ts declares them.
#pragma once
#include "binding/fields.hpp"
#include "power_flow/method.hpp"

namespace busbar::binding {

power_flow::Settings read_power_flow_settings(const Fields& fields);

void export_power_flow(Napi::Object exports);

}  // namespace busbar::binding

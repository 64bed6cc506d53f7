// The addon's call for multi-period optimal power flow (src/analyses/opf/dynamic.ts).
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_opf_schedule(Napi::Object exports);

}  // namespace busbar::binding

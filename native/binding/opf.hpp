// The addon's calls for optimal power flow.
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_opf(Napi::Object exports);

}  // namespace busbar::binding

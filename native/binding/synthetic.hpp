// The addon's calls for large distribution grids.
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_synthetic(Napi::Object exports);

}  // namespace busbar::binding

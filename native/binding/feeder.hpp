// The addon's calls for unbalanced feeders.
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_feeder(Napi::Object exports);

}  // namespace busbar::binding

// The addon's series of a feeder. src/analyses/feeder/series.ts declares its calls.
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_feeder_series(Napi::Object exports);

}  // namespace busbar::binding

// The addon's calls for batch studies.
#pragma once
#include <napi.h>

namespace busbar::binding {

void export_studies(Napi::Object exports);

}  // namespace busbar::binding

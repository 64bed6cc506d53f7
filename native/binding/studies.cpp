#include "binding/studies.hpp"

namespace busbar::binding {

void export_studies(Napi::Object /*exports*/) {}

}  // namespace busbar::binding

#include "binding/opf.hpp"

namespace busbar::binding {

void export_opf(Napi::Object /*exports*/) {}

}  // namespace busbar::binding

#include "binding/synthetic.hpp"

namespace busbar::binding {

void export_synthetic(Napi::Object /*exports*/) {}

}  // namespace busbar::binding

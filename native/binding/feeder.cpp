#include "binding/feeder.hpp"

namespace busbar::binding {

void export_feeder(Napi::Object /*exports*/) {}

}  // namespace busbar::binding

// The addon's entry point. It keeps no state of its own, so any number of workers and contexts may load it.
#include "binding/handle.hpp"
#include "binding/job.hpp"
#include "binding/power_flow.hpp"
#include "binding/results.hpp"

namespace busbar::binding {
namespace {

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  std::vector<std::string_view> cpu_paths;
  for (const CpuPath path : available_cpu_paths()) cpu_paths.push_back(name_of(path));
  exports.Set("cpuPaths", to_strings(env, cpu_paths));
  export_function(exports, "close", [](Napi::Env call_env, const Fields& request) {
    slot_of(request, "handle")->state.reset();
    return call_env.Undefined();
  });
  export_power_flow(exports);
  return exports;
}

}  // namespace

NODE_API_MODULE(busbar, initialize)

}  // namespace busbar::binding

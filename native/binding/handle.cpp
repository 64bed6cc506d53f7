#include "binding/handle.hpp"

namespace busbar::binding {
namespace {

using Shared = std::shared_ptr<HandleSlot>;

/// Tells our handles from any other addon's wrapped objects.
constexpr napi_type_tag kHandleTag{0x6275736261722d68, 0x9d1c47e2b05a4f31};

}  // namespace

Napi::Value make_handle(Napi::Env env, HandleSlot slot) {
  Napi::Object handle = Napi::Object::New(env);
  auto shared = std::make_unique<Shared>(std::make_shared<HandleSlot>(std::move(slot)));
  const auto finalize = [](napi_env /*env*/, void* data, void* /*hint*/) { delete static_cast<Shared*>(data); };
  NAPI_THROW_IF_FAILED(env, napi_wrap(env, handle, shared.get(), finalize, nullptr, nullptr), {});
  std::ignore = shared.release();
  handle.TypeTag(&kHandleTag);
  return handle;
}

std::shared_ptr<HandleSlot> slot_of(const Fields& request, const char* name) {
  const Napi::Value given = request.value(name);
  void* data = nullptr;
  if (!given.IsObject() || !given.As<Napi::Object>().CheckTypeTag(&kHandleTag) ||
      napi_unwrap(given.Env(), given, &data) != napi_ok) {
    request.fail(name, "a handle");
  }
  return *static_cast<Shared*>(data);
}

}  // namespace busbar::binding

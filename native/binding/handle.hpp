// Native state that JavaScript keeps between calls, as an opaque handle that one job at a time may use.
#pragma once
#include <napi.h>

#include <memory>
#include <typeindex>
#include <utility>

#include "binding/fields.hpp"
#include "runtime/error.hpp"

namespace busbar::binding {

struct HandleSlot {
  std::type_index type;
  /// Null once closed.
  std::shared_ptr<void> state;
  bool busy = false;
};

Napi::Value make_handle(Napi::Env env, HandleSlot slot);

/// Throws unless the field is one of this addon's handles.
std::shared_ptr<HandleSlot> slot_of(const Fields& request, const char* name);

template <class State>
Napi::Value make_handle(Napi::Env env, std::shared_ptr<State> state) {
  return make_handle(env, HandleSlot{typeid(State), std::move(state)});
}

/// The sole use of a handle's state, which stays alive meanwhile even if the handle is closed or collected.
template <class State>
class Lease {
 public:
  /// Of a state that has no handle.
  explicit Lease(std::shared_ptr<State> state) : state_(std::move(state)) {}

  Lease(const Fields& request, const char* name) : slot_(slot_of(request, name)) {
    if (slot_->type != typeid(State) || !slot_->state) request.fail(name, "an open handle of the right kind");
    if (slot_->busy) throw Error("BUSY", "the solver is still working on an earlier call.");
    slot_->busy = true;
    state_ = std::static_pointer_cast<State>(slot_->state);
  }

  Lease(const Lease&) = delete;
  Lease& operator=(const Lease&) = delete;
  ~Lease() {
    if (slot_) slot_->busy = false;
  }

  State* operator->() const noexcept { return state_.get(); }
  State& operator*() const noexcept { return *state_; }

 private:
  std::shared_ptr<HandleSlot> slot_;
  std::shared_ptr<State> state_;
};

}  // namespace busbar::binding

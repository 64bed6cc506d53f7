// The one way that native work is run: on a thread of its own with a promise, or on the caller's.
#pragma once
#include <napi.h>

#include <functional>
#include <memory>

#include "binding/fields.hpp"
#include "runtime/execution.hpp"

namespace busbar::binding {

/// Its constructor copies the arguments and adds columns to the result. It is made and destroyed on JavaScript's
/// thread.
class Job {
 public:
  virtual ~Job() = default;
  /// On any thread, so it must not touch JavaScript.
  virtual void run(const Execution& execution) = 0;
  /// Back on JavaScript's thread, if `run` did not throw: completes the result.
  virtual void finish(Napi::Object result) = 0;
};

using JobFactory = std::unique_ptr<Job> (*)(const Fields& request, Napi::Object result);

/// Exports `name(request, execution)`, which returns the result if `execution.sync`, and else `{ promise, cancel }`.
/// src/addon/job.ts is the other side.
void export_job(Napi::Object exports, const char* name, JobFactory factory);

template <class ConcreteJob>
void export_job(Napi::Object exports, const char* name) {
  export_job(exports, name, [](const Fields& request, Napi::Object result) -> std::unique_ptr<Job> {
    return std::make_unique<ConcreteJob>(request, result);
  });
}

/// Exports a short synchronous function of one object. Its exceptions become JavaScript errors with a `code`.
void export_function(Napi::Object exports, const char* name, Napi::Value (*function)(Napi::Env, const Fields& request));

}  // namespace busbar::binding

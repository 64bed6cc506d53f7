// The addon's calls for unbalanced feeders. src/feeder/native.ts declares them.
#pragma once
#include <optional>

#include "binding/circuit.hpp"
#include "binding/job.hpp"
#include "unbalanced/solver.hpp"

namespace busbar::binding {

unbalanced::Settings read_feeder_settings(const Fields& fields);

/// A job on `request.feeder`. An element that cannot be taken is no exception but `fault: { element, kind }`.
class FeederJob : public Job {
 public:
  void run(const Execution& execution) final;
  void finish(Napi::Object result) final;

 protected:
  virtual void work(const Execution& execution) = 0;
  virtual void put_answer(Napi::Object result) = 0;

 private:
  std::optional<unbalanced::ElementFault> fault_;
};

void export_feeder(Napi::Object exports);

}  // namespace busbar::binding

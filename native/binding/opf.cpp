#include "binding/opf.hpp"

#include "binding/job.hpp"
#include "binding/opf_case.hpp"
#include "binding/opf_schedule.hpp"

namespace busbar::binding {
namespace {

class OpfJob final : public Job {
 public:
  OpfJob(const Fields& request, Napi::Object result) : settings_(read_opf_settings(request.object("settings"))) {
    read_opf_case(request, case_);
    columns_ = put_opf_columns(result, case_.network, 1);
  }

  void run(const Execution& execution) override { result_ = opf::solve(case_, settings_, columns_, execution); }
  void finish(Napi::Object result) override { put_opf_result(result, result_); }

 private:
  opf::Settings settings_;
  opf::Case case_;
  opf::Columns columns_;
  opf::Result result_;
};

}  // namespace

void export_opf(Napi::Object exports) {
  export_job<OpfJob>(exports, "optimalPowerFlow");
  export_opf_schedule(exports);
}

}  // namespace busbar::binding

// busbar_mpi.node: the processes of `mpirun` as a Team. It is an addon of its own, so that busbar.node needs no MPI.
#include <mpi.h>

#include "binding/team_tag.hpp"
#include "optimize/team.hpp"

namespace busbar {
namespace {

/// A failed call aborts all processes, by MPI's default.
class World final : public optimize::Team {
 public:
  /// Solves run on threads of their own, one at a time.
  World() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }
  void sum(std::span<double> values) override {
    MPI_Allreduce(MPI_IN_PLACE, values.data(), count(values), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    ++sums, summed_bytes += double(values.size_bytes());
  }
  void send(int to, std::span<const double> values) override {
    MPI_Send(values.data(), count(values), MPI_DOUBLE, to, 0, MPI_COMM_WORLD);
    ++sends, sent_bytes += double(values.size_bytes());
  }
  void receive(int from, std::span<double> values) override {
    MPI_Recv(values.data(), count(values), MPI_DOUBLE, from, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }

  double sums = 0, summed_bytes = 0, sends = 0, sent_bytes = 0;

 private:
  static int count(std::span<const double> values) noexcept { return static_cast<int>(values.size()); }

  int rank_ = 0;
  int size_ = 1;
};

/// MPI starts once in a process.
World& world() {
  static World only;
  return only;
}

void put(napi_env env, napi_value object, const char* name, double number) {
  napi_value value = nullptr;
  napi_create_double(env, number, &value);
  napi_set_named_property(env, object, name, value);
}

napi_value traffic(napi_env env, napi_callback_info /*info*/) {
  napi_value object = nullptr;
  napi_create_object(env, &object);
  put(env, object, "sums", world().sums);
  put(env, object, "summedBytes", world().summed_bytes);
  put(env, object, "sends", world().sends);
  put(env, object, "sentBytes", world().sent_bytes);
  return object;
}

napi_value finalize(napi_env /*env*/, napi_callback_info /*info*/) {
  int is_finalized = 0;
  MPI_Finalized(&is_finalized);
  if (is_finalized == 0) MPI_Finalize();
  return nullptr;
}

}  // namespace
}  // namespace busbar

NAPI_MODULE_INIT() {
  using busbar::world;
  napi_value team = nullptr;
  napi_create_external(env, static_cast<busbar::optimize::Team*>(&world()), nullptr, nullptr, &team);
  napi_type_tag_object(env, team, &busbar::kTeamTag);
  napi_set_named_property(env, exports, "team", team);
  busbar::put(env, exports, "rank", world().rank());
  busbar::put(env, exports, "ranks", world().size());
  const napi_property_descriptor functions[] = {
      {"traffic", nullptr, busbar::traffic, nullptr, nullptr, nullptr, napi_default, nullptr},
      {"finalize", nullptr, busbar::finalize, nullptr, nullptr, nullptr, napi_default, nullptr}};
  napi_define_properties(env, exports, 2, functions);
  return exports;
}

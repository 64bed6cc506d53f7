#include "optimize/horizon.hpp"

#include "runtime/parallel.hpp"

namespace busbar::optimize {

void Horizon::for_each(const std::function<void(Index, int)>& task) const {
  parallel_tasks(execution_, own_.size(), [&](Index k, int thread) { task(own_.begin + k, thread); });
}

bool Horizon::any(bool flag) const {
  double count = flag ? 1 : 0;
  sum({&count, 1});
  return count > 0;
}

StageVectors Horizon::pass(int direction, Index width, const Writer& write) const {
  StageVectors messages({own_.begin - 1, own_.end + 1}, width);
  if (width == 0) return messages;
  for_each([&](Index stage, int /*thread*/) { write(stage, messages[stage + direction]); });
  const auto exists = [&](int other) { return other >= 0 && other < ranks(); };
  // Even ranks send first, so that no process waits for more than its neighbour.
  for (const int turn : {0, 1}) {
    if (rank() % 2 == turn) {
      if (exists(rank() + direction))
        team_->send(rank() + direction, messages[direction > 0 ? own_.end : own_.begin - 1]);
    } else if (exists(rank() - direction)) {
      team_->receive(rank() - direction, messages[direction > 0 ? own_.begin : own_.end - 1]);
    }
  }
  return messages;
}

StageVectors Horizon::previous_variables(const Structure& structure, const StageVectors& values) const {
  return pass_forward(count_of(structure.links), [&](Index stage, Values message) {
    for (Index k = 0; k < count_of(message); ++k) message[k] = values[stage][structure.links[k].variable];
  });
}

StageVectors Horizon::next_rows(const Structure& structure, const StageVectors& values) const {
  return pass_back(count_of(structure.links), [&](Index stage, Values message) {
    for (Index k = 0; k < count_of(message); ++k)
      message[k] = values[stage][structure.variables + structure.links[k].row];
  });
}

}  // namespace busbar::optimize

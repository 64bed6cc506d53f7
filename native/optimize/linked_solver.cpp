#include "optimize/linked_solver.hpp"

#include <cmath>

#include "runtime/parallel.hpp"

namespace busbar::optimize {
namespace {

/// Leaving a limit out of the chain errs by its strength, between 0 and 1. Above the first of these it must join;
/// above the second it does if the budget has room.
constexpr double kStrong = 0.9;
constexpr double kNegligible = 1e-3;
constexpr Index kFirstBudget = 64;

constexpr int kMostDirectIterations = 40;
constexpr int kMostSchwarzIterations = 400;

}  // namespace

LinkedSolver::LinkedSolver(const Analysis& analysis, const Structure& structure, const Horizon& horizon,
                           const LinkSettings& settings, LinkReport& report)
    : structure_(structure),
      horizon_(horizon),
      settings_(settings),
      report_(report),
      factors_(analysis, horizon),
      gmres_(settings.cycle,
             settings.is_direct || settings.may_fall_back ? kMostDirectIterations : kMostSchwarzIterations),
      row_entries_(structure.links.size()),
      budget_(kFirstBudget),
      port_vectors_(horizon.own().size()) {
  std::vector<Index> link_of(structure.rows, kNone);
  for (Index k = 0; k < count_of(structure.links); ++k) {
    link_of[structure.links[k].row] = k;
    ports_.balances += static_cast<Index>(structure.links[k].is_balance);
  }
  for (Index entry = 0; entry < count_of(structure.jacobian); ++entry) {
    if (const Index link = link_of[structure.jacobian[entry].row]; link != kNone) row_entries_[link].push_back(entry);
  }
  ports_.cuts.resize(horizon.stages() + 1);
  ports_.response.resize(horizon.stages());
  if (settings_.variant == Schwarz::block_jacobi) settings_.overlap = 0;
  lay_out();
}

std::vector<LinkedSolver::Window> LinkedSolver::windows_of(int rank) const {
  const StageRange own = horizon_.range_of(rank);
  if (settings_.is_direct) return {{Chain(own, Chain::Extent::horizon), own, 0}};
  const StageRange numbers = StageRange{0, std::max(settings_.windows, horizon_.ranks())}.part(rank, horizon_.ranks());
  const Index count = std::min(numbers.size(), own.size());
  std::vector<Window> windows;
  for (Index k = 0; k < count; ++k) {
    const StageRange owned = own.part(k, count);
    const StageRange wide{std::max(owned.begin - settings_.overlap, 0),
                          std::min(owned.end + settings_.overlap, horizon_.stages())};
    windows.push_back({Chain(wide, Chain::Extent::window), owned, (numbers.begin + k) % 2});
  }
  return windows;
}

void LinkedSolver::lay_out() {
  windows_ = windows_of(horizon_.rank());
  coarse_.reset();
  if (!settings_.is_direct && settings_.has_coarse_correction && ports_.balances > 0) {
    coarse_.emplace(horizon_.own(), Chain::Extent::balances);
  }
  cover_.fill(std::vector<double>(horizon_.stages()));
  for (int rank = 0; rank < horizon_.ranks(); ++rank) {
    for (const Window& window : windows_of(rank)) {
      const StageRange written = settings_.variant == Schwarz::restricted ? window.owned : window.chain.range();
      for (Index stage = written.begin; stage < written.end; ++stage) ++cover_[window.colour][stage];
    }
  }
}

void LinkedSolver::choose_rows(const KktMatrix& matrix) {
  const std::vector<Link>& links = structure_.links;
  const StageVectors before = horizon_.previous_variables(structure_, matrix.diagonal);
  // R for a row of the chain, and -R for any other.
  weak_ = StageVectors({0, horizon_.stages() + 1}, count_of(links));
  horizon_.for_each([&](Index stage, int /*thread*/) {
    const ConstValues diagonal = matrix.diagonal[stage];
    std::vector<std::pair<double, Index>> strengths;
    for (Index k = 0; k < count_of(links); ++k) {
      const double resistance = -diagonal[structure_.variables + links[k].row];
      weak_[stage][k] = links[k].is_balance ? resistance : -resistance;
      // A link passes nothing on if the variable at either end is held by its own bounds.
      const double strength =
          1 / std::sqrt((1 + resistance * diagonal[links[k].variable]) * (1 + resistance * before[stage][k]));
      if (!links[k].is_balance && stage > 0 && strength > kNegligible) strengths.emplace_back(-strength, k);
    }
    std::sort(strengths.begin(), strengths.end());
    for (Index k = 0; k < count_of(strengths) && (k < budget_ || -strengths[k].first > kStrong); ++k) {
      weak_[stage][strengths[k].second] *= -1;
    }
  });
  horizon_.sum(weak_.all());

  report_.coupling_strength.assign(horizon_.stages(), 0);
  parallel_tasks(horizon_.execution(), horizon_.stages(), [&](Index stage, int /*thread*/) {
    Ports::Cut& cut = ports_.cuts[stage] = {};
    const Values values = weak_[stage];
    for (const bool is_balance : {true, false}) {
      for (Index k = 0; k < count_of(links); ++k) {
        if (links[k].is_balance != is_balance) continue;
        if (!is_balance && stage > 0) {
          report_.coupling_strength[stage] += 1 / std::abs(values[k]) / (count_of(links) - ports_.balances);
        }
        if (values[k] > 0) cut.links.push_back(k), cut.resistance.push_back(values[k]);
        values[k] = std::max(-1 / values[k], 0.0);
      }
    }
  });
  ports_.offset.assign(1, 0);
  for (Index stage = 0; stage < horizon_.stages(); ++stage) {
    ports_.offset.push_back(ports_.offset.back() + ports_.size(stage) + ports_.rows(stage));
  }
}

/// Windows overlap the stages of other processes. All go through the stages in one order, so none waits for ever.
void LinkedSolver::share_responses() {
  for (int owner = 0; owner < horizon_.ranks() && !settings_.is_direct; ++owner) {
    const StageRange held = horizon_.range_of(owner);
    for (int user = 0; user < horizon_.ranks(); ++user) {
      if (user == owner || (horizon_.rank() != user && horizon_.rank() != owner)) continue;
      const StageRange core = horizon_.range_of(user);
      const Index end = std::min(held.end, core.end + settings_.overlap);
      for (Index stage = std::max(held.begin, core.begin - settings_.overlap); stage < end; ++stage) {
        Buffer<double>& response = ports_.response[stage];
        response.resize(std::size_t(ports_.size(stage)) * ports_.size(stage));
        horizon_.rank() == owner ? horizon_.team()->send(user, response) : horizon_.team()->receive(owner, response);
      }
    }
  }
}

double LinkedSolver::factor(KktMatrix& matrix) {
  const std::vector<Link>& links = structure_.links;
  choose_rows(matrix);
  const double shift = factors_.factor(matrix, [&](Index stage, Values diagonal) {
    for (const Index k : ports_.cuts[stage].links) diagonal[structure_.variables + links[k].row] = -kRigid;
    for (Index k = 0; k < count_of(links); ++k) diagonal[links[k].variable] += weak_[stage + 1][k];
  });
  if (shift == kInfinity) return shift;

  horizon_.for_each([&](Index stage, int thread) {
    sparse::SparseVectors& vectors = port_vectors_[stage - horizon_.own().begin] = {};
    for (const Index k : ports_.cuts[stage].links) {
      for (const Index entry : row_entries_[k])
        vectors.add(structure_.jacobian[entry].column, matrix.jacobian(stage)[entry]);
      vectors.end_vector();
    }
    for (const Index k : ports_.cuts[stage + 1].links) vectors.add(links[k].variable, -1), vectors.end_vector();
    ports_.response[stage].resize(std::size_t(vectors.size()) * vectors.size());
    factors_.project_inverse(stage, thread, vectors, ports_.response[stage]);
  });
  share_responses();
  parallel_tasks(horizon_.execution(), count_of(windows_),
                 [&](Index k, int /*thread*/) { windows_[k].chain.factor(ports_, horizon_); });
  if (coarse_) coarse_->factor(ports_, horizon_);
  return shift;
}

/// A stage's right side, with the next cut's weak rows condensed into it.
void LinkedSolver::load_stage(Index stage, const StageVectors& right, const StageVectors& later, double weight,
                              Values out) const {
  const ConstValues given = right[stage];
  for (Index k = 0; k < count_of(out); ++k) out[k] = weight * given[k];
  for (Index k = 0; k < count_of(structure_.links); ++k) {
    out[structure_.links[k].variable] -= weight * weak_[stage + 1][k] * later[stage][k];
  }
}

void LinkedSolver::add_forces(const Chain& chain, StageRange stages) {
  for (Index stage = stages.begin; stage < stages.end; ++stage) {
    for (const Index side : {0, 1}) {
      double* force = forces_.data() + ports_.offset[stage] + side * ports_.rows(stage);
      for (const double multiplier : chain.multipliers(stage + side)) *force++ += multiplier;
    }
  }
}

/// Solves for the balances over the whole horizon, and leaves the windows what that does to the other linked rows.
void LinkedSolver::correct_coarsely() {
  coarse_->solve(ports_, horizon_);
  add_forces(*coarse_, horizon_.own());
  std::vector<double> left(ports_.inputs.size());
  horizon_.for_each([&](Index stage, int /*thread*/) {
    const std::size_t at = ports_.offset[stage], size = ports_.size(stage), rows = ports_.rows(stage);
    std::copy_n(&ports_.inputs[at], size + rows, &left[at]);
    for (std::size_t port = 0; port < size; ++port) {
      const double force = forces_[at + port];
      for (std::size_t k = 0; k < size && force != 0; ++k)
        left[at + k] -= ports_.response[stage][port * size + k] * force;
      if (port < rows) left[at + size + port] += ports_.cuts[stage].resistance[port] * force;
    }
  });
  horizon_.sum(left);
  std::fill(ports_.inputs.begin(), ports_.inputs.end(), 0.0);
  for (Index stage = 0; stage < horizon_.stages(); ++stage) {
    const std::size_t at = ports_.offset[stage], size = ports_.size(stage);
    for (Index k = 0; k < ports_.rows(stage); ++k) {
      const double earlier = stage > 0 ? left[ports_.offset[stage - 1] + ports_.rows(stage - 1) + k] : 0;
      ports_.inputs[at + size + k] = left[at + size + k] - left[at + k] - earlier;
    }
  }
}

/// The sum of the solutions of the windows of a colour.
void LinkedSolver::apply(int colour, const StageVectors& right, StageVectors& solution) {
  const std::vector<Link>& links = structure_.links;
  const auto row_of = [&](Index link) { return structure_.variables + links[link].row; };
  const StageVectors later = horizon_.next_rows(structure_, right);
  ports_.inputs.assign(ports_.offset.back(), 0.0);
  forces_.assign(ports_.offset.back(), 0.0);
  horizon_.for_each([&](Index stage, int thread) {
    const Values x = solution[stage];
    load_stage(stage, right, later, 1, x);
    factors_.solve(stage, thread, x);
    const sparse::SparseVectors& vectors = port_vectors_[stage - horizon_.own().begin];
    double* input = ports_.inputs.data() + ports_.offset[stage];
    for (Index port = 0; port < vectors.size(); ++port, ++input) {
      for (Index k = vectors.start[port]; k < vectors.start[port + 1]; ++k)
        *input += vectors.value[k] * x[vectors.index[k]];
    }
    for (const Index link : ports_.cuts[stage].links) *input++ = right[stage][row_of(link)];
  });
  if (!settings_.is_direct) horizon_.sum(ports_.inputs);

  const bool is_corrected = coarse_ && colour != 1;
  if (is_corrected) correct_coarsely();
  const auto is_used = [&](const Window& window) { return colour == kEveryColour || window.colour == colour; };
  parallel_tasks(horizon_.execution(), count_of(windows_), [&](Index k, int /*thread*/) {
    if (is_used(windows_[k])) windows_[k].chain.solve(ports_, horizon_);
  });
  const bool is_restricted = settings_.is_direct || settings_.variant == Schwarz::restricted;
  for (const Window& window : windows_) {
    if (is_used(window)) add_forces(window.chain, is_restricted ? window.owned : window.chain.range());
  }
  if (!is_restricted) horizon_.sum(forces_);

  horizon_.for_each([&](Index stage, int thread) {
    const double cover = colour == kEveryColour ? cover_[0][stage] + cover_[1][stage] : cover_[colour][stage];
    const Values x = solution[stage];
    load_stage(stage, right, later, is_corrected ? 1 : cover, x);
    const sparse::SparseVectors& vectors = port_vectors_[stage - horizon_.own().begin];
    const double* force = forces_.data() + ports_.offset[stage];
    for (Index port = 0; port < vectors.size(); ++port) {
      for (Index k = vectors.start[port]; k < vectors.start[port + 1]; ++k)
        x[vectors.index[k]] -= vectors.value[k] * force[port];
    }
    factors_.solve(stage, thread, x);
    for (const Index link : ports_.cuts[stage].links) x[row_of(link)] = *force++;
  });
  const StageVectors before = horizon_.previous_variables(structure_, solution);
  horizon_.for_each([&](Index stage, int /*thread*/) {
    for (Index k = 0; k < count_of(links); ++k) solution[stage][row_of(k)] -= weak_[stage][k] * before[stage][k];
  });
}

SolveReport LinkedSolver::solve(KktMatrix& matrix, const StageVectors& right, StageVectors& solution,
                                double tolerance) {
  const auto combine = [&](StageVectors& to, double sign, const StageVectors& other) {
    horizon_.for_each([&](Index stage, int /*thread*/) {
      const Values values = to[stage];
      for (Index k = 0; k < count_of(values); ++k) values[k] = sign * values[k] + other[stage][k];
    });
  };
  const auto precondition = [&](const StageVectors& in, StageVectors& out) {
    if (settings_.is_direct || settings_.variant != Schwarz::multiplicative) return apply(kEveryColour, in, out);
    // Windows of one colour are not neighbours, so they go together.
    if (update_.all().empty()) residual_ = update_ = matrix.make_vector();
    apply(0, in, out);
    matrix.multiply(out, residual_);
    combine(residual_, -1, in);
    apply(1, residual_, update_);
    combine(out, 1, update_);
  };
  SolveReport report = gmres_.solve(matrix, precondition, right, solution, tolerance);
  if (report.iterations < kMostDirectIterations || report.residual <= tolerance) return report;

  const bool falls_back = !settings_.is_direct && settings_.may_fall_back;
  if (falls_back) {
    report_.fell_back = settings_.is_direct = true;
    lay_out();
  } else if (settings_.is_direct && budget_ < count_of(structure_.links)) {
    budget_ *= 2;
  } else {
    return report;
  }
  factor(matrix);
  const int spent = report.iterations;
  report = solve(matrix, right, solution, tolerance);
  report.iterations += spent;
  return report;
}

}  // namespace busbar::optimize

#include "power_flow/start.hpp"

#include <numeric>

#include "grid/laplacian.hpp"
#include "runtime/rotation.hpp"

namespace busbar::power_flow {
namespace {

using grid::NodeKind;

/// A shift near a multiple of 30 degrees is a vector group, which turns all that lies behind it. Else 0.
double vector_group_rad(double shift_deg) noexcept {
  return std::abs(shift_deg) < 25 ? 0 : to_radians(30 * std::round(shift_deg / 30));
}

/// The angle of each zone, a part of the grid with no vector group inside it, from its island's reference outward.
std::vector<double> zone_angles(const grid::Grid& grid, const sparse::Components& zones) {
  struct Link {
    Index zone;
    double turn_rad;
  };
  std::vector<std::vector<Link>> links(zones.count);
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    const double turn_rad = vector_group_rad(grid.network->branches.shift_deg[branch]);
    if (turn_rad == 0) return;
    links[zones.of[ends.from]].push_back({zones.of[ends.to], -turn_rad});
    links[zones.of[ends.to]].push_back({zones.of[ends.from], turn_rad});
  });

  std::vector<double> angle_rad(zones.count, 0);
  std::vector<bool> reached(zones.count, false);
  std::vector<Index> queue;
  const auto reach = [&](Index zone, double angle) {
    if (reached[zone]) return;
    reached[zone] = true;
    angle_rad[zone] = angle;
    queue.push_back(zone);
  };
  for (const grid::Regulator& regulator : grid.system.regulators) {
    if (grid.system.kind[regulator.node] == NodeKind::reference) reach(zones.of[regulator.node], regulator.va_rad);
  }
  for (Index next = 0; next < count_of(queue); ++next) {
    const Index zone = queue[next];
    for (const Link link : links[zone]) reach(link.zone, angle_rad[zone] + link.turn_rad);
  }
  return angle_rad;
}

sparse::Components find_zones(const grid::Grid& grid) {
  if (grid.network->branches.shift_deg.is_all(0)) return grid.system.islands;
  sparse::DisjointSets nodes(grid.system.size());
  grid.for_each_branch([&](Index branch, sparse::Edge ends) {
    if (vector_group_rad(grid.network->branches.shift_deg[branch]) == 0) nodes.join(ends.from, ends.to);
  });
  return std::move(nodes).components();
}

Buffer<double> flat_angles(const grid::Grid& grid) {
  const sparse::Components zones = find_zones(grid);
  const std::vector<double> zone_rad = zone_angles(grid, zones);
  Buffer<double> angle_rad(grid.system.size());
  for (Index node = 0; node < grid.system.size(); ++node) angle_rad[node] = zone_rad[zones.of[node]];
  return angle_rad;
}

double wrapped(double angle_rad) noexcept { return angle_rad == 0 ? 0 : std::remainder(angle_rad, 2 * kPi); }

/// Finds the x that minimizes the sum of weight (x_from - x_to - offset)^2, with x given at some regulators.
class Smoother {
 public:
  Smoother(const grid::Grid& grid, const Execution& execution)
      : grid_(grid),
        execution_(execution),
        laplacian_(grid, sparse::SolverKind::automatic, [this](Index branch) { return weight(branch); }) {}

  template <class Offset, class Given>
  grid::Laplacian::Vector solve(NodeKind first_held, Offset offset, Given given) {
    const grid::NodalSystem& system = grid_.system;
    grid::Laplacian::Vector x(system.size(), {0});
    grid_.for_each_branch([&](Index branch, sparse::Edge ends) {
      const double drive = offset(branch, ends);
      if (drive == 0 || ends.from == ends.to) return;
      x[ends.from][0] += weight(branch) * drive;
      x[ends.to][0] -= weight(branch) * drive;
    });
    for (const grid::Regulator& regulator : system.regulators) {
      if (system.kind[regulator.node] >= first_held) x[regulator.node][0] = given(regulator);
    }
    const bool is_zero = std::all_of(x.begin(), x.end(), [](const auto& value) { return value[0] == 0; });
    if (!is_zero && !(laplacian_.factorize(first_held, execution_) && laplacian_.solve(x, execution_))) {
      x.assign(x.size(), {0});
    }
    return x;
  }

 private:
  /// |y|, which unlike the susceptance is positive on every branch.
  [[nodiscard]] double weight(Index branch) const noexcept {
    return 1 / magnitude({grid_.network->branches.r_pu[branch], grid_.network->branches.x_pu[branch]});
  }

  const grid::Grid& grid_;
  const Execution& execution_;
  grid::Laplacian laplacian_;
};

}  // namespace

void apply_set_points(const grid::NodalSystem& system, Buffer<Complex>& voltage_pu) {
  for (Index node = 0; node < system.size(); ++node) {
    if (system.kind[node] == NodeKind::unsupplied) voltage_pu[node] = 1;
  }
  for (const grid::Regulator& regulator : system.regulators) {
    Complex& voltage = voltage_pu[regulator.node];
    if (system.kind[regulator.node] == NodeKind::reference) voltage = std::polar(1.0, regulator.va_rad);
    if (system.kind[regulator.node] != NodeKind::pq) voltage *= regulator.vm_pu / magnitude(voltage);
  }
}

bool has_stored_angles(const grid::Network& network) noexcept {
  // References do not count: people set their angles by hand.
  double first = kNaN;
  for (Index bus = 0; bus < network.buses.count && !network.buses.va_deg.is_all(0); ++bus) {
    if (network.buses.type[bus] == grid::BusType::reference) continue;
    const double angle = network.buses.va_deg[bus];
    if (std::isnan(first)) first = angle;
    if (angle != first) return true;
  }
  return false;
}

void stored_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu) {
  const grid::Buses& buses = grid.network->buses;
  const Buffer<double> flat_rad = has_stored_angles(*grid.network) ? Buffer<double>() : flat_angles(grid);
  voltage_pu.resize(grid.system.size());
  for (Index bus = 0; bus < buses.count; ++bus) {
    const Index node = grid.layout.node_of_bus[bus];
    const double angle_rad = flat_rad.empty() ? to_radians(buses.va_deg[bus]) : flat_rad[node];
    voltage_pu[node] = rotation(angle_rad) * (buses.vm_pu[bus] > 0 ? buses.vm_pu[bus] : 1);
  }
  apply_set_points(grid.system, voltage_pu);
}

void flat_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu) {
  const Buffer<double> angle_rad = flat_angles(grid);
  voltage_pu.resize(angle_rad.size());
  for (Index node = 0; node < count_of(angle_rad); ++node) {
    voltage_pu[node] =
        node > 0 && angle_rad[node] == angle_rad[node - 1] ? voltage_pu[node - 1] : rotation(angle_rad[node]);
  }
  apply_set_points(grid.system, voltage_pu);
}

void no_load_start(const grid::Grid& grid, Buffer<Complex>& voltage_pu, const Execution& execution) {
  const grid::Branches& branches = grid.network->branches;
  const Buffer<double> flat_rad = flat_angles(grid);
  Smoother smoother(grid, execution);
  const auto turn_rad = smoother.solve(
      NodeKind::reference,
      [&](Index branch, sparse::Edge ends) {
        return wrapped(to_radians(branches.shift_deg[branch]) - (flat_rad[ends.from] - flat_rad[ends.to]));
      },
      [&](const grid::Regulator& regulator) { return wrapped(regulator.va_rad - flat_rad[regulator.node]); });
  const auto log_magnitude = smoother.solve(
      NodeKind::pv,
      [&](Index branch, sparse::Edge /*ends*/) {
        return branches.tap_ratio[branch] == 1 ? 0 : std::log(branches.tap_ratio[branch]);
      },
      [](const grid::Regulator& regulator) { return std::log(regulator.vm_pu); });

  voltage_pu.resize(flat_rad.size());
  for (Index node = 0; node < grid.system.size(); ++node) {
    voltage_pu[node] = rotation(flat_rad[node] + turn_rad[node][0]) * std::exp(log_magnitude[node][0]);
  }
  apply_set_points(grid.system, voltage_pu);
}

}  // namespace busbar::power_flow

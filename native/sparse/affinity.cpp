#include "sparse/affinity.hpp"

namespace busbar::sparse {
namespace {

// The thesis's K, s, sigma and theta.
constexpr int kTestVectors = 10;
constexpr int kSweeps = 10;
constexpr double kLargeVolume = 1.5;
constexpr double kStrongShare = 0.5;

using Samples = std::array<Complex, kTestVectors>;
/// A coarse node that a fine one follows, and its weight before scaling.
using Lead = std::pair<double, Index>;

std::vector<Samples> relaxed_vectors(const Pattern& pattern, std::span<const Complex> values,
                                     const AffinitySettings& settings) {
  // Knuth's 64-bit congruential generator gives the same hierarchy with every standard library.
  std::uint64_t state = settings.seed;
  const auto draw = [&] {
    state = state * 6364136223846793005U + 1442695040888963407U;
    return static_cast<double>(state >> 11) * 0x1p-52 - 1;
  };
  std::vector<Samples> x(pattern.size());
  for (Samples& samples : x) {
    for (Complex& sample : samples) sample = Complex{draw(), settings.is_real ? 0 : draw()};
  }
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    for (Index node = 0; node < pattern.size(); ++node) {
      const Complex own = values[pattern.diagonal[node]];
      if (own == Complex()) continue;
      const Complex per_own = reciprocal(own);
      Samples sum{};
      for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
        if (entry == pattern.diagonal[node]) continue;
        const Complex weight = values[entry] * per_own;
        for (int k = 0; k < kTestVectors; ++k) sum[k] -= weight * x[pattern.column[entry]][k];
      }
      x[node] = sum;
    }
  }
  return x;
}

/// By entry, and zero on the diagonal.
Buffer<double> affinities(const Pattern& pattern, std::span<const Complex> values, const AffinitySettings& settings) {
  const std::vector<Samples> x = relaxed_vectors(pattern, values, settings);
  const auto product = [&](Index a, Index b) {
    Complex sum;
    for (int k = 0; k < kTestVectors; ++k) sum += conj(x[a][k]) * x[b][k];
    return sum;
  };
  Buffer<double> norm(pattern.size());
  for (Index node = 0; node < pattern.size(); ++node) norm[node] = product(node, node).real();
  Buffer<double> affinity(pattern.entries(), 0);
  for (Index node = 0; node < pattern.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      const Index other = pattern.column[entry];
      if (other == node || values[entry] == Complex()) continue;
      const double value = squared(product(node, other)) / (norm[node] * norm[other]);
      affinity[entry] = std::isfinite(value) ? value : 0;
    }
  }
  return affinity;
}

/// By entry, and zero on the diagonal.
Buffer<double> strengths(const Pattern& pattern, std::span<const Complex> values) {
  Buffer<double> strength(pattern.entries());
  for (Index entry = 0; entry < pattern.entries(); ++entry) strength[entry] = magnitude(values[entry]);
  for (const Index entry : pattern.diagonal) strength[entry] = 0;
  return strength;
}

/// The sum of a row's `weight` over the columns that `counts`.
template <class Counts>
double row_sum(const Pattern& pattern, const Buffer<double>& weight, Index node, const Counts& counts) noexcept {
  double sum = 0;
  for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
    if (counts(pattern.column[entry])) sum += weight[entry];
  }
  return sum;
}

constexpr auto kAll = [](Index /*node*/) { return true; };

/// `find_leads(node, leads)` lists the coarse nodes that a fine one follows, by their fine numbers.
template <class FindLeads>
Coarsening interpolate(const std::vector<bool>& is_coarse, const FindLeads& find_leads) {
  Coarsening result;
  Buffer<Index> coarse_index(is_coarse.size());
  for (Index node = 0; node < count_of(is_coarse); ++node) {
    coarse_index[node] = count_of(result.coarse_nodes);
    if (is_coarse[node]) result.coarse_nodes.push_back(node);
  }
  std::vector<Lead> leads;
  for (Index node = 0; node < count_of(is_coarse); ++node) {
    leads.clear();
    if (is_coarse[node]) {
      leads.emplace_back(1, node);
    } else {
      find_leads(node, leads);
    }
    double total = 0;
    for (const auto& [weight, leader] : leads) total += weight;
    for (const auto& [weight, leader] : leads) result.interpolation.add(coarse_index[leader], weight / total);
    result.interpolation.end_row();
  }
  return result;
}

}  // namespace

Coarsening by_affinity(const Pattern& pattern, std::span<const Complex> values, const std::vector<bool>& is_pinned,
                       const AffinitySettings& settings) {
  const Index size = pattern.size();
  const Buffer<double> affinity = affinities(pattern, values, settings);
  const Buffer<double> strength = strengths(pattern, values);
  // Equation 3.5: each node hands its unit volume to its neighbours, by affinity.
  Buffer<double> volume(size, 1);
  for (Index node = 0; node < size; ++node) {
    const double total = row_sum(pattern, affinity, node, kAll);
    for (Index entry = pattern.start[node]; total > 0 && entry < pattern.start[node + 1]; ++entry) {
      volume[pattern.column[entry]] += affinity[entry] / total;
    }
  }
  const double large = kLargeVolume * std::accumulate(volume.begin(), volume.end(), 0.0) / size;
  std::vector<bool> is_coarse(size);
  for (Index node = 0; node < size; ++node) is_coarse[node] = is_pinned[node] || volume[node] > large;

  const auto may_lead = [&](Index node) { return is_coarse[node] && !is_pinned[node]; };
  std::vector<Index> order(size);
  std::iota(order.begin(), order.end(), 0);
  std::stable_sort(order.begin(), order.end(), [&](Index a, Index b) { return volume[a] > volume[b]; });
  for (const Index node : order) {
    const auto is_led = [&](const Buffer<double>& weight) {
      return row_sum(pattern, weight, node, may_lead) > settings.share * row_sum(pattern, weight, node, kAll);
    };
    if (!is_led(affinity) || !is_led(strength)) is_coarse[node] = true;
  }
  return interpolate(is_coarse, [&](Index node, std::vector<Lead>& leads) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      if (strength[entry] > 0 && may_lead(pattern.column[entry]))
        leads.emplace_back(strength[entry], pattern.column[entry]);
    }
    std::sort(leads.rbegin(), leads.rend());
    leads.resize(std::min(count_of(leads), settings.caliber));
  });
}

Coarsening by_strength(const Pattern& pattern, std::span<const Complex> values, const std::vector<bool>& is_pinned,
                       double share, const Execution& execution) {
  const Buffer<double> strength = strengths(pattern, values);
  const auto is_loose = [&](Index node) { return !is_pinned[node]; };
  Couplings couplings{pattern.start, pattern.column, Buffer<double>(pattern.entries())};
  for (Index node = 0; node < pattern.size(); ++node) {
    for (Index entry = pattern.start[node]; entry < pattern.start[node + 1]; ++entry) {
      couplings.value[entry] = is_loose(node) && is_loose(pattern.column[entry]) ? -strength[entry] : 0;
    }
    couplings.value[pattern.diagonal[node]] = row_sum(pattern, strength, node, is_loose);
  }
  const Coarsening classical = ruge_stuben(couplings, execution, kStrongShare);
  const Rows<double>& rows = classical.interpolation;
  std::vector<bool> is_coarse(pattern.size());
  for (Index node = 0; node < pattern.size(); ++node) {
    is_coarse[node] = rows.start[node] == rows.start[node + 1] ||
                      couplings.value[pattern.diagonal[node]] <= share * row_sum(pattern, strength, node, kAll);
  }
  for (const Index node : classical.coarse_nodes) is_coarse[node] = true;
  return interpolate(is_coarse, [&](Index node, std::vector<Lead>& leads) {
    for (Index entry = rows.start[node]; entry < rows.start[node + 1]; ++entry) {
      leads.emplace_back(rows.value[entry], classical.coarse_nodes[rows.column[entry]]);
    }
  });
}

}  // namespace busbar::sparse

#include "opf/ac_network.hpp"

#include "runtime/buffer.hpp"

namespace busbar::opf {
namespace {

constexpr Jet kOne{1};

double real_product(Complex a, Complex b) noexcept { return a.real() * b.real() - a.imag() * b.imag(); }

/// By node: the injection that does not depend on the voltage.
Buffer<Complex> injected_power(const Model& model, const Period& period, ConstValues x) {
  Buffer<Complex> power(period.fixed_injection_pu.begin(), period.fixed_injection_pu.end());
  for (Index k = 0; k < count_of(model.injections); ++k) {
    power[model.injections[k].node] += period.injection_factors[k] * x[model.injections[k].variable];
  }
  return power;
}

/// The Hessian of one line's part of the Lagrangian, as seen from one end.
struct EndHessian {
  double* near;
  double* far;
  /// By the near coordinate, then the far.
  std::array<double, 4> across{};
};

/// W = A conj(own V_near + mutual V_far) at one end of a line: its power if A is the voltage, and else its current.
struct EndFlow {
  const Jet& factor;
  const Jet& near;
  const Jet& far;
  Complex own, mutual;
  Complex current = conj(own * near.value + mutual * far.value);
  std::array<Complex, 2> current_by_near{conj(own * near.first[0]), conj(own* near.first[1])};
  std::array<Complex, 2> current_by_far{conj(mutual * far.first[0]), conj(mutual* far.first[1])};
  Complex value = factor.value * current;
  /// By the near coordinates, then the far.
  std::array<Complex, 4> slope{factor.first[0] * current + factor.value * current_by_near[0],
                               factor.first[1] * current + factor.value* current_by_near[1],
                               factor.value* current_by_far[0], factor.value* current_by_far[1]};

  /// Adds the Hessian of Re(weight W).
  void add_hessian(Complex weight, EndHessian& out) const noexcept {
    const Complex on_current = weight * current, outer = conj(weight * factor.value);
    const Complex on_near = outer * own, on_far = outer * mutual;
    const std::array by{weight * factor.first[0], weight * factor.first[1]};
    for (int k = 0; k < 3; ++k) {
      const int a = k / 2, b = (k + 1) / 2;
      out.near[k] += real_product(on_current, factor.second[k]) + real_product(on_near, near.second[k]) +
                     real_product(by[a], current_by_near[b]) + real_product(by[b], current_by_near[a]);
      out.far[k] += real_product(on_far, far.second[k]);
    }
    for (int k = 0; k < 4; ++k) out.across[k] += real_product(by[k / 2], current_by_far[k % 2]);
  }
};

class Differentiator {
 public:
  Differentiator(const Model& model, const Period& period, ConstValues x, ConstValues multipliers,
                 const optimize::Derivatives& out)
      : model_(model),
        period_(period),
        x_(x),
        multipliers_(multipliers),
        by_current_(model.options.balances_current()),
        first_{out.jacobian.data(), out.hessian.data()},
        next_{first_.jacobian + 4 * model.nodes(), first_.hessian + 3 * model.nodes()},
        voltage_(model.nodes()) {}

  void add_nodes() {
    const Buffer<Complex> injected = injected_power(model_, period_, x_);
    std::fill(first_.jacobian, next_.jacobian, 0.0);
    std::fill(first_.hessian, next_.hessian, 0.0);
    for (Index node = 0; node < model_.nodes(); ++node) {
      const double a = x_[2 * node], b = x_[2 * node + 1];
      const Jet& voltage = voltage_[node] = model_.options.is_cartesian()
                                                ? Jet::cartesian(rotation(model_.frame_rad[node]), a, b)
                                                : Jet::polar(rotation(a), b);
      if (const Complex shunt = model_.shunt_pu[node]; shunt != 0.0)
        add_own(node, factor(node) * conj(voltage * shunt));
      if (by_current_) add_own(node, voltage.inverse() * -injected[node]);
    }
    for (const auto& [node, exponent, power_pu] : period_.voltage_terms) {
      const Jet drawn = voltage_[node].magnitude_to(exponent) * -power_pu;
      add_own(node, by_current_ ? drawn * voltage_[node].inverse() : drawn);
    }
  }

  void add_lines() noexcept {
    for (const Line& line : model_.lines) {
      const std::array<double, 4> from = add_end(line, 0), to = add_end(line, 1);
      for (int k = 0; k < 4; ++k) *next_.hessian++ = from[k] + to[k % 2 * 2 + k / 2];
    }
  }

  Cursor add_injections() noexcept {
    for (Index k = 0; k < count_of(model_.injections); ++k) {
      const Injection& injection = model_.injections[k];
      const Complex drawn = -period_.injection_factors[k];
      if (by_current_) {
        const Jet current = voltage_[injection.node].inverse() * drawn;
        write(current.value);
        for (const Complex slope : current.first) *next_.hessian++ = real_product(weight(injection.node), slope);
      } else {
        if (injection.is_active) *next_.jacobian++ = drawn.real();
        if (injection.is_reactive) *next_.jacobian++ = drawn.imag();
      }
    }
    return next_;
  }

 private:
  [[nodiscard]] const Jet& factor(Index node) const noexcept { return by_current_ ? kOne : voltage_[node]; }
  /// A node's two rows add Re(weight g) to the Lagrangian.
  [[nodiscard]] Complex weight(Index node) const noexcept {
    return {multipliers_[2 * node], -multipliers_[2 * node + 1]};
  }
  void write(Complex slope) noexcept { *next_.jacobian++ = slope.real(), *next_.jacobian++ = slope.imag(); }

  void add_own_slopes(Index node, const Complex* slopes) const noexcept {
    double* const own = first_.jacobian + 4 * node;
    for (int k = 0; k < 2; ++k) own[2 * k] += slopes[k].real(), own[2 * k + 1] += slopes[k].imag();
  }

  void add_own(Index node, const Jet& part) const noexcept {
    add_own_slopes(node, part.first.data());
    for (int k = 0; k < 3; ++k) first_.hessian[3 * node + k] += real_product(weight(node), part.second[k]);
  }

  /// The row is scale |W|^2. Writes its gradient, adds the outer product of W's to the Hessian, and returns the
  /// weight of W's own Hessian.
  Complex add_rating(const EndFlow& flow, double scale, double multiplier, EndHessian& out) noexcept {
    const double reactive = model_.options.rating == Rating::mw ? 0 : 1;
    const Complex pull = 2 * scale * Complex(flow.value.real(), -reactive * flow.value.imag());
    for (const Complex slope : flow.slope) *next_.jacobian++ = real_product(pull, slope);
    const auto outer = [&](int a, int b) {
      const Complex p = flow.slope[a], q = flow.slope[b];
      return 2 * scale * multiplier * (p.real() * q.real() + reactive * p.imag() * q.imag());
    };
    for (int k = 0; k < 3; ++k) {
      out.near[k] += outer(k / 2, (k + 1) / 2);
      out.far[k] += outer(2 + k / 2, 2 + (k + 1) / 2);
    }
    for (int k = 0; k < 4; ++k) out.across[k] += outer(k / 2, 2 + k % 2);
    return multiplier * pull;
  }

  std::array<double, 4> add_end(const Line& line, int end) noexcept {
    const Index near = line.node[end], far = line.node[1 - end];
    EndHessian hessian{first_.hessian + 3 * near, first_.hessian + 3 * far};
    const EndFlow flow{factor(near), voltage_[near], voltage_[far], line.own[end], line.mutual[end]};
    add_own_slopes(near, flow.slope.data());
    write(flow.slope[2]), write(flow.slope[3]);
    Complex flow_weight = weight(near);
    if (line.rating_row != kNone) {
      const double multiplier = multipliers_[line.rating_row + end];
      if ((model_.options.rating == Rating::current) == by_current_) {
        flow_weight += add_rating(flow, line.rating_scale, multiplier, hessian);
      } else {
        const EndFlow rated{by_current_ ? flow.near : kOne, flow.near, flow.far, flow.own, flow.mutual};
        rated.add_hessian(add_rating(rated, line.rating_scale, multiplier, hessian), hessian);
      }
    }
    flow.add_hessian(flow_weight, hessian);
    return hessian.across;
  }

  const Model& model_;
  const Period& period_;
  ConstValues x_, multipliers_;
  bool by_current_;
  Cursor first_, next_;
  Buffer<Jet> voltage_;
};

}  // namespace

void declare_ac(Model& model) {
  auto& jacobian = model.structure.jacobian;
  auto& hessian = model.structure.hessian;
  const auto declare_block = [&](Index node, Index by) {
    for (int k = 0; k < 4; ++k) jacobian.push_back({2 * node + k % 2, 2 * by + k / 2});
  };
  for (Index node = 0; node < model.nodes(); ++node) {
    declare_block(node, node);
    for (int k = 0; k < 3; ++k) hessian.push_back({2 * node + k / 2, 2 * node + (k + 1) / 2});
  }
  for (const Line& line : model.lines) {
    for (int end = 0; end < 2; ++end) {
      declare_block(line.node[end], line.node[1 - end]);
      for (int k = 0; k < 4 && line.rating_row != kNone; ++k) {
        jacobian.push_back({line.rating_row + end, 2 * line.node[k < 2 ? end : 1 - end] + k % 2});
      }
    }
    for (int k = 0; k < 4; ++k) hessian.push_back({2 * line.node[0] + k / 2, 2 * line.node[1] + k % 2});
  }
  const bool by_current = model.options.balances_current();
  for (const auto [variable, bus, node, is_active, is_reactive] : model.injections) {
    if (is_active || by_current) jacobian.push_back({2 * node, variable});
    if (is_reactive || by_current) jacobian.push_back({2 * node + 1, variable});
    if (by_current) hessian.insert(hessian.end(), {{variable, 2 * node}, {variable, 2 * node + 1}});
  }
}

void evaluate_ac(const Model& model, const Period& period, ConstValues x, Values rows, CpuPath cpu) {
  Buffer<Complex> injected = injected_power(model, period, x);
  Buffer<Complex> voltage(model.nodes()), current(model.nodes());
  for (Index node = 0; node < model.nodes(); ++node) {
    voltage[node] = node_voltage(model, x, node);
    current[node] = model.shunt_pu[node] * voltage[node];
  }
  for (const grid::VoltageTerm& term : period.voltage_terms) injected[term.node] += term.at(voltage[term.node]);
  const Rating rating = model.options.rating;
  dispatch_scalar(cpu, [&] {
    for (const Line& line : model.lines) {
      for (int end = 0; end < 2; ++end) {
        const Complex near = voltage[line.node[end]];
        const Complex entering = line.own[end] * near + line.mutual[end] * voltage[line.node[1 - end]];
        current[line.node[end]] += entering;
        if (line.rating_row == kNone) continue;
        const Complex flow = rating == Rating::current ? entering : near * conj(entering);
        rows[line.rating_row + end] = line.rating_scale * (rating == Rating::mw ? squared(flow.real()) : squared(flow));
      }
    }
  });
  const bool by_current = model.options.balances_current();
  for (Index node = 0; node < model.nodes(); ++node) {
    const Complex mismatch = voltage[node] * conj(current[node]) - injected[node];
    const Complex balance = by_current ? mismatch / voltage[node] : mismatch;
    rows[2 * node] = balance.real();
    rows[2 * node + 1] = balance.imag();
  }
}

Cursor differentiate_ac(const Model& model, const Period& period, ConstValues x, ConstValues multipliers,
                        const optimize::Derivatives& out, CpuPath cpu) {
  Differentiator differentiator(model, period, x, multipliers, out);
  differentiator.add_nodes();
  dispatch_scalar(cpu, [&] { differentiator.add_lines(); });
  return differentiator.add_injections();
}

}  // namespace busbar::opf

// The gamma function and gamma distribution function as a CppAD atomic function on whole vectors.
#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "gmacs/ad/cppad.hpp"
#include "gmacs/ad/workspace.hpp"

namespace gmacs {
namespace ad {

// The partial derivatives of P(a, x), the gamma distribution function with shape a, up to `order`.
// Those in a alone come from a Taylor series in a, whose k-th coefficient is multiplied by k!. The
// rest are derivatives of the density. `gamma` holds log Gamma(a) and its three derivatives.
inline Partials gamma_cdf_partials(double a, double x, const std::array<double, 4>& gamma,
                                   int order) {
  Partials p{};
  if (order <= 1) {
    const auto series = special::gamma_cdf_in_shape<1>(a, x, gamma);
    p[0][0] = series.c[0], p[1][0] = series.c[1];
  } else {
    const auto series = special::gamma_cdf_in_shape<3>(a, x, gamma);
    p[0][0] = series.c[0], p[1][0] = series.c[1], p[2][0] = 2 * series.c[2],
    p[3][0] = 6 * series.c[3];
  }
  if (!(x > 0) || p[1][0] == 0) return p;
  const double density = std::exp((a - 1) * std::log(x) - x - gamma[0]);
  const double in_x = (a - 1) / x - 1;
  const double in_a = std::log(x) - gamma[1];
  p[0][1] = density;
  p[0][2] = density * in_x;
  p[1][1] = density * in_a;
  p[0][3] = density * (in_x * in_x - (a - 1) / (x * x));
  p[1][2] = density * (in_x * in_a + 1 / x);
  p[2][1] = density * (in_a * in_a - gamma[2]);
  return p;
}

class SpecialAtomic : public Atomic {
 public:
  static SpecialAtomic& instance() {
    static auto* atomic = new SpecialAtomic;  // never freed: tapes may outlive static destructors
    return *atomic;
  }

  // With `of_two`, P(a, x), and `arguments` holds every a and then every x. Otherwise log Gamma(a).
  // A call on constants is not put on the tape, so nothing is kept for it.
  static std::vector<Scalar> call(const std::vector<Scalar>& arguments, bool of_two) {
    std::vector<Scalar> results(arguments.size() / (of_two ? 2 : 1));
    if (results.empty()) return results;
    auto& calls = InWorkspace::current().special_calls;
    calls.push_back({of_two, {}, 0, {}});
    instance()(calls.size() - 1, arguments, results);
    if (std::all_of(results.begin(), results.end(), [](auto& y) { return CppAD::Constant(y); }))
      calls.pop_back();
    return results;
  }

 private:
  SpecialAtomic() : Atomic("gamma_functions") {}

  // The first and second Taylor coefficients of one element's a and x, along the direction swept.
  struct Path {
    std::array<double, 3> a{};
    std::array<double, 3> x{};

    Path(const Doubles& taylor, std::size_t i, std::size_t count, std::size_t up) {
      const bool of_two = taylor.size() > count * (up + 1);
      for (std::size_t k = 1; k <= up; ++k) {
        a[k] = taylor[i * (up + 1) + k];
        x[k] = of_two ? taylor[(count + i) * (up + 1) + k] : 0;
      }
    }

    // The Taylor coefficient of this order of the partial derivative p[i][j], by the chain rule.
    double coefficient(const Partials& p, int i, int j, std::size_t order) const {
      if (order == 0) return p[i][j];
      const double linear = p[i + 1][j] * a[order] + p[i][j + 1] * x[order];
      if (order == 1) return linear;
      return linear + (p[i + 2][j] * a[1] * a[1] + p[i][j + 2] * x[1] * x[1]) / 2 +
             p[i + 1][j + 1] * a[1] * x[1];
    }
  };

  // A call's partial derivatives up to `order`. They are kept until its arguments change, so a
  // phase that holds growth fixed computes them once. `moved` says that the arguments may have
  // changed.
  static const SpecialCall& at(std::size_t id, const Doubles& taylor, std::size_t up, int order,
                               bool moved) {
    SpecialCall& call = InWorkspace::current().special_calls.at(id);
    if (moved) {
      Data now(taylor.size() / (up + 1));
      for (std::size_t i = 0; i < now.size(); ++i) now[i] = taylor[i * (up + 1)];
      if (now != call.at) call.at = now, call.order = 0;
    }
    if (call.order >= order) return call;
    call.order = order <= 1 ? 1 : 3;
    const std::size_t count = call.at.size() / (call.of_two ? 2 : 1);
    call.partials.resize(count);
    std::array<double, 4> gamma{};
    for (std::size_t i = 0; i < count; ++i) {
      if (i == 0 || call.at[i] != call.at[i - 1])
        gamma = special::log_gamma_derivatives(call.at[i]);
      if (call.of_two) {
        call.partials[i] = gamma_cdf_partials(call.at[i], call.at[count + i], gamma, order);
      } else {
        for (std::size_t k = 0; k < 4; ++k) call.partials[i][k][0] = gamma[k];
      }
    }
    return call;
  }

  // A result is a variable of the tape if its own a or x is.
  bool for_type(std::size_t /*call*/, const Types& x, Types& y) override {
    for (std::size_t i = 0; i < y.size(); ++i) {
      y[i] = std::max({CppAD::constant_enum, x[i], x[x.size() - y.size() + i]});
    }
    return true;
  }

  bool forward(std::size_t id, const Flags& /*wanted*/, std::size_t low, std::size_t up,
               const Doubles& x, Doubles& y) override {
    if (up > 2) return false;
    const auto& partials = at(id, x, up, std::max(1, static_cast<int>(up)), low == 0).partials;
    for (std::size_t i = 0; i < partials.size(); ++i) {
      const Path path(x, i, partials.size(), up);
      for (std::size_t k = low; k <= up; ++k)
        y[i * (up + 1) + k] = path.coefficient(partials[i], 0, 0, k);
    }
    return true;
  }

  bool reverse(std::size_t id, const Flags& /*wanted*/, std::size_t up, const Doubles& x,
               const Doubles& /*y*/, Doubles& partial_x, const Doubles& partial_y) override {
    if (up > 2) return false;
    const SpecialCall& call = at(id, x, up, static_cast<int>(up) + 1, false);
    const std::size_t count = call.partials.size();
    for (std::size_t i = 0; i < count; ++i) {
      const Path path(x, i, count, up);
      for (std::size_t k = 0; k <= up; ++k) {
        double in_a = 0;
        double in_x = 0;
        for (std::size_t m = k; m <= up; ++m) {
          // A result that the output does not use adds nothing, even if its derivative is NaN.
          const double weight = partial_y[i * (up + 1) + m];
          if (weight == 0) continue;
          in_a += weight * path.coefficient(call.partials[i], 1, 0, m - k);
          in_x += weight * path.coefficient(call.partials[i], 0, 1, m - k);
        }
        partial_x[i * (up + 1) + k] = in_a;
        if (call.of_two) partial_x[(count + i) * (up + 1) + k] = in_x;
      }
    }
    return true;
  }
};

}  // namespace ad

template <>
// NOLINTNEXTLINE(performance-unnecessary-value-param): the general form changes its copy
inline std::vector<ad::Scalar> Special<ad::Scalar>::log_gamma(std::vector<ad::Scalar> x) {
  return ad::SpecialAtomic::call(x, false);
}

template <>
inline std::vector<ad::Scalar> Special<ad::Scalar>::gamma_cdf(const std::vector<ad::Scalar>& shape,
                                                              std::vector<ad::Scalar> x) {
  x.insert(x.begin(), shape.begin(), shape.end());
  return ad::SpecialAtomic::call(x, true);
}

}  // namespace gmacs

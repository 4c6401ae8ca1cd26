// The gamma function and the gamma and normal distribution functions.
#pragma once

#include <array>
#include <cstddef>
#include <limits>
#include <vector>

#include "gmacs/math/scalar.hpp"
#include "gmacs/math/taylor.hpp"

namespace gmacs {
namespace special {

// Stirling's series, ten steps up the recurrence: good to rounding for any x > 0.
template <class T>
T log_gamma(const T& x) {
  T rising = x;
  for (int k = 1; k < 10; ++k) rising = rising * (x + T(k));
  const T z = x + T(10);
  const T w = T(1) / (z * z);
  T series(1.0 / 156);
  for (const double term : {-691.0 / 360360, 1.0 / 1188, -1.0 / 1680, 1.0 / 1260, -1.0 / 360}) {
    series = series * w + T(term);
  }
  series = series * w + T(1.0 / 12);
  return (z - T(0.5)) * log(z) - z + T(log_root_two_pi) + series / z - log(rising);
}

// The log of the gamma function and its first three derivatives.
inline std::array<double, 4> log_gamma_derivatives(double x) {
  constexpr double nan = std::numeric_limits<double>::quiet_NaN();
  if (!(x > 0)) return {nan, nan, nan, nan};
  std::array<double, 4> d{log_gamma(x), 0, 0, 0};
  while (x < 12) {
    const double r = 1 / x;
    d[1] -= r, d[2] += r * r, d[3] -= 2 * r * r * r;
    x += 1;
  }
  const double r = 1 / x;
  d[1] += std::log(x) - r / 2, d[2] += r + r * r / 2, d[3] -= r * r + r * r * r;
  double order = 2;
  double scale = r * r;
  for (const double bernoulli : {1. / 6, -1. / 30, 1. / 42, -1. / 30, 5. / 66, -691. / 2730}) {
    const double term = bernoulli * scale;
    d[1] -= term / order, d[2] += term * r, d[3] -= term * (order + 1) * r * r;
    order += 2, scale *= r * r;
  }
  return d;
}

// P(a, x) divided by x^a exp(-x) / Gamma(a), for x below a + 1.
template <class T, class Negligible>
T lower_gamma_series(const T& a, const T& x, int terms, Negligible negligible) {
  T term = T(1) / a;
  T sum = term;
  for (int n = 1; n < terms && !negligible(term, sum); ++n) {
    term = term * (x / (a + T(n)));
    sum = sum + term;
  }
  return sum;
}

// 1 - P(a, x) divided by the same, for larger x: Legendre's continued fraction, summed as a series.
template <class T, class Negligible>
T upper_gamma_fraction(const T& a, const T& x, int terms, Negligible negligible) {
  T ratio = T(1) / (x + T(1) - a);
  T term = ratio;
  T sum = term;
  for (int n = 1; n < terms && !negligible(term, sum); ++n) {
    const T scaled = T(n) * (T(n) - a) * ratio;
    ratio = T(1) / (x + T(2 * n + 1) - a - scaled);
    term = term * scaled * ratio;
    sum = sum + term;
  }
  return sum;
}

// P(a, x) as a power series in a. `gamma` is log_gamma_derivatives(a).
template <std::size_t Order>
Taylor<Order> gamma_cdf_in_shape(double a, double x, const std::array<double, 4>& gamma) {
  using Series = Taylor<Order>;
  if (!(x > 0)) return Series(x <= 0 ? 0 * gamma[0] : x);
  const std::array<double, 4> exponent{a * std::log(x) - x - gamma[0], std::log(x) - gamma[1],
                                       -gamma[2] / 2, -gamma[3] / 6};
  const bool lower = x < a + 1;
  if (exponent[0] < (lower ? -90 : -40)) return Series(lower ? 0 : 1);
  if (std::isnan(exponent[0])) return Series(exponent[0]);
  Series front;
  for (std::size_t k = 0; k <= Order; ++k) front.c[k] = exponent[k];
  // Far in a tail the sum needs fewer digits; a term's derivative can outlast its value.
  const double digits = lower ? 1e-16 : 1e-16 * std::exp(std::fmin(-exponent[0], 25.0));
  const auto negligible = [digits](const Series& term, const Series& sum) {
    return !(std::abs(term.c[0]) + std::abs(term.c[Order]) > digits * sum.c[0]);
  };
  const Series shape = Series::variable(a);
  constexpr int most = 20000;
  if (lower) return exp(front) * lower_gamma_series(shape, Series(x), most, negligible);
  return Series(1) - exp(front) * upper_gamma_fraction(shape, Series(x), most, negligible);
}

}  // namespace special

// Element-wise special functions. This general form has no branch and so suits any scalar, at the
// price of a fixed number of terms, enough for shapes up to about 2000. Specialise it to do better.
template <class T>
struct Special {
  static std::vector<T> log_gamma(std::vector<T> x) {
    for (T& each : x) each = special::log_gamma(each);
    return x;
  }

  static std::vector<T> gamma_cdf(const std::vector<T>& shape, std::vector<T> x) {
    const auto never = [](const T&, const T&) { return false; };
    for (std::size_t i = 0; i < x.size(); ++i) {
      const T& a = shape[i];
      const T at = larger(x[i], T(1e-100));
      const T edge = a + T(1);
      const T front = exp(a * log(at) - at - special::log_gamma(a));
      const T below = special::lower_gamma_series(a, smaller(at, edge), 400, never);
      const T above = special::upper_gamma_fraction(a, larger(at, edge), 150, never);
      x[i] = if_less(at, edge, front * below, T(1) - front * above);
    }
    return x;
  }

  static T normal_cdf(const T& z) { return T(0.5) * erfc(-z * T(0.70710678118654752440)); }
};

template <>
inline std::vector<double> Special<double>::gamma_cdf(const std::vector<double>& shape,
                                                      std::vector<double> x) {
  std::array<double, 4> gamma{};
  for (std::size_t i = 0; i < x.size(); ++i) {
    if (i == 0 || shape[i] != shape[i - 1]) gamma = special::log_gamma_derivatives(shape[i]);
    x[i] = special::gamma_cdf_in_shape<0>(shape[i], x[i], gamma).c[0];
  }
  return x;
}

template <class T>
T log_gamma(const T& x) {
  return Special<T>::log_gamma({x})[0];
}

}  // namespace gmacs

// Truncated power series in one variable, for the derivatives of special functions.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>

namespace gmacs {

template <std::size_t Order>
struct Taylor {
  std::array<double, Order + 1> c{};

  Taylor() = default;
  explicit Taylor(double value) { c[0] = value; }

  static Taylor variable(double value) {
    Taylor x(value);
    if constexpr (Order > 0) x.c[1] = 1;
    return x;
  }

  friend Taylor operator+(Taylor a, const Taylor& b) {
    for (std::size_t k = 0; k <= Order; ++k) a.c[k] += b.c[k];
    return a;
  }

  friend Taylor operator-(Taylor a, const Taylor& b) {
    for (std::size_t k = 0; k <= Order; ++k) a.c[k] -= b.c[k];
    return a;
  }

  friend Taylor operator*(const Taylor& a, const Taylor& b) {
    Taylor y;
    for (std::size_t k = 0; k <= Order; ++k) {
      for (std::size_t j = 0; j <= k; ++j) y.c[k] += a.c[j] * b.c[k - j];
    }
    return y;
  }

  friend Taylor operator/(Taylor a, const Taylor& b) {
    const double inverse = 1 / b.c[0];
    for (std::size_t k = 0; k <= Order; ++k) {
      for (std::size_t j = 0; j < k; ++j) a.c[k] -= a.c[j] * b.c[k - j];
      a.c[k] *= inverse;
    }
    return a;
  }

  friend Taylor exp(const Taylor& a) {
    Taylor y(std::exp(a.c[0]));
    for (std::size_t k = 1; k <= Order; ++k) {
      for (std::size_t j = 1; j <= k; ++j) y.c[k] += static_cast<double>(j) * a.c[j] * y.c[k - j];
      y.c[k] /= static_cast<double>(k);
    }
    return y;
  }
};

}  // namespace gmacs

#pragma once

#include <cmath>
#include <utility>
#include <vector>

namespace gmacs {

// Gauss-Legendre points on (0, 1), with weights that sum to one.
inline std::vector<std::pair<double, double>> legendre_rule(int points) {
  std::vector<std::pair<double, double>> rule;
  for (int i = 0; i < points; ++i) {
    double x = std::cos(3.14159265358979323846 * (i + 0.75) / (points + 0.5));
    double slope = 1;
    for (int newton = 0; newton < 8; ++newton) {
      double lower = 1;
      double value = x;
      for (int k = 2; k <= points; ++k) {
        lower = std::exchange(value, ((2 * k - 1) * x * value - (k - 1) * lower) / k);
      }
      slope = points * (x * value - lower) / (x * x - 1);
      x -= value / slope;
    }
    rule.emplace_back((1 - x) / 2, 1 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

}  // namespace gmacs

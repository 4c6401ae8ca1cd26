// Size-transition matrices: row i is where animals of class i are after a molt. Rows sum to one.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/math/quadrature.hpp"
#include "gmacs/processes/curves.hpp"

namespace gmacs {

// Animals that cannot grow stay where they are.
template <class T>
std::vector<T> no_growth(std::size_t size) {
  std::vector<T> matrix(size * size, T(0));
  for (std::size_t i = 0; i < size; ++i) matrix[i * size + i] = T(1);
  return matrix;
}

inline std::size_t reachable_classes(const Transition& growth, const Data& breaks) {
  const auto reach = static_cast<std::size_t>(growth.classes);
  require(reach >= 1 && reach < breaks.size(), "growth beyond the size classes");
  return reach;
}

template <class T>
std::vector<T> distributed_growth(const Transition& growth, const std::vector<T>& increment,
                                  const std::vector<T>& spread, const Data& breaks) {
  const Data middle = midpoints(breaks);
  const std::size_t size = middle.size();
  const std::size_t reach = reachable_classes(growth, breaks);
  const std::size_t ends = growth.truncated ? 0 : 1;  // accumulated tails need no end probability

  SizeDistributions<T> distribution(growth.kind, growth.spread_is_scale);
  for (std::size_t i = 0; i + 1 < reach; ++i) {
    const double origin = growth.of_increment ? middle[i] : 0;
    const T mean = increment.at(i) + T(middle[i] - origin);
    // A formula can give a mean below zero, as past the asymptotic size: those animals do not grow.
    distribution.choose(growth.kind == "normal" ? mean : larger(mean, T(1e-9)), spread.at(i));
    for (std::size_t j = i + ends; j + ends <= reach; ++j) distribution.ask(breaks[j] - origin);
  }
  const std::vector<T> below = distribution.probabilities();

  std::vector<T> matrix = no_growth<T>(size);
  std::size_t next = 0;
  for (std::size_t i = 0; i + 1 < reach; ++i) {
    const T first = growth.truncated ? below[next++] : T(0);
    const T scale = growth.truncated ? T(1) / (below[next + reach - i - 1] - first) : T(1);
    T lower = first;
    for (std::size_t j = i; j < reach; ++j) {
      const T upper = j + ends < reach ? below[next++] : T(1);
      matrix[i * size + j] = (upper - lower) * scale;
      lower = upper;
    }
  }
  return matrix;
}

// Von Bertalanffy growth in which the rate, the asymptotic size or both are lognormal among
// individuals, who are spread evenly through their class. A spread of `none` does not vary.
template <class T>
class IndividualGrowth {
 public:
  IndividualGrowth(const Transition& growth, std::vector<T> values)
      : values_(std::move(values)), limit_varies_(growth.values.at(2) != none) {
    if (!limit_varies_) return;
    if (growth.values.at(3) == none) {
      steps_.emplace_back(T(1) - exp(-values_.at(1)), 1);
      return;
    }
    // The trapezoid rule converges geometrically against a normal weight.
    for (int k = -10; k <= 10; ++k) {
      const double z = k / 2.0;
      const T rate = values_.at(1) * exp(values_.at(3) * T(z));
      steps_.emplace_back(T(1) - exp(-rate), std::exp(-z * z / 2 - log_root_two_pi) / 2);
    }
  }

  // The probability that an animal of size `from` is larger than `to` after a year.
  T beyond(double from, double to) const {
    const T& limit = values_.at(0);
    if (!limit_varies_) {
      const T room = larger(limit - T(to), T(1e-9));
      const T needed = log(T(1) + T(to - from) / room);
      const T share = Special<T>::normal_cdf(log(values_.at(1) / needed) / values_.at(3));
      return share * if_less(T(to), limit, T(1), T(0));
    }
    // An animal that has reached `from` has an asymptotic size above it.
    const auto above = [&](const T& size) {
      return Special<T>::normal_cdf(log(limit / size) / values_.at(2));
    };
    T share(0);
    for (const auto& [step, weight] : steps_)
      share += T(weight) * above(T(from) + T(to - from) / step);
    return share / larger(above(T(from)), T(1e-100));
  }

 private:
  std::vector<T> values_;
  bool limit_varies_;
  std::vector<std::pair<T, double>> steps_;  // share of the way to the limit, and its probability
};

template <class T>
std::vector<T> individual_growth(const Transition& growth, std::vector<T> values,
                                 const Data& breaks) {
  const IndividualGrowth<T> individual(growth, std::move(values));
  const std::size_t size = breaks.size() - 1;
  const std::size_t reach = reachable_classes(growth, breaks);
  const auto rule = legendre_rule(12);
  std::vector<T> matrix = no_growth<T>(size);
  for (std::size_t i = 0; i + 1 < reach; ++i) {
    for (std::size_t j = i + 1; j < reach; ++j) {
      T passed(0);
      for (const auto& [along, weight] : rule) {
        const double from = breaks[i] + along * (breaks[i + 1] - breaks[i]);
        passed += T(weight) * individual.beyond(from, breaks[j]);
      }
      matrix[i * size + j - 1] -= passed;
      matrix[i * size + j] = passed;
    }
  }
  return matrix;
}

}  // namespace gmacs

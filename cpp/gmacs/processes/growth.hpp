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

inline std::size_t grown_classes(const Transition& growth, const Data& breaks) {
  const auto classes = static_cast<std::size_t>(growth.classes);
  require(classes >= 1 && classes < breaks.size(), "growth beyond the size classes");
  return classes;
}

template <class T>
std::vector<T> distributed_growth(const Transition& growth, const std::vector<T>& increment,
                                  const std::vector<T>& dispersion, const Data& breaks) {
  const Data middle = midpoints(breaks);
  const std::size_t size = middle.size();
  const std::size_t classes = grown_classes(growth, breaks);
  const std::size_t ends = growth.truncated ? 0 : 1;  // accumulated tails need no end probability

  SizeDistributions<T> distribution(growth.kind, growth.dispersion_is_scale);
  for (std::size_t i = 0; i + 1 < classes; ++i) {
    const double origin = growth.of_increment ? middle[i] : 0;
    const T mean = increment.at(i) + T(middle[i] - origin);
    // A formula can give a mean below zero, as past the asymptotic size: those animals do not grow.
    distribution.choose(growth.kind == "normal" ? mean : larger(mean, T(1e-9)), dispersion.at(i));
    for (std::size_t j = i + ends; j + ends <= classes; ++j) distribution.ask(breaks[j] - origin);
  }
  const std::vector<T> below = distribution.probabilities();

  std::vector<T> matrix = no_growth<T>(size);
  std::size_t next = 0;
  for (std::size_t i = 0; i + 1 < classes; ++i) {
    const T first = growth.truncated ? below[next++] : T(0);
    const T scale = growth.truncated ? T(1) / (below[next + classes - i - 1] - first) : T(1);
    T lower = first;
    for (std::size_t j = i; j < classes; ++j) {
      const T upper = j + ends < classes ? below[next++] : T(1);
      matrix[i * size + j] = (upper - lower) * scale;
      lower = upper;
    }
  }
  return matrix;
}

// Von Bertalanffy growth in which the rate, the asymptotic size or both are lognormal among
// individuals, who start evenly through their class. One that has no sd does not vary.
template <class T>
class IndividualGrowth {
 public:
  explicit IndividualGrowth(Arguments<T> arguments)
      : p_(std::move(arguments)), limit_varies_(p_.has("asymptotic_size_sd")) {
    if (!limit_varies_) return;
    if (!p_.has("rate_sd")) {
      steps_.emplace_back(T(1) - exp(-p_["rate"]), 1);
      return;
    }
    // The trapezoid rule converges geometrically against a normal weight.
    for (int k = -10; k <= 10; ++k) {
      const double z = k / 2.0;
      const T rate = p_["rate"] * exp(p_["rate_sd"] * T(z));
      steps_.emplace_back(T(1) - exp(-rate), std::exp(-z * z / 2 - log_root_two_pi) / 2);
    }
  }

  // The probability that an animal of size `from` is larger than `to` after a year.
  T beyond(double from, double to) const {
    const T& limit = p_["asymptotic_size"];
    if (!limit_varies_) {
      const T room = larger(limit - T(to), T(1e-9));
      const T needed = log(T(1) + T(to - from) / room);
      const T share = Special<T>::normal_cdf(log(p_["rate"] / needed) / p_["rate_sd"]);
      return share * if_less(T(to), limit, T(1), T(0));
    }
    // An animal that has reached `from` has an asymptotic size above it.
    const auto above = [&](const T& size) {
      return Special<T>::normal_cdf(log(limit / size) / p_["asymptotic_size_sd"]);
    };
    T share(0);
    for (const auto& [step, weight] : steps_)
      share += T(weight) * above(T(from) + T(to - from) / step);
    return share / larger(above(T(from)), T(1e-100));
  }

 private:
  Arguments<T> p_;
  bool limit_varies_;
  std::vector<std::pair<T, double>> steps_;  // share of the way to the limit, and its probability
};

template <class T>
std::vector<T> individual_growth(const Transition& growth, Arguments<T> arguments,
                                 const Data& breaks) {
  const IndividualGrowth<T> individual(std::move(arguments));
  const std::size_t size = breaks.size() - 1;
  const std::size_t classes = grown_classes(growth, breaks);
  const auto rule = legendre_rule(12);
  std::vector<T> matrix = no_growth<T>(size);
  for (std::size_t i = 0; i + 1 < classes; ++i) {
    for (std::size_t j = i + 1; j < classes; ++j) {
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

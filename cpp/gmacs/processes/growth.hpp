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

// Each class's distribution of the increment, or of the new size, as shares of the classes.
template <class T>
class DistributedGrowth {
 public:
  DistributedGrowth(const Transition& growth, const std::vector<T>& increment,
                    const std::vector<T>& dispersion, const Data& breaks)
      : growth_(growth),
        increment_(increment),
        dispersion_(dispersion),
        breaks_(breaks),
        middle_(midpoints(breaks)),
        classes_(grown_classes(growth, breaks)),
        rows_(growth.shrinks && classes_ > 1 ? classes_ : classes_ - 1) {}

  // A class takes the probability between its edges.
  std::vector<T> by_integrals() const {
    const std::size_t size = middle_.size();
    // A tail that joins its end class needs no probability at that end.
    const bool cut_below = growth_.truncated;
    const bool cut_above = growth_.truncated && !growth_.upper_tail_kept;
    SizeDistributions<T> distribution(growth_.kind, growth_.dispersion_is_scale);
    for (std::size_t i = 0; i < rows_; ++i) {
      distribution.choose(mean(i), dispersion_.at(i));
      if (cut_below) distribution.ask(breaks_[lowest(i)] - origin(i));
      if (cut_above) distribution.ask(breaks_[classes_] - origin(i));
      for (std::size_t j = lowest(i) + 1; j < classes_; ++j)
        distribution.ask(breaks_[j] - origin(i));
    }
    const std::vector<T> below = distribution.probabilities();

    std::vector<T> matrix = no_growth<T>(size);
    std::size_t next = 0;
    for (std::size_t i = 0; i < rows_; ++i) {
      T lower = cut_below ? below[next++] : T(0);
      const T last = cut_above ? below[next++] : T(1);
      const T scale = T(1) / (last - lower);
      for (std::size_t j = lowest(i); j < classes_; ++j) {
        const T upper = j + 1 < classes_ ? below[next++] : last;
        matrix[i * size + j] = (upper - lower) * scale;
        lower = upper;
      }
    }
    return matrix;
  }

  // A class takes a share in proportion to the density at its midpoint.
  std::vector<T> by_density() const {
    const std::size_t size = middle_.size();
    SizeDistributions<T> distribution(growth_.kind, growth_.dispersion_is_scale);
    std::vector<T> matrix = no_growth<T>(size);
    for (std::size_t i = 0; i < rows_; ++i) {
      // An sd in proportion to the increment is zero at the asymptotic size, and negative past it.
      distribution.choose(mean(i), larger(larger(dispersion_.at(i), -dispersion_.at(i)), T(1e-6)));
      std::vector<T> shares;
      for (std::size_t j = lowest(i); j < classes_; ++j) {
        shares.push_back(distribution.log_density(middle_[j] - origin(i)));
      }
      // Relative to the highest, so that a narrow distribution does not vanish at every midpoint.
      T highest = shares[0];
      for (const T& each : shares) highest = larger(highest, each);
      for (T& each : shares) each = exp(each - highest);
      const T scale = T(1) / total(shares);
      for (std::size_t k = 0; k < shares.size(); ++k) {
        matrix[i * size + lowest(i) + k] = shares[k] * scale;
      }
    }
    return matrix;
  }

 private:
  std::size_t lowest(std::size_t i) const { return growth_.shrinks ? 0 : i; }
  double origin(std::size_t i) const { return growth_.of_increment ? middle_[i] : 0; }

  // A formula can give a mean below zero, as past the asymptotic size: those animals do not grow.
  T mean(std::size_t i) const {
    const T given = increment_.at(i) + T(middle_[i] - origin(i));
    return growth_.kind == "normal" ? given : larger(given, T(1e-9));
  }

  const Transition& growth_;
  const std::vector<T>& increment_;
  const std::vector<T>& dispersion_;
  const Data& breaks_;
  Data middle_;
  std::size_t classes_;
  std::size_t rows_;  // the classes that animals can leave
};

// Animals that would grow by more than `most_classes` stop at that limit. Or they are dropped, and
// the rest of their row is scaled to sum to one.
template <class T>
void limit_growth(const Transition& growth, std::size_t size, std::vector<T>& matrix) {
  require(growth.most_classes >= 0, "a negative limit on growth");
  const auto most = static_cast<std::size_t>(growth.most_classes);
  for (std::size_t i = 0; i + most + 1 < size; ++i) {
    const std::size_t row = i * size;
    const std::size_t last = row + i + most;
    for (std::size_t k = last + 1; k < row + size; ++k) {
      if (!growth.beyond_truncated) matrix[last] += matrix[k];
      matrix[k] = T(0);
    }
    if (!growth.beyond_truncated) continue;
    // Should a whole distribution lie beyond the limit, this puts its animals at the limit.
    matrix[last] += T(1e-30);
    T kept(0);
    for (std::size_t k = row; k <= last; ++k) kept += matrix[k];
    const T scale = T(1) / kept;
    for (std::size_t k = row; k <= last; ++k) matrix[k] *= scale;
  }
}

template <class T>
std::vector<T> distributed_growth(const Transition& growth, const std::vector<T>& increment,
                                  const std::vector<T>& dispersion, const Data& breaks) {
  const DistributedGrowth<T> distributed(growth, increment, dispersion, breaks);
  std::vector<T> matrix = growth.by_density ? distributed.by_density() : distributed.by_integrals();
  if (growth.most_classes != none) limit_growth(growth, breaks.size() - 1, matrix);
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

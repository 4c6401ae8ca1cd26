// Likelihoods of one group of recaptures, counted by size class or by area.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "gmacs/math/special.hpp"
#include "gmacs/processes/curves.hpp"

namespace gmacs::tag_likelihoods {

// The first two take the number recaptured as given: `predicted` are shares, and the number of ways
// to order the animals is left out.

template <class T>
T multinomial(const Data& counts, const std::vector<T>& predicted, const T& /*extra_variance*/) {
  T nll(0);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (counts[k] > 0) nll -= T(counts[k]) * log(predicted[k]);
  }
  return nll;
}

// With a prior sample size of n / extra_variance, the variance of a large group is
// 1 + extra_variance times the multinomial's.
template <class T>
T dirichlet_multinomial(const Data& counts, const std::vector<T>& predicted,
                        const T& extra_variance) {
  const double n = total(counts);
  if (n <= 0) return T(0);
  const T prior_size = T(n) / extra_variance;
  T nll = log_gamma(prior_size + T(n)) - log_gamma(prior_size);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    const T weight = prior_size * predicted[k];
    if (counts[k] > 0) nll += log_gamma(weight) - log_gamma(weight + T(counts[k]));
  }
  return nll;
}

// For the other two, `predicted` are numbers.

template <class T>
T poisson(const Data& counts, const std::vector<T>& predicted, const T& extra_variance) {
  T nll = total(predicted) + multinomial(counts, predicted, extra_variance);
  for (const double count : counts) nll += T(special::log_gamma(count + 1));
  return nll;
}

// The variance is 1 + extra_variance times the mean.
template <class T>
T negative_binomial(const Data& counts, const std::vector<T>& predicted, const T& extra_variance) {
  const T log_factor = log(T(1) + extra_variance);
  T nll = total(predicted) / extra_variance * log_factor;
  for (std::size_t k = 0; k < counts.size(); ++k) {
    if (counts[k] <= 0) continue;
    const T shape = predicted[k] / extra_variance;
    nll += log_gamma(shape) - log_gamma(shape + T(counts[k])) +
           T(special::log_gamma(counts[k] + 1)) + T(counts[k]) * (log_factor - log(extra_variance));
  }
  return nll;
}

template <class T>
using Likelihood = T (*)(const Data&, const std::vector<T>&, const T&);

template <class T>
Likelihood<T> named(const std::string& name) {
  static const std::map<std::string, Likelihood<T>> table{
      {"multinomial", multinomial<T>},
      {"dirichlet_multinomial", dirichlet_multinomial<T>},
      {"poisson", poisson<T>},
      {"negative_binomial", negative_binomial<T>},
  };
  const auto found = table.find(name);
  if (found == table.end()) unknown("likelihood", name);
  return found->second;
}

}  // namespace gmacs::tag_likelihoods

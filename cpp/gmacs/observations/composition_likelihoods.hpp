// Likelihoods of one sample's proportions.
#pragma once

#include <cstddef>
#include <map>
#include <string>

#include "gmacs/math/vector.hpp"
#include "gmacs/processes/curves.hpp"

namespace gmacs {

template <class V>
struct Proportions {
  const Data& observed;
  V predicted;
  double sample_size;
  typename V::Scalar multiplier;  // of the sample size
  typename V::Scalar floor;       // keeps a variance or a logarithm away from zero
  typename V::Scalar sharpness;   // below one, a residual must be larger to count as an outlier
  bool bias_correction;
  typename V::Scalar correlation;  // between the errors of neighbouring bins
  const Pooling& neighbours;       // moves each bin to the next one of its own part
};

// The negative log-likelihood is fixed + varying + squares / v + degrees / 2 x log(v) + bias x v,
// where v scales the variance of the normal likelihoods and can be found analytically.
template <class V>
struct CompositionLoss {
  typename V::Scalar fixed;
  V varying;
  V squares;
  double degrees = 0;
  V bias{};
};

namespace composition_likelihoods {

constexpr double tiny = 1e-8;

template <class Formula>
Data each(Data x, Formula formula) {
  for (double& element : x) element = formula(element);
  return x;
}

inline double count(const Data& x) { return static_cast<double>(x.size()); }

template <class V>
V count_loss(const Proportions<V>& p, const V& floor) {
  using T = typename V::Scalar;
  const V mean_log = dot(V::data(p.observed), log_of(p.predicted + floor));
  return number<V>(-p.multiplier * T(p.sample_size)) * mean_log;
}

template <class V>
CompositionLoss<V> multinomial(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const T size = p.multiplier * T(p.sample_size);
  std::vector<T> counts;
  for (const double share : p.observed) {
    if (share > 0) counts.push_back(size * T(share));
  }
  return {
      total(Special<T>::log_gamma(counts)) - log_gamma(size), count_loss(p, constant<V>(tiny)), {}};
}

// The multinomial, less its value at a perfect fit.
template <class V>
CompositionLoss<V> multinomial_deviance(const Proportions<V>& p) {
  using T = typename V::Scalar;
  T best(0);
  for (const double share : p.observed) {
    if (share > 0) best += T(share) * log(T(share) + p.floor);
  }
  return {p.multiplier * T(p.sample_size) * best, count_loss(p, number<V>(p.floor)), {}};
}

// Fournier's normal, with binomial variance from the observed proportions and a floor for outliers.
template <class V>
CompositionLoss<V> robust_multinomial(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const double bins = count(p.observed);
  const double shrink = 1 / (1 + bins * tiny);
  Data slope;
  Data offset;
  double log_variances = 0;
  for (const double share : p.observed) {
    const double o = (share + tiny) * shrink;
    const double variance = (o * (1 - o) + 0.1 / bins) / p.sample_size;
    slope.push_back(shrink / std::sqrt(variance));
    offset.push_back(-share * slope.back());
    log_variances += std::log(variance);
  }
  const V z = V::products({{V::data(slope), p.predicted}, {constant<V>(1), V::data(offset)}});
  const V loss = sum(V::map(Function::robust, number<V>(sqrt(p.multiplier * p.sharpness)) * z));
  return {T(0.5) * (T(log_variances) - T(bins) * log(p.multiplier)),
          number<V>(T(1) / p.sharpness) * loss,
          {}};
}

template <class V>
CompositionLoss<V> dirichlet(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const T size = p.multiplier * T(p.sample_size);
  const Data logs = each(p.observed, [](double o) { return std::log(o + 1e-10); });
  const V weights = number<V>(size) * p.predicted;
  const V loss = sum(V::map(Function::log_gamma, weights)) - dot(weights, V::data(logs));
  return {T(total(logs)) - log_gamma(size), loss, {}};
}

// Thorson and others' linear form: the multiplier is the prior sample size for each animal. The
// floor is added to both sets of proportions, which are then scaled to sum to one again.
template <class V>
CompositionLoss<V> dirichlet_multinomial(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const double n = p.sample_size;
  const T prior_size = p.multiplier * T(n);
  const T rescale = T(1) / (T(1) + T(count(p.observed)) * p.floor);
  std::vector<T> counts;
  std::vector<T> one_more;
  for (const double share : p.observed) {
    counts.push_back(T(n) * (T(share) + p.floor) * rescale);
    one_more.push_back(counts.back() + T(1));
  }
  const T orderings = T(special::log_gamma(n + 1)) - total(Special<T>::log_gamma(one_more));
  const V weights =
      number<V>(prior_size * rescale) * p.predicted +
      number<V>(Structure<T>::is_zero(p.floor) ? T(1e-100) : prior_size * rescale * p.floor);
  const V loss =
      sum(V::map(Function::log_gamma, weights) - V::map(Function::log_gamma, weights + V(counts)));
  return {log_gamma(prior_size + T(n)) - log_gamma(prior_size) - orderings, loss, {}};
}

// Independent normals with variances in proportion to 1 / (precision x sample size).
template <class V>
CompositionLoss<V> weighted_normal(const Proportions<V>& p, const V& residual, const V& precision) {
  using T = typename V::Scalar;
  const double bins = count(p.observed);
  return {T(bins * (log_root_two_pi - 0.5 * std::log(p.sample_size))),
          -0.5 * sum(log_of(precision)), (p.sample_size / 2) * dot(precision, residual * residual),
          bins};
}

template <class V>
CompositionLoss<V> binomial_normal(const Proportions<V>& p, const V& shares) {
  const V variance = shares * (constant<V>(1) - shares) + number<V>(p.floor);
  return weighted_normal(p, p.predicted - V::data(p.observed), constant<V>(1) / variance);
}

template <class V>
V log_residual(const Proportions<V>& p) {
  const V floor = number<V>(p.floor);
  return log_of(V::data(p.observed) + floor) - log_of(p.predicted + floor);
}

// Lognormal, with variance 1 / (sample size x predicted). The bias correction makes the prediction
// the mean and not the median, by adding half the variance s to each residual d:
// (d + s / 2)^2 / (2 s) = d^2 / (2 s) + d / 2 + s / 8.
template <class V>
CompositionLoss<V> punt_kennedy(const Proportions<V>& p) {
  const V residual = log_residual(p);
  const V precision = p.predicted + number<V>(p.floor);
  CompositionLoss<V> loss = weighted_normal(p, residual, precision);
  if (p.bias_correction) {
    loss.varying = add_scaled(loss.varying, 0.5, sum(residual));
    loss.bias = sum(constant<V>(1 / (8 * p.sample_size)) / precision);
  }
  return loss;
}

template <class V>
CompositionLoss<V> multivariate_logistic(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const double degrees = count(p.observed) - 1;
  const V residual = log_residual(p);
  const V centred = add_scaled(residual, -1 / count(p.observed), sum(residual));
  return {T(degrees * (log_root_two_pi - 0.5 * std::log(p.sample_size))),
          {},
          (p.sample_size / 2) * dot(centred, centred),
          degrees};
}

// Francis' logistic-normal. The errors of the log proportions are AR(1) along the bins of each
// part, with correlation matrix C. Scaling to a sum of one adds an unknown shift to them all, so
// this is the density of the K residuals d about their mean. With n the sample size, it is
//   (K - 1) / 2 log(2 pi / n) + log(|C| I / K) / 2 + n / 2 (d - shift)' C^-1 (d - shift),
// where I = 1' C^-1 1, and the shift is the one that fits best, 1' C^-1 d / I.
template <class V>
CompositionLoss<V> logistic_normal(const Proportions<V>& p) {
  using T = typename V::Scalar;
  const std::size_t size = p.observed.size();
  if (p.neighbours.targets.empty()) return multivariate_logistic(p);
  Data follows(size, 0);  // one for each bin but the first of a part
  for (const int bin : p.neighbours.targets) follows.at(bin) = 1;
  const double bins = count(p.observed);
  const double links = total(follows);
  const T& rho = p.correlation;
  const T innovation_sd = sqrt(T(1) - square(rho));
  const V has_neighbour = V::data(follows);
  const auto where_follows = [&](const T& value) {
    return constant<V>(1) + number<V>(value - T(1)) * has_neighbour;
  };

  // Each residual less what its neighbour predicts, over the sd that is left: these are
  // independent. A shift of one in every residual would add `of_shift` to them.
  const V residual = log_residual(p);
  const V predicted = number<V>(rho) * V::pool({{residual, &p.neighbours}}, size);
  const V innovations = where_follows(T(1) / innovation_sd) * (residual - predicted);
  const V of_shift = where_follows((T(1) - rho) / innovation_sd);
  const T information = T(bins - links) + T(links) * (T(1) - rho) / (T(1) + rho);
  const V shift = number<V>(T(1) / information) * dot(of_shift, innovations);
  const V centred = innovations - shift * of_shift;
  return {T((bins - 1) * (log_root_two_pi - 0.5 * std::log(p.sample_size))) +
              T(links) * log(innovation_sd) + T(0.5) * log(information / T(bins)),
          {},
          (p.sample_size / 2) * dot(centred, centred),
          bins - 1};
}

template <class V>
using Likelihood = CompositionLoss<V> (*)(const Proportions<V>&);

template <class V>
Likelihood<V> named(const std::string& name) {
  using P = const Proportions<V>&;
  static const std::map<std::string, Likelihood<V>> table{
      {"multinomial", multinomial<V>},
      {"multinomial_deviance", multinomial_deviance<V>},
      {"robust_multinomial", robust_multinomial<V>},
      {"dirichlet", dirichlet<V>},
      {"dirichlet_multinomial", dirichlet_multinomial<V>},
      {"fournier", [](P p) { return binomial_normal(p, V::data(p.observed)); }},
      {"fournier_predicted", [](P p) { return binomial_normal(p, p.predicted); }},
      {"punt_kennedy", punt_kennedy<V>},
      {"multivariate_logistic", multivariate_logistic<V>},
      {"logistic_normal", logistic_normal<V>},
      {"none", [](P) { return CompositionLoss<V>{typename V::Scalar(0), {}, {}}; }},
  };
  const auto found = table.find(name);
  if (found == table.end()) unknown("likelihood", name);
  return found->second;
}

}  // namespace composition_likelihoods
}  // namespace gmacs

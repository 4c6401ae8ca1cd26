// Gamma, lognormal and normal distributions over size, each given by its mean and dispersion.
#pragma once

#include <cstddef>
#include <string>
#include <utility>
#include <vector>

#include "gmacs/math/densities.hpp"

namespace gmacs {

template <class T>
class SizeDistributions {
 public:
  SizeDistributions(std::string kind, bool dispersion_is_scale)
      : kind_(std::move(kind)), dispersion_is_scale_(dispersion_is_scale) {
    if (!known(kind_)) unknown("distribution", kind_);
  }

  static bool known(const std::string& kind) {
    return kind == "gamma" || kind == "lognormal" || kind == "normal";
  }

  // Sets the distribution that the next sizes belong to.
  void choose(const T& mean, const T& dispersion) {
    if (kind_ == "gamma") {
      rate_ = dispersion_is_scale_ ? T(1) / dispersion : mean / square(dispersion);
      centre_ = mean * rate_;
    } else if (kind_ == "lognormal") {
      const T variance = log(T(1) + square(dispersion / mean));
      centre_ = log(mean) - T(0.5) * variance;
      rate_ = T(1) / sqrt(variance);
    } else {
      centre_ = mean;
      rate_ = T(1) / larger(dispersion, -dispersion);
    }
  }

  T density(double size) const { return exp(log_density(size)); }

  T log_density(double size) const {
    if (kind_ == "gamma") return -gamma_nll(T(size), centre_, rate_);
    if (kind_ == "normal") return -normal_nll(T(size) - centre_, T(1) / rate_);
    return -normal_nll(T(std::log(size)) - centre_, T(1) / rate_) - T(std::log(size));
  }

  // Asks for the probability below a size. They are computed together, which is quicker.
  void ask(double size) {
    if (kind_ == "gamma") {
      shapes_.push_back(centre_);
      asked_.push_back(T(size) * rate_);
    } else if (kind_ == "lognormal" && size <= 0) {
      asked_.push_back(T(-40));
    } else {
      asked_.push_back((T(kind_ == "normal" ? size : std::log(size)) - centre_) * rate_);
    }
  }

  std::vector<T> probabilities() const {
    if (kind_ == "gamma") return Special<T>::gamma_cdf(shapes_, asked_);
    std::vector<T> below = asked_;
    for (T& each : below) each = Special<T>::normal_cdf(each);
    return below;
  }

 private:
  std::string kind_;
  bool dispersion_is_scale_;
  T centre_{0};  // the gamma's shape, or the normal's mean
  T rate_{1};
  std::vector<T> shapes_;
  std::vector<T> asked_;
};

}  // namespace gmacs

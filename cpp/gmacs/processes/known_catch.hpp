// Fishing mortality solved from the catch: Pope's approximation, and the hybrid method that
// starts from it and takes a fixed number of steps on the season's own catch equation.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/survival.hpp"

namespace gmacs {

constexpr double highest_exploitation = 0.95;
constexpr double highest_fishing_mortality = 6;

// A factor that is one while x is well below the limit, and keeps x times it under the limit.
template <class V>
V restraint(const V& x, double limit) {
  constexpr double sharpness = 32;
  const V excess = exp_of(sharpness * log_of((1 / limit) * x));
  return exp_of((-1 / sharpness) * log_of(constant<V>(1) + excess));
}

template <class V>
class KnownCatchSolver {
 public:
  KnownCatchSolver(Operands<V>& operands, const Step& step, const std::vector<V>& numbers)
      : operands_(operands), step_(step), numbers_(numbers), rates_(operands.model().fleets) {
    const bool exploitation =
        mortality(step.known_catches.at(0).shares.at(0)).form == "exploitation";
    start_from_pope(exploitation);
    for (int k = 0; k < step.iterations && !exploitation; ++k) {
      const std::vector<V> ratios = wanted_over_taken();
      for (std::size_t i = 0; i < ratios.size(); ++i) {
        V& rate = rates_.at(step.known_catches[i].fleet);
        rate = rate * ratios[i];
        rate = rate * restraint(rate, highest_fishing_mortality);
      }
    }
  }

  const std::vector<V>& rates() const { return rates_; }

  // Squared log ratios of wanted to taken catch: zero unless the stock is too small to give it.
  V shortfall() const {
    Pairs<V> squares;
    for (const V& ratio : wanted_over_taken()) {
      const V miss = log_of(ratio);
      squares.emplace_back(miss, miss);
    }
    return V::dots(squares);
  }

 private:
  const Mortality& mortality(const Share& share) const {
    return operands_.model().mortalities.at(step_.mortality.at(share.category));
  }

  // The catch at the current rates, or for a rate of one with no depletion by fishing.
  V taken(const KnownCatch& known, bool undepleted) const {
    Pairs<V> terms;
    const std::vector<V> unscaled(rates_.size());
    for (const Share& share : known.shares) {
      const Fate<V> fate =
          season_fate(operands_, mortality(share), undepleted ? unscaled : rates_, true);
      const V exposure = undepleted
                             ? season_fate(operands_, mortality(share), unscaled, false).exposure
                             : fate.exposure;
      terms.emplace_back(fate.rate_of(known.fleet) * exposure * numbers_.at(share.category),
                         operands_.curve(share.curve));
    }
    return V::dots(terms);
  }

  std::vector<V> wanted_over_taken() const {
    std::vector<V> ratios;
    for (const KnownCatch& known : step_.known_catches) {
      ratios.push_back(constant<V>(known.amount) / taken(known, false));
    }
    return ratios;
  }

  void start_from_pope(bool exploitation) {
    // Fleets that fish the same animals share one limit; those of other areas do not.
    std::vector<V> shares;
    std::vector<V> pressure(numbers_.size());
    for (const KnownCatch& known : step_.known_catches) {
      shares.push_back(constant<V>(known.amount) / taken(known, true));
      for (const Share& share : known.shares) {
        pressure.at(share.category) = pressure.at(share.category) + shares.back();
      }
    }
    for (std::size_t i = 0; i < shares.size(); ++i) {
      const KnownCatch& known = step_.known_catches[i];
      const V& all = pressure.at(known.shares.at(0).category);
      const V held = restraint(all, highest_exploitation);
      const V as_rate = exploitation ? held : -1 * log_of(constant<V>(1) - all * held) / all;
      rates_.at(known.fleet) = shares[i] * as_rate;
    }
  }

  Operands<V>& operands_;
  const Step& step_;
  const std::vector<V>& numbers_;
  std::vector<V> rates_;
};

}  // namespace gmacs

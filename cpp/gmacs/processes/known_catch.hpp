// Fishing mortality solved from the catch: Pope's approximation, and the hybrid method that
// starts from it and takes a fixed number of steps on the season's own catch equation.
#pragma once

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

#include "gmacs/processes/survival.hpp"

namespace gmacs {

constexpr double highest_fishing_mortality = 6;

template <class V>
class KnownCatchSolver {
 public:
  KnownCatchSolver(Operands<V>& operands, const Step& step, const std::vector<V>& numbers)
      : operands_(operands), step_(step), numbers_(numbers), rates_(operands.model().fleets) {
    for (const KnownCatch& known : step.known_catches) {
      rates_.at(known.fleet) = constant<V>(known.amount) / available(known);
    }
    if (mortality(step.known_catches.at(0).shares.at(0)).form == "exploitation") return;
    make_instantaneous();
    for (int k = 0; k < step.iterations; ++k) improve();
  }

  const std::vector<V>& rates() const { return rates_; }

  // Squared log ratios of wanted to taken catch: zero unless the stock is too small to give it.
  V shortfall() const {
    Pairs<V> squares;
    for (const KnownCatch& known : step_.known_catches) {
      const V miss = log_of(constant<V>(known.amount) / taken(known, rates_));
      squares.emplace_back(miss, miss);
    }
    return V::dots(squares);
  }

 private:
  const Mortality& mortality(const Share& share) const {
    return operands_.model().mortalities.at(step_.mortality.at(share.category));
  }

  // The catch for a rate of one, if fishing depleted nothing.
  V available(const KnownCatch& known) const {
    Pairs<V> terms;
    const std::vector<V> unscaled(rates_.size());
    for (const Share& share : known.shares) {
      const Mortality& risks = mortality(share);
      const auto gear = std::find_if(risks.gears.begin(), risks.gears.end(),
                                     [&](const Gear& each) { return each.fleet == known.fleet; });
      require(gear != risks.gears.end(), "a known catch of animals that the fleet does not fish");
      const V exposure = season_fate(operands_, risks, unscaled, false).exposure;
      terms.emplace_back(operands_.value(gear->rate) * exposure * numbers_.at(share.category),
                         operands_.curve(share.curve));
    }
    return V::dots(terms);
  }

  V taken(const KnownCatch& known, const std::vector<V>& rates) const {
    Pairs<V> terms;
    for (const Share& share : known.shares) {
      const Fate<V> fate = season_fate(operands_, mortality(share), rates, true);
      terms.emplace_back(fate.rate_of(known.fleet) * fate.exposure * numbers_.at(share.category),
                         operands_.curve(share.curve));
    }
    return V::dots(terms);
  }

  // From shares taken to rates. Fleets that fish the same animals deplete them together.
  void make_instantaneous() {
    std::vector<V> pressure(numbers_.size());
    for (const KnownCatch& known : step_.known_catches) {
      for (const Share& share : known.shares) {
        pressure.at(share.category) = pressure.at(share.category) + rates_.at(known.fleet);
      }
    }
    for (const KnownCatch& known : step_.known_catches) {
      const V& all = pressure.at(known.shares.at(0).category);
      const V left = constant<V>(1) - all * restraint(all, highest_exploitation);
      rates_.at(known.fleet) = rates_.at(known.fleet) * (-1 * log_of(left) / all);
    }
  }

  // A secant step for each fleet on log catch against log rate, of length at most one.
  void improve() {
    constexpr double nudge = 0.01;
    std::vector<V> improved = rates_;
    for (const KnownCatch& known : step_.known_catches) {
      std::vector<V> nudged = rates_;
      nudged.at(known.fleet) = std::exp(nudge) * nudged.at(known.fleet);
      const V now = log_of(taken(known, rates_));
      const V slope = (1 / nudge) * (log_of(taken(known, nudged)) - now);
      const V step = (constant<V>(std::log(known.amount)) - now) / slope;
      const V shortened = step * exp_of(-0.5 * log_of(constant<V>(1) + step * step));
      const V rate = rates_.at(known.fleet) * exp_of(shortened);
      improved.at(known.fleet) = rate * restraint(rate, highest_fishing_mortality);
    }
    rates_ = std::move(improved);
  }

  Operands<V>& operands_;
  const Step& step_;
  const std::vector<V>& numbers_;
  std::vector<V> rates_;
};

}  // namespace gmacs

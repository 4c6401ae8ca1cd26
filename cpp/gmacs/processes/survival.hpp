// Natural and fishing mortality within one season.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/schedules.hpp"

namespace gmacs {

constexpr double highest_exploitation = 0.95;

// A factor that is one while x is well below the limit, and keeps x times it under the limit.
template <class V>
V restraint(const V& x, double limit) {
  V excess = (1 / limit) * x;
  for (int k = 0; k < 5; ++k) excess = excess * excess;
  return exp_of((-1.0 / 32) * log_of(constant<V>(1) + excess));
}

// What becomes of the animals of one category that start the season.
template <class V>
struct Fate {
  const Mortality* mortality = nullptr;  // null when nothing dies
  std::vector<V> rates;                  // fully selected, for each gear
  V natural;                             // natural mortality over the season
  V depletion;                           // the rate at which they are used up, for surveys
  V exposure;                            // catch is numbers x exposure x rate x selectivity
  V survival;

  V rate_of(int fleet) const {
    for (std::size_t k = 0; k < rates.size(); ++k) {
      if (mortality->gears[k].fleet == fleet) return rates[k];
    }
    return {};
  }

  bool is_pulse() const { return mortality->form == "pulse" || mortality->form == "exploitation"; }

  // Share still there after a fraction of the season.
  V alive_at(double timing) const {
    if (!is_pulse()) return exp_of(-timing * depletion);
    if (timing <= mortality->before) return exp_of(-timing * natural);
    return survival * exp_of((1 - timing) * natural);
  }
};

// A multiplier that is empty leaves its gear's rate as it is.
template <class V>
Fate<V> season_fate(Operands<V>& operands, const Mortality& mortality,
                    const std::vector<V>& multipliers, bool fished) {
  Fate<V> fate;
  fate.mortality = &mortality;
  if (mortality.duration > 0) fate.natural = mortality.duration * operands.curve(mortality.natural);

  const V one = constant<V>(1);
  const bool pulse = fate.is_pulse();
  Pairs<V> killed{{one, pulse ? V() : fate.natural}};
  Pairs<V> encountered = killed;
  for (std::size_t k = 0; fished && k < mortality.gears.size(); ++k) {
    const Gear& gear = mortality.gears[k];
    const V& scale = multipliers.at(gear.multiplier);
    const V& rate = operands.value(gear.rate);
    fate.rates.push_back(scale.empty() ? rate : scale * rate);
    killed.emplace_back(fate.rates.back(), operands.curve(gear.killed));
    encountered.emplace_back(fate.rates.back(), operands.curve(gear.encountered));
  }
  const V deaths = V::products(killed);
  const auto mean_alive = [](const V& rate) { return V::map(Function::mean_survival, rate); };

  if (mortality.form == "continuous") {
    fate.depletion = deaths;
    fate.exposure = mean_alive(mortality.exchanged_catch_rates ? V::products(encountered) : deaths);
    fate.survival = exp_of(-1 * deaths);
  } else if (mortality.form == "instantaneous") {
    // An animal is caught at most once, and then dies at the ratio of deaths to encounters.
    fate.depletion = V::products(encountered);
    fate.exposure = mean_alive(fate.depletion);
    fate.survival = one - deaths * fate.exposure;
    if (mortality.exchanged_catch_rates) fate.exposure = mean_alive(deaths);
  } else {
    if (!pulse) unknown("form of fishing", mortality.form);
    const V taking = mortality.form == "exploitation" ? restraint(deaths, highest_exploitation)
                                                      : mean_alive(deaths);
    const V escaping =
        mortality.form == "exploitation" ? one - deaths * taking : exp_of(-1 * deaths);
    fate.exposure = exp_of(-mortality.before * fate.natural) * taking;
    fate.survival = exp_of(-1 * fate.natural) * escaping;
  }
  return fate;
}

}  // namespace gmacs

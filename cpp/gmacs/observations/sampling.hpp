// What a survey or a fishery would see of the population.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/dynamics.hpp"

namespace gmacs {

template <class V>
V yearly_mortality(const YearRecord<V>& year, int category, bool fishing_only) {
  V rate;
  for (const SeasonRecord<V>& season : year.seasons) {
    const Fate<V>* fate = season.fate(category);
    if (fate == nullptr) continue;
    rate = rate - log_of(fate->survival);
    if (fishing_only) rate = rate - fate->natural;
  }
  return rate;
}

template <class V>
V present(const SeasonRecord<V>& season, const Share& share, double timing) {
  const Fate<V>* fate =
      season.fate(share.mortality_of == none ? share.category : share.mortality_of);
  if (timing == 0 || fate == nullptr) return season.start.at(share.category);
  return season.at_risk.at(share.category) * fate->alive_at(timing);
}

template <class V>
V fishing_rate(const SeasonRecord<V>& season, int category, int fleet) {
  const Fate<V>* fate = season.fate(category);
  return fate == nullptr ? V() : fate->rate_of(fleet);
}

// For each of the sample's categories, the numbers at size within reach and the curve to apply.
template <class V>
Pairs<V> within_reach(Operands<V>& operands, const Trajectory<V>& years, const Sample& sample) {
  const YearRecord<V>& year = years.at(sample.year);
  const std::string& kind = sample.prediction;
  Pairs<V> pairs;
  for (const Share& share : sample.shares) {
    V numbers;
    if (kind == "survey") {
      numbers = present(year.seasons.at(sample.season), share, sample.timing);
    } else if (kind == "catch" || kind == "exposure") {
      numbers = year.seasons.at(sample.season).exposed_numbers(share.category, share.mortality_of);
    } else if (kind == "total_mortality" || kind == "fishing_mortality") {
      numbers = yearly_mortality(year, share.category, kind == "fishing_mortality");
    } else {
      unknown("prediction", kind);
    }
    pairs.emplace_back(numbers, operands.curve(share.curve));
  }
  return pairs;
}

template <class V>
V sampled_at_size(Operands<V>& operands, const Trajectory<V>& years, const Sample& sample) {
  Pairs<V> pairs = within_reach(operands, years, sample);
  for (std::size_t k = 0; sample.prediction == "catch" && k < pairs.size(); ++k) {
    const SeasonRecord<V>& season = years[sample.year].seasons[sample.season];
    pairs[k].first = fishing_rate(season, sample.shares[k].category, sample.fleet) * pairs[k].first;
  }
  return V::products(std::move(pairs));
}

// The sample's total, and for a catch the total for each unit of fishing mortality.
template <class V>
std::pair<V, V> sampled_total(Operands<V>& operands, const Trajectory<V>& years,
                              const Sample& sample) {
  const Pairs<V> pairs = within_reach(operands, years, sample);
  if (sample.prediction != "catch") return {V::dots(pairs), V()};
  const SeasonRecord<V>& season = years[sample.year].seasons[sample.season];
  Pairs<V> caught;
  V exposure;
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    caught.emplace_back(fishing_rate(season, sample.shares[k].category, sample.fleet),
                        dot(pairs[k].first, pairs[k].second));
    exposure = exposure + caught.back().second;
  }
  return {V::products(std::move(caught)), exposure};
}

}  // namespace gmacs

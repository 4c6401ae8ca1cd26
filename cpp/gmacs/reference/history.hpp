// Yearly summaries of a trajectory.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/observations/sampling.hpp"
#include "gmacs/reference/results.hpp"

namespace gmacs {

template <class V>
V all_areas(const std::vector<V>& by_area) {
  V biomass;
  for (const V& area : by_area) biomass = biomass + area;
  return biomass;
}

// Weight removed in a year by each fleet.
template <class V>
struct Removals {
  std::vector<V> dead;
  std::vector<V> retained;
  std::vector<V> discarded;

  Removals(Operands<V>& operands, const Year& year, const YearRecord<V>& record)
      : dead(operands.model().fleets), retained(dead), discarded(dead) {
    for (const SeasonRecord<V>& season : record.seasons) {
      for (int c = 0; c < static_cast<int>(season.fates.size()); ++c) {
        const Fate<V>* fate = season.fate(c);
        if (fate == nullptr || fate->rates.empty()) continue;
        const V biomass = season.exposed_numbers(c) * operands.curve(year.weights.at(c));
        for (std::size_t k = 0; k < fate->rates.size(); ++k) {
          const Gear& gear = fate->mortality->gears[k];
          const auto add = [&](std::vector<V>& sums, int curve) {
            sums.at(gear.fleet) =
                sums[gear.fleet] + fate->rates[k] * dot(biomass, operands.curve(curve));
          };
          add(dead, gear.killed), add(retained, gear.retained), add(discarded, gear.discarded);
        }
      }
    }
  }
};

// A fleet's fully selected rate on the first category that it fishes, in the last season it does.
template <class V>
V yearly_rate(const YearRecord<V>& year, int fleet) {
  for (auto season = year.seasons.rbegin(); season != year.seasons.rend(); ++season) {
    for (int c = 0; c < static_cast<int>(season->fates.size()); ++c) {
      const V rate = fishing_rate(*season, c, fleet);
      if (!rate.empty()) return rate;
    }
  }
  return {};
}

// Fishing mortality on the first category, averaged over size classes and seasons.
template <class V>
V mean_fishing_mortality(Operands<V>& operands, const YearRecord<V>& year) {
  const std::size_t classes = operands.model().classes();
  const V weights =
      V::data(Data(classes, 1.0 / static_cast<double>(classes * year.seasons.size())));
  Pairs<V> terms;
  for (const SeasonRecord<V>& season : year.seasons) {
    const Fate<V>* fate = season.fate(0);
    for (std::size_t k = 0; fate != nullptr && k < fate->rates.size(); ++k) {
      terms.emplace_back(fate->rates[k],
                         dot(weights, operands.curve(fate->mortality->gears[k].killed)));
    }
  }
  return V::products(std::move(terms));
}

// For each year: spawning biomass, what it would have been with no fishing, mean fishing
// mortality, and the recruits of each stream.
template <class T, class V = Vector<T>>
Results<T> time_series(const Model& model, const std::vector<T>& parameters) {
  Schedules<T> schedules(model, parameters);
  Operands<V> operands(schedules);
  const SpawnerEffect<V> spawners(schedules);
  const Trajectory<V> fished = run_dynamics(operands, spawners, true);
  const Trajectory<V> unfished = run_dynamics(operands, spawners, false);
  std::vector<V> ssb;
  std::vector<V> dynamic_b0;
  std::vector<V> mean_f;
  std::vector<V> recruits;
  for (std::size_t y = 0; y < model.years.size(); ++y) {
    ssb.push_back(all_areas(fished[y].spawning_biomass));
    dynamic_b0.push_back(all_areas(unfished[y].spawning_biomass));
    mean_f.push_back(mean_fishing_mortality(operands, fished[y]));
    recruits.insert(recruits.end(), fished[y].recruits.begin(), fished[y].recruits.end());
  }
  return resolved<V>(
      {{"ssb", ssb}, {"dynamic_b0", dynamic_b0}, {"mean_f", mean_f}, {"recruits", recruits}});
}

}  // namespace gmacs

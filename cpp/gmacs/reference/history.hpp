// Yearly summaries of a trajectory.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/observations/measures.hpp"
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

// A category's yearly fishing mortality from all fleets, as a plain mean over the size classes.
template <class V>
V mean_fishing_mortality(Operands<V>& operands, const YearRecord<V>& year, int category) {
  const std::size_t classes = operands.model().classes();
  const V weights = V::data(Data(classes, 1.0 / static_cast<double>(classes)));
  Pairs<V> terms;
  for (const SeasonRecord<V>& season : year.seasons) {
    const Fate<V>* fate = season.fate(category);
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
  std::vector<V> fishing;  // by year and category
  std::vector<V> recruits;
  for (std::size_t y = 0; y < model.years.size(); ++y) {
    ssb.push_back(all_areas(fished[y].spawning_biomass));
    dynamic_b0.push_back(all_areas(unfished[y].spawning_biomass));
    for (const int category : model.mean_fishing.categories) {
      fishing.push_back(mean_fishing_mortality(operands, fished[y], category));
    }
    recruits.insert(recruits.end(), fished[y].recruits.begin(), fished[y].recruits.end());
  }
  resolve_all<V>({&ssb, &dynamic_b0, &fishing, &recruits});

  std::vector<T> mean_f(model.years.size(), T(0));
  const std::size_t count = model.mean_fishing.categories.size();
  for (std::size_t k = 0; k < fishing.size(); ++k) {
    const T rate = T(model.mean_fishing.scale) * fishing[k][0];
    mean_f[k / count] = k % count == 0 ? rate : larger(mean_f[k / count], rate);
  }
  return {{"ssb", scalars(ssb)},
          {"dynamic_b0", scalars(dynamic_b0)},
          {"mean_f", mean_f},
          {"recruits", scalars(recruits)}};
}

// The named quantities, one after another.
template <class T, class V = Vector<T>>
Results<T> named_quantities(const Model& model, const std::vector<T>& parameters) {
  Schedules<T> schedules(model, parameters);
  Operands<V> operands(schedules);
  const Trajectory<V> years = run_dynamics(operands, SpawnerEffect<V>(schedules), true);
  return {{"quantities", measured(operands, years, model.quantities.reported)}};
}

}  // namespace gmacs

// The population from its initial state to the start of the year after the last.
#pragma once

#include <cstddef>
#include <utility>
#include <vector>

#include "gmacs/processes/early_fishing.hpp"
#include "gmacs/processes/stock_recruitment.hpp"

namespace gmacs {

// One record for each year, and a last that holds only the numbers at its start.
template <class V>
using Trajectory = std::vector<YearRecord<V>>;

// The multipliers of the years before the first: after each fleet's own, the solved rates.
template <class V, class T>
std::vector<V> early_multipliers(const Model& model, const std::vector<T>& solved) {
  std::vector<V> multipliers(model.fleets);
  for (const T& rate : solved) multipliers.push_back(number<V>(rate));
  return multipliers;
}

// `solved` has a fishing mortality for each of `Initial::solved`; unfished, it is not needed.
template <class V, class T = typename V::Scalar>
Numbers<V> initial_numbers(Operands<V>& operands, const std::vector<T>& solved, bool fished) {
  const Model& model = operands.model();
  const Initial& initial = model.initial;
  const std::size_t classes = model.classes();
  Numbers<V> numbers(model.categories(), V::data(Data(classes, 0.0)));
  for (std::size_t c = 0; c < initial.numbers.size(); ++c) {
    numbers.at(c) = converted<V>(Vector(operands.scalars().curve(initial.numbers[c])), classes);
  }
  if (initial.total != none) {
    V all;
    for (const V& category : numbers) all = all + sum(category);
    const V scale = operands.value(initial.total) / all;
    for (V& category : numbers) category = scale * category;
  }
  for (const Year& year : initial.equilibrium) {
    const auto multipliers = early_multipliers<Vector<T>>(model, solved);
    const auto start =
        equilibrium_year(operands.scalars(), year, fished, multipliers).seasons.at(0).start;
    for (std::size_t c = 0; c < numbers.size(); ++c) numbers[c] = converted<V>(start[c], classes);
  }
  Seasons<V> seasons(operands, early_multipliers<V>(model, solved), fished);
  for (const Year& year : initial.lead_in) {
    YearRecord<V> record;
    seasons.run(year, numbers, record, [&](int) { return operands.value(none); });
  }
  for (std::size_t c = 0; c < initial.multipliers.size(); ++c) {
    numbers.at(c) = numbers.at(c) * operands.curve(initial.multipliers[c]);
  }
  return numbers;
}

// The first `count` years, from the numbers at their start.
template <class V>
Trajectory<V> run_years(Operands<V>& operands, const SpawnerEffect<V>& spawners, Numbers<V> numbers,
                        std::size_t count, bool fished) {
  const Model& model = operands.model();
  require(count <= model.years.size(), "more years than the model has");
  Seasons<V> seasons(operands, {}, fished);
  const bool driven = !model.stock_recruitment.curve.empty() && model.stock_recruitment.drives;
  Trajectory<V> years(count + 1);
  for (std::size_t y = 0; y < count; ++y) {
    seasons.run(model.years[y], numbers, years[y], [&](int stream) {
      return driven ? spawners(years, static_cast<int>(y), model.stream_areas.at(stream))
                    : operands.value(none);
    });
    for (const V& category : numbers) V::mark_state(category, static_cast<int>(y));
    if (model.stock_recruitment.curve.empty()) continue;
    for (const V& area : years[y].spawning_biomass) V::mark_state(area, static_cast<int>(y));
  }
  years.back().seasons.resize(1);
  years.back().seasons[0].start = std::move(numbers);
  return years;
}

// The fishing mortality before the first year that is also the mean of the first years.
template <class T>
EarlyFishing<T> early_fishing(Schedules<T>& schedules) {
  using V = Vector<T>;
  const Initial& initial = schedules.model().initial;
  Operands<V> operands(schedules);
  const SpawnerEffect<V> spawners(schedules);
  return solve_early_fishing<T>(initial, [&](const std::vector<T>& rates) {
    const auto count = static_cast<std::size_t>(initial.fishing_years);
    const Trajectory<V> years =
        run_years(operands, spawners, initial_numbers(operands, rates, true), count, true);
    std::vector<T> means;
    for (const EarlyRate& place : initial.solved) {
      T sum(0);
      for (std::size_t y = 0; y < count; ++y) {
        const Fate<V>* fate = years[y].seasons.at(place.season).fate(place.category);
        if (fate != nullptr) sum += fate->rate_of(place.fleet)[0];
      }
      means.push_back(sum / T(initial.fishing_years));
    }
    return means;
  });
}

template <class V, class T = typename V::Scalar>
Trajectory<V> run_dynamics(Operands<V>& operands, const SpawnerEffect<V>& spawners, bool fished) {
  const Model& model = operands.model();
  const bool solved = fished && !model.initial.solved.empty();
  const EarlyFishing<T> early = solved ? early_fishing(operands.scalars()) : EarlyFishing<T>();
  Trajectory<V> years =
      run_years(operands, spawners, initial_numbers(operands, early.rates, fished),
                model.years.size(), fished);
  if (solved) years[0].shortfall = years[0].shortfall + number<V>(early.mismatch);
  return years;
}

}  // namespace gmacs

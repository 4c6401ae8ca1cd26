// The population from its initial state to the start of the year after the last.
#pragma once

#include <cstddef>
#include <vector>

#include "gmacs/processes/stock_recruitment.hpp"

namespace gmacs {

// One record for each year, and a last that holds only the numbers at its start.
template <class V>
using Trajectory = std::vector<YearRecord<V>>;

template <class V>
Numbers<V> initial_numbers(Operands<V>& operands, Seasons<V>& seasons, bool fished) {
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
    const auto start = equilibrium_year(operands.scalars(), year, fished).seasons.at(0).start;
    for (std::size_t c = 0; c < numbers.size(); ++c) numbers[c] = converted<V>(start[c], classes);
  }
  for (const Year& year : initial.lead_in) {
    YearRecord<V> record;
    seasons.run(year, numbers, record, [&](int) { return operands.value(none); });
  }
  for (std::size_t c = 0; c < initial.multipliers.size(); ++c) {
    numbers.at(c) = numbers.at(c) * operands.curve(initial.multipliers[c]);
  }
  return numbers;
}

template <class V>
Trajectory<V> run_dynamics(Operands<V>& operands, const SpawnerEffect<V>& spawners, bool fished) {
  const Model& model = operands.model();
  Seasons<V> seasons(operands, {}, fished);
  Numbers<V> numbers = initial_numbers(operands, seasons, fished);
  const bool driven = !model.stock_recruitment.curve.empty() && model.stock_recruitment.drives;
  Trajectory<V> years(model.years.size() + 1);
  for (std::size_t y = 0; y < model.years.size(); ++y) {
    seasons.run(model.years[y], numbers, years[y], [&](int stream) {
      return driven ? spawners(years, static_cast<int>(y), model.stream_areas.at(stream))
                    : operands.value(none);
    });
  }
  years.back().seasons.resize(1);
  years.back().seasons[0].start = numbers;
  return years;
}

}  // namespace gmacs
